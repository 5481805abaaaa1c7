"""The parts of the finish one at a time, against closed forms."""

import numpy as np
import pytest
from scipy.optimize import rosen, rosen_der, rosen_hess
from support import evaluator

from cqnam_core.examine import FinishInParts


def along_a_parabola(floor, floor_slope, t):
    """(y − x²)² + floor(x), from the point of its valley where x = t."""

    def jac(x):
        across = 2 * (x[1] - x[0] ** 2)
        return np.array([floor_slope(x[0]) - 2 * x[0] * across, across])

    objective = evaluator(2, lambda x: (x[1] - x[0] ** 2) ** 2 + floor(x[0]), jac)
    return FinishInParts(objective, np.array([t, t * t]))


def test_the_hessian_by_differences():
    x = np.array([-1.2, 1, 0.5, 2])
    measured, exact = FinishInParts(evaluator(4, rosen, rosen_der), x).hessian(), rosen_hess(x)
    np.testing.assert_array_equal(measured, measured.T)
    np.testing.assert_allclose(measured, exact, atol=1e-6 * np.abs(exact).max())


@pytest.mark.parametrize(
    ("n", "flat"), [(5, 0), (5, 2), (150, 1)], ids=["regular", "dense", "Krylov"]
)
def test_the_split_finds_the_kernel_and_settles_in_the_range(n, flat, rng):
    axes = np.linalg.qr(rng.standard_normal((n, n)))[0]
    powers = np.r_[[4] * flat, [2] * (n - flat)]
    objective = evaluator(
        n,
        lambda x: np.sum(((x - 1) @ axes) ** powers),
        lambda x: axes @ (powers * ((x - 1) @ axes) ** (powers - 1)),
    )
    x, kernel = FinishInParts(objective, 1 + 1e-6 * rng.standard_normal(n)).split()
    assert kernel.shape == (n, flat)
    np.testing.assert_allclose(axes[:, flat:].T @ kernel, 0, atol=1e-4)
    np.testing.assert_allclose((x - 1) @ axes[:, flat:], 0, atol=1e-13)


@pytest.mark.parametrize("power", [4, 6, 8])
def test_the_probes_find_the_order_along_a_bent_valley(power):
    finish = along_a_parabola(
        lambda t: (t - 1) ** power, lambda t: power * (t - 1) ** (power - 1), 1 + 1e-9
    )
    finish.split()
    shape, order = finish.classify()
    assert shape == "higher order"
    assert order == pytest.approx(power - 1, abs=0.5)


@pytest.mark.parametrize(
    ("floor", "floor_slope", "shape"),
    [
        (lambda t: 0, lambda t: 0, "constant"),
        (lambda t: (t - 1) ** 3, lambda t: 3 * (t - 1) ** 2, "downhill"),
        (lambda t: -((t - 1) ** 4), lambda t: -4 * (t - 1) ** 3, "downhill"),
        (lambda t: 1e-9 * (t - 1) ** 2, lambda t: 2e-9 * (t - 1), "quadratic"),
    ],
)
def test_the_probes_tell_the_other_floors_apart(floor, floor_slope, shape):
    finish = along_a_parabola(floor, floor_slope, 1.0)
    assert finish.split()[1].shape == (2, 1)
    assert finish.classify()[0] == shape


@pytest.mark.parametrize("lean", [0, 0.5])
def test_the_centre_of_a_quartic_floor_that_may_be_lopsided(lean):
    finish = along_a_parabola(
        lambda t: (t - 1) ** 4 + lean * (t - 1) ** 5,
        lambda t: 4 * (t - 1) ** 3 + 5 * lean * (t - 1) ** 4,
        1 + 3e-6,
    )
    assert abs(finish.split()[0][0] - 1) > 1e-6  # which the gradient alone cannot mend
    finish.classify()
    np.testing.assert_allclose(finish.centre(), 1, atol=1e-11)
