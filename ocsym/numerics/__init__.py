"""Numeric extremals. CasADi is imported only when one is asked for."""

from importlib.util import find_spec

from ocsym.errors import ComputationError
from ocsym.limits import suspended
from ocsym.numerics.deadline import Deadline
from ocsym.numerics.solution import Solution
from ocsym.problem import Problem


def solve(problem: Problem, seconds: float) -> Solution:
    """A checked local solution. It raises ComputationError if the seconds are spent before there is one."""
    deadline = Deadline.after(seconds)
    if not (find_spec("casadi") and find_spec("matplotlib")):
        raise ComputationError(
            'numeric extremals need the extra "solve"; install it with: pip install casadi matplotlib'
        )
    from ocsym.numerics.extremal import extremal

    with suspended():  # Each step keeps to the deadline itself. A limit around them all could discard a solution.
        try:
            return extremal(problem, deadline)
        except TimeoutError:
            raise ComputationError(
                f"the time limit of {seconds:g} s was reached before any solution passed its check; "
                "raise it with --timeout, or start nearer to a solution with guess := [...]"
            ) from None
