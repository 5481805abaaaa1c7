"""Print the two tables of the paper on reduced-Hessian SQP, with our figures beside its own.

The problem is Byrd's (1985), whose solution is x = (5, 1) with the multiplier 24:

    minimise x₁²/2 − 5x₁x₂ + x₂²/2 − (x₁ − 5)³/15  subject to  1/(2 − x₂) − 1 = 0

The paper prints a plus before the cubic term, but its tables come from the minus. Without the
correction every other step moves away from the solution. Dist is the distance to the solution, PR
its ratio to the one before, and PDR that ratio with the multiplier included. Res is the residual of
the optimality conditions. Pert is the step's tangential error in Newton's equations, over the
step's length plus the distance before it. PR-SOC is PR for the points before their correction,
as the paper defines it; its own column differs, and from row 4 on is their ratio over two steps.
Figures that rest on a distance below 1e-14 are rounding.
"""

import numpy as np
from numpy.linalg import norm
from scipy.optimize import NonlinearConstraint

import cqnam

START, SOLUTION, MULTIPLIER = np.array([5, 1.1]), np.array([5.0, 1.0]), 24.0
COLUMNS = "Pert", "Res", "Dist", "PR", "PDR", "PR-SOC"
NONE = np.nan

# By whether the steps are corrected; a row to each iteration from 0.
PUBLISHED = {
    False: [
        (NONE, 5.8, 1.0e-1, NONE, NONE),
        (7.4e-1, 6.7, 5.0e-1, 5.0, 4.7e1),
        (4.9e-2, 2.0, 1.0e-4, 2.0e-4, 4.2e-1),
        (8.2e-1, 7.4e-3, 5.0e-4, 5.0, 2.5e-3),
        (5.0e-5, 2.5e-3, 9.2e-16, 1.8e-12, 5.1e-1),
        (9.7e-1, 1.1e-14, 8.9e-16, 9.7e-1, 2.9e-12),
        (0, 3.6e-15, 0, 0, 5.0e-1),
    ],
    True: [
        (NONE, 5.8, 1.0e-1, NONE, NONE, NONE),
        (7.4e-1, 7.1, 5.0e-1, 5.0, 4.7e1, NONE),
        (8.6e-3, 2.7, 5.1e-2, 1.0e-1, 5.1e-1, 5.1e-2),
        (5.9e-7, 2.5e-1, 5.1e-4, 1.0e-2, 1.0e-1, 8.5e-4),
        (0, 2.5e-3, 5.3e-8, 1.0e-4, 1.0e-2, 1.0e-6),
        (0, 2.6e-7, 8.9e-16, 1.7e-8, 1.0e-4, 1.7e-12),
        (0, 3.6e-15, 0, 0, 1.4e-8, 0),
    ],
}


def f(x):
    return x @ x / 2 - 5 * x[0] * x[1] - (x[0] - 5) ** 3 / 15


def gradient(x):
    return x - 5 * x[::-1] - [(x[0] - 5) ** 2 / 5, 0]


def hessian(x):
    return np.array([[1 - 0.4 * (x[0] - 5), -5], [-5, 1]])


def h(x):
    return 1 / (2 - x[1]) - 1


def normal(x):
    return np.array([0, (2 - x[1]) ** -2])


def bending(x, v):
    return np.diag([0, 2 * v[0] / (2 - x[1]) ** 3])


def run(correction):
    """The iterates from the start on, and the same points before their correction."""
    points, uncorrected, calls = [START], [START], []

    def watched(x):
        if not np.array_equal(x, points[-1]):
            calls.append(x)
        return h(x)

    def record(x):
        points.append(x)
        uncorrected.append(calls[0] if calls else x)  # an iteration's first call of h
        calls.clear()

    cqnam.minimize(
        f,
        START,
        method="reduced-sqp",
        jac=gradient,
        hess=hessian,
        constraints=NonlinearConstraint(watched, 0, 0, normal, bending),
        tol=1e-14,
        callback=record,
        options={"correction": correction, "line_search": None, "maxiter": 6},
    )
    return np.array(points), np.array(uncorrected)


def ratios(errors):
    return np.r_[NONE, errors[1:] / np.where(errors[:-1] > 0, errors[:-1], NONE)]


def table(correction):
    """Our figures, in the layout of the published ones."""
    points, uncorrected = run(correction)
    old, steps = points[:-1], uncorrected[1:] - points[:-1]
    v = np.r_[MULTIPLIER, [-normal(x) @ gradient(x) / (normal(x) @ normal(x)) for x in old]]
    distance = norm(points - SOLUTION, axis=1)
    # The tangent is the first axis, in whose row of Newton's equations h has no curvature.
    errors = [abs(gradient(x) + hessian(x) @ s)[0] for x, s in zip(old, steps, strict=True)]
    lengths = norm(steps, axis=1) + distance[:-1]
    columns = [
        np.r_[NONE, errors / np.where(lengths > 0, lengths, NONE)],
        [norm([*gradient(x) + w * normal(x), h(x)]) for x, w in zip(points, v, strict=True)],
        distance,
        ratios(distance),
        ratios(np.hypot(distance, v - MULTIPLIER)),
    ]
    if correction:
        columns.append(np.r_[NONE, ratios(norm(uncorrected[1:] - SOLUTION, axis=1))])
    return np.transpose(columns)


def shown(value):
    return f"{'-' if np.isnan(value) else format(value, '.1e'):>8}"


def main():
    for number, (correction, published) in enumerate(PUBLISHED.items(), 1):
        ours, names = table(correction), COLUMNS[: len(published[0])]
        print(f"Table {number}: {'with' if correction else 'without'} the correction")
        print("k" + "".join(f"{name:>10}{'paper':>8}" for name in names))
        for k, theirs in enumerate(published):
            row = ours[k] if k < len(ours) else np.full(len(names), NONE)
            print(k, *(f" {shown(a)}{shown(b)}" for a, b in zip(row, theirs, strict=True)))
        print()


if __name__ == "__main__":
    main()
