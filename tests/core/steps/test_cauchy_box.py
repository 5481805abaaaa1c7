"""The step of `l-bfgs-b` is that of its papers, worked out here with a dense matrix."""

import numpy as np
from support import assert_close, positive_definite

from cqnam import minimize


def dense_model(steps, changes):
    matrix = np.eye(steps.shape[1]) * (changes[-1] @ changes[-1]) / (steps[-1] @ changes[-1])
    for s, y in zip(steps, changes, strict=True):
        matrix += np.outer(y, y) / (s @ y) - np.outer(matrix @ s, matrix @ s) / (s @ matrix @ s)
    return matrix


def next_point(x, g, model):
    """In the box from −1 to 1: the Cauchy point, then the least point of its face, projected."""
    breaks, t = (x + np.sign(g)) / g, 0
    for end in np.unique(breaks[breaks > 0]):
        d = np.where(breaks > t, -g, 0)
        slope = (g + model @ ((x - t * g).clip(-1, 1) - x)) @ d
        t = min(t + max(-slope, 0) / (d @ model @ d), end)
        if t < end:
            break
    point, free = (x - t * g).clip(-1, 1), breaks > t
    point[free] -= np.linalg.solve(model[np.ix_(free, free)], (g + model @ (point - x))[free])
    return point.clip(-1, 1)


def test_full_steps_minimise_on_the_face_of_the_cauchy_point(rng):
    n, memory, iterations = 25, 3, 8
    hessian, pull, points = positive_definite(rng, n), 3 * rng.standard_normal(n), [np.zeros(n)]
    minimize(
        lambda x: (x @ hessian @ x / 2 - pull @ x, hessian @ x - pull),
        points[0],
        method="l-bfgs-b",
        jac=True,
        bounds=[(-1, 1)] * n,
        callback=points.append,
        options={"maxcor": memory, "maxiter": iterations, "line_search": None},
    )
    assert 0 < np.count_nonzero(np.abs(points[-1]) == 1) < n
    for k in range(1, iterations):
        steps = np.diff(points[: k + 1], axis=0)[-memory:]
        model = dense_model(steps, steps @ hessian)
        assert_close(points[k + 1], next_point(points[k], hessian @ points[k] - pull, model), 1e-10)
