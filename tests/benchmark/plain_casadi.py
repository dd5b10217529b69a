"""What a user of CasADi would write for the problems in constrained/: Radau collocation on a uniform mesh, solved once.

    python plain_casadi.py NAME INTERVALS

It prints the objective. It estimates no error, and checks nothing.
"""

import sys

import casadi as ca
import numpy as np

DEGREE = 3
FREE = np.nan


def goddard(x, u):
    r, v, m = ca.vertsplit(x)
    return ca.vertcat(v, (3.5 * u - 310 * v**2 * ca.exp(-500 * (r - 1))) / m - 1 / r**2, -7 * u)


def robot_arm(x, u):
    inertia = ((5 - x[0]) ** 3 + x[0] ** 3) / 3
    return ca.vertcat(x[3:], u[0] / 5, u[1] / (inertia * ca.sin(x[2]) ** 2), u[2] / inertia)


def hang_glider(x, u):
    d, vx, vy = (x[0] / 100 - 2.5) ** 2, x[2], x[3]
    w = vy - 2.5 * (1 - d) * ca.exp(-d)
    k, drag = 1.13 * 14 * ca.sqrt(vx**2 + w**2) / 200, 0.034 + 0.069662 * u**2
    return ca.vertcat(vx, vy, -k * (u * w + drag * vx), k * (u * vx - drag * w) - 9.81)


# The rates; the first, the last and the guessed last states; the bounds of the states and the controls; a final time.
PROBLEMS = {
    "goddard": (goddard, [1, 0, 1], [FREE, FREE, 0.6], [1.01, 0.05, 0.6], ([1, 0, 0], [2, 0.1, 1]), ([0], [1]), 0.2),
    "robot_arm": (
        robot_arm,
        [4.5, 0, np.pi / 4, 0, 0, 0],
        *[[4.5, 2 * np.pi / 3, np.pi / 4, 0, 0, 0]] * 2,
        ([0, -np.pi, 0, -9, -9, -9], [5, np.pi, np.pi, 9, 9, 9]),
        ([-1] * 3, [1] * 3),
        5,
    ),
    "hang_glider": (
        hang_glider,
        [0, 1000, 13.23, -1.288],
        [FREE, 900, 13.23, -1.288],
        [1019, 900, 13.23, -1.288],
        ([0, 0, 0, -99], [9999, 9999, 99, 99]),
        ([0], [1.4]),
        77,
    ),
}


def solve(name, intervals):
    rates, first, last, guess, state_bounds, control_bounds, duration = PROBLEMS[name]
    slopes = ca.collocation_coeff(ca.collocation_points(DEGREE, "radau"))[0]
    count, state, control = intervals * DEGREE, ca.SX.sym("x", len(first)), ca.SX.sym("u", len(control_bounds[0]))
    opti, f = ca.Opti(), ca.Function("f", [state, control], [rates(state, control)]).map(count)
    x, u, tf = opti.variable(len(first), count + 1), opti.variable(control.numel(), count), opti.variable()
    derivatives = ca.horzcat(*(x[:, k : k + DEGREE + 1] @ slopes for k in range(0, count, DEGREE)))
    opti.subject_to([derivatives == tf / intervals * f(x[:, 1:], u), x[:, 0] == first, tf >= 0])
    opti.subject_to([x[k, -1] == value for k, value in enumerate(last) if value is not FREE])
    for rows, bounds in ((x, state_bounds), (u, control_bounds)):
        opti.subject_to([opti.bounded(low, rows[k, :], high) for k, (low, high) in enumerate(zip(*bounds))])
    objective = tf if name == "robot_arm" else x[0, -1]
    opti.minimize(tf if name == "robot_arm" else -objective)
    opti.set_initial(x, np.linspace(first, guess, count + 1).T)
    opti.set_initial(u, np.tile(np.mean(control_bounds, axis=0)[:, None], count))
    opti.set_initial(tf, duration)
    opti.solver(
        "ipopt", {"print_time": False, "detect_simple_bounds": True}, {"print_level": 0, "sb": "yes", "tol": 1e-10}
    )
    return opti.solve().value(objective)


if __name__ == "__main__":
    print(solve(sys.argv[1], int(sys.argv[2])))
