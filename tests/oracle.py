"""A check of laws that shares no code with the solver: SymPy's derivatives, at random points, with 40 digits."""

import random
from functools import cached_property
from itertools import product

import mpmath
import sympy as sp
from sympy.core.function import AppliedUndef


def _concrete(expr):
    """With a definite function for each arbitrary one, and SymPy's own abs."""
    for call in (call for call in expr.atoms(AppliedUndef) if not hasattr(call, "definition")):
        z = sp.symbols(f"z:{len(call.args)}", cls=sp.Dummy)
        body = sp.sin(sp.prod(z) + ord(call.name[0])) + sum(v ** (k + 3) for k, v in enumerate(z))
        expr = expr.replace(call.func, sp.Lambda(z, body))
    expr = expr.replace(lambda e: type(e).__name__ == "Absolute", lambda e: sp.sqrt(e.args[0] ** 2))
    return expr.doit() if expr.has(sp.Derivative) else expr


def _by_their_odes(expr):
    """With each derivative of a defined function that its ODE gives replaced by that."""
    for jet in expr.atoms(sp.Derivative):
        ode = getattr(jet.expr, "definition", None)
        if ode and jet.derivative_count >= ode.order:
            equals = _concrete(ode.equals.replace(sp.Function(ode.name), jet.expr.func))
            return _by_their_odes(expr.xreplace({jet: equals.diff(ode.variable, jet.derivative_count - ode.order)}))
    return expr


class Oracle:
    def __init__(self, problem):
        self.problem, self.psi, self.H = problem, problem.costates, problem.names.energy
        cost = problem.L if problem.maximize else -problem.L
        cost += sum(problem.multipliers[c] * c.integrand for c in problem.overall)
        self.h = _concrete(cost + sum(p * f for p, f in zip(self.psi, problem.phi)))
        self.symbols = [*problem.variables, *problem.parameters, *problem.multipliers.values(), *self.psi]
        ends = ([(), *(((u, end),) for end in own if end.is_finite)] for u, own in problem.bounds.items())
        faces = (dict(sum(choice, ())) for choice in product(*ends))
        self.faces = [face for face in faces if not self.h.subs(face).has(sp.zoo)]

    def table(self, expressions, count, face=None):
        """Values at random points; given a face, at points that are stationary in the controls it leaves free."""
        dice, n = random.Random(1), len(self.psi)
        free = [] if face is None else [self.h.diff(u) for u in self.problem.controls if u not in face]
        formulas = [_by_their_odes(_concrete(e).xreplace({self.H: self.h})) for e in expressions]
        groups = (formulas, free, [e.diff(p) for e in free for p in self.psi])
        # What is left of the defined functions are their initial values, which are free.
        symbols = [*sorted(sp.Tuple(*formulas, self.h).atoms(AppliedUndef, sp.Derivative), key=str), *self.symbols]
        plain = dict(zip(symbols, sp.symbols(f"v:{len(symbols)}")))
        values, slope, slopes = (
            sp.lambdify([*plain.values()], [e.xreplace(plain) for e in group], "mpmath", cse=True, docstring_limit=0)
            for group in groups
        )
        signs = {-e: -1 for e in self.problem.positive}
        fixed = {
            p: signs.get(p, 1) * mpmath.mpf(dice.uniform(0.2, 0.9))
            for p in (*self.problem.parameters, *self.problem.multipliers.values())
        }
        fixed |= {u: mpmath.mpf(sp.N(end, 50)) for u, end in (face or {}).items()}
        for _ in range(count):
            point = [fixed.get(s, mpmath.mpf(dice.uniform(0.2, 0.9))) for s in symbols]
            if free:
                flat = slopes(*point)
                a = mpmath.matrix([flat[i : i + n] for i in range(0, len(flat), n)])
                step = a.H * mpmath.lu_solve(a * a.H, mpmath.matrix(slope(*point)))
                point[-n:] = [p - s for p, s in zip(point[-n:], step)]
            yield values(*point)

    @cached_property
    def velocity(self):
        problem, h = self.problem, self.h
        force = problem.ncf or [0] * len(self.psi)
        of_the_costates = {p: push - h.diff(x) for x, p, push in zip(problem.states, self.psi, force)}
        of_the_energy = h.diff(problem.time) + sum(map(sp.Mul, problem.phi, force))
        return {problem.time: 1, self.H: of_the_energy, **dict(zip(problem.states, problem.phi)), **of_the_costates}

    def rate(self, law):
        terms = sp.Add.make_args(_concrete(law))
        slopes = {z: sp.Add(*(term.diff(z) for term in terms if term.has(z))) for z in self.velocity}
        return sp.Add(*(slopes[z] * speed for z, speed in self.velocity.items()))

    @mpmath.workdps(40)
    def conserves(self, *laws):
        rates = [self.rate(law.expression) + (law.integrand or 0) for law in laws]
        return all(abs(v) < 1e-20 for face in self.faces for row in self.table(rates, 2, face) for v in row)

    @mpmath.workdps(40)
    def vanish(self, expressions):
        return all(abs(v) < 1e-20 for row in self.table(expressions, 2, {}) for v in row)

    @mpmath.workdps(40)
    def rank(self, expressions, face=None):
        """That of the expressions and the constant 1, as functions."""
        rows = [[1, *row] for row in self.table(expressions, len(expressions) + 3, face)]
        return sum(s > 1e-28 for s in mpmath.svd(mpmath.matrix(rows), compute_uv=False))
