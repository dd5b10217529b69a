"""Times delierium on one problem, in its own Python. It prints the seconds of each step, and the symmetries found.

delierium takes no control problem. So the control is eliminated, and the determining equations are the coefficients of
the costates in the rate of psi.X + G - H*T. Neither that nor the imports are timed.
"""

import json
import sys
import time

import sympy as sp
from delierium import JanetBasis
from delierium.solve import solve_determining_equations

t, m, k, w, x1, x2 = sp.symbols("t m k w x1 x2")
p = sp.symbols("p1:9")
GAINS = [1, x1, x1**2 / 2, x1 * x2, x1**3 / 6, x1**2 * x2 / 2, x1 * x2**2 / 2]


def nilpotent(n):
    return n, (p[0] ** 2 + sum(gain * q for gain, q in zip(GAINS, p[1:n])) ** 2) / 2


HAMILTONIANS = {
    "mechanics/free_particle": (1, p[0] ** 2 / (2 * m)),
    "mechanics/harmonic_oscillator": (1, (p[0] ** 2 + w**2 * x1**2) / 2),
    "control/double_integrator": (2, p[0] * x2 + p[1] ** 2 / 2),
    "mechanics/kepler": (2, (p[0] ** 2 + p[1] ** 2) / (2 * m) - k / sp.sqrt(x1**2 + x2**2)),
    "geometry/heisenberg": nilpotent(3),
    "geometry/engel": nilpotent(4),
    "geometry/cartan": nilpotent(5),
    "geometry/nilpotent_2358": nilpotent(8),
}

n, H = HAMILTONIANS[sys.argv[1]]
x = sp.symbols(f"x1:{n + 1}")
T, G, *X = unknowns = [sp.Function(name)(t, *x) for name in ("T", "G", *(f"X{i}" for i in range(n)))]
law = sum(map(sp.Mul, p, X)) + G - H * T
rate = law.diff(t) + sum(law.diff(z) * H.diff(q) - law.diff(q) * H.diff(z) for z, q in zip(x, p))
equations = sp.Poly(sp.expand(rate), *p[:n]).coeffs()
start = time.perf_counter()
basis = JanetBasis(equations, unknowns, [t, *x])
reduced, dimension = [e.expression() for e in basis.S], basis.rank()
counted = time.perf_counter()
found = solve_determining_equations(equations, unknowns, [t, *x], dimension, reduction_system=reduced)
print(json.dumps({"seconds": time.perf_counter() - start, "count": counted - start, "found": len(found) - 1}))
