"""Numeric extremals. CasADi is imported only when one is asked for."""

from importlib.util import find_spec

from ocsym.errors import ComputationError
from ocsym.numerics.solution import Solution
from ocsym.problem import Problem


def solve(problem: Problem, seconds: float) -> Solution:
    if not (find_spec("casadi") and find_spec("matplotlib")):
        raise ComputationError(
            'numeric extremals need the extra "solve"; install it with: pip install casadi matplotlib'
        )
    from ocsym.numerics.extremal import extremal

    return extremal(problem, seconds)
