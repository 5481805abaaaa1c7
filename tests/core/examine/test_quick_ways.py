"""The shortcuts of the finish save calls where they apply, and mislead nowhere else."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from landscapes import valley

from cqnam import minimize, problems


def test_a_symmetric_minimum_costs_less_than_the_descent_to_it():
    powell = problems.get("extended-powell", 4)
    result = minimize(**powell.arguments())
    descent = minimize(**powell.arguments(), options={"examine": False})
    assert np.abs(result.x).max() < 1e-13 < np.abs(descent.x).max()
    assert result.nfev + result.njev < descent.nfev + descent.njev


@pytest.mark.parametrize("slight", [1e-2, 1e-5, 1e-8])
def test_a_slight_skew_is_not_taken_for_symmetry(slight):
    result = minimize(
        lambda x: (x[0] - 1) ** 4 * (1 + slight * np.sin(x[0] - 1)) + (x[0] + x[1]) ** 2,
        [3.0, 0.0],
        jac=lambda x: 2 * (x[0] + x[1]) + np.array([skewed_slope(x[0] - 1, slight), 0]),
    )
    np.testing.assert_allclose(result.x, [1, -1], rtol=1e-12)


def skewed_slope(z, slight):
    return z**3 * (4 + slight * (4 * np.sin(z) + z * np.cos(z)))


@pytest.mark.parametrize("width", [1e-2, 1e-3, 1e-4])
def test_the_centre_of_a_narrow_double_well_is_no_minimum(width):
    result = minimize(
        lambda x: (x[0] ** 2 - width**2) ** 2 + x[1] ** 2,
        [3.0, 1.0],
        jac=lambda x: np.array([4 * x[0] * (x[0] ** 2 - width**2), 2 * x[1]]),
    )
    assert (result.verdict, abs(result.x[0])) == ("minimum", pytest.approx(width, rel=1e-9))


@settings(max_examples=20)
@given(st.integers(1, 6), st.integers(0, 10**6))
def test_values_alone_give_the_inverse_hessian_of_a_regular_minimum(n, seed):
    rng = np.random.default_rng(seed)
    rows, centre = rng.normal(size=(3 * n + 3, n)), rng.uniform(1, 3, n)

    def fun(x):
        z = rows @ (x - centre)
        return (np.exp(z) - z).sum()

    result = minimize(fun, centre + rng.uniform(-0.3, 0.3, n))
    assert result.verdict == "minimum"
    np.testing.assert_allclose(result.x, centre, rtol=1e-10)
    np.testing.assert_allclose(result.hess_inv @ rows.T @ rows, np.eye(n), atol=1e-3)


def test_a_curvature_that_the_last_step_removes_is_none():
    """Peano's surface has no minimum at the origin, though it is convex just below it."""
    result = minimize(lambda x: (x[1] - x[0] ** 2) * (x[1] - 2 * x[0] ** 2) + x[0] ** 6 / 6, [0, 1])
    np.testing.assert_allclose(np.abs(result.x), [1, 1.5], rtol=1e-8)


@pytest.mark.parametrize("seed", [204, 615])
def test_a_curvature_that_fades_under_the_newton_steps_is_flat(seed):
    landscape = valley("quartic", 1 + seed // 3 % 6, 1, bend=1, floor=1, seed=seed)
    result = minimize(landscape.fun, landscape.start, jac=landscape.jac)
    assert result.kernel.shape[1] == 1


@pytest.mark.parametrize("order", [6, 8])
@pytest.mark.parametrize("shape", [(2, 1), (10, 1), (20, 4)])
def test_high_orders_in_a_bent_valley(order, shape):
    n, flat = shape
    problem = problems.degenerate(n, n - flat, order, curved=True)
    result = minimize(lambda x: 1 + problem.fun(x), problem.x0, jac=problem.jac)
    assert result.rank == n - flat
    assert np.abs(result.x - problem.minimiser).max() < 1e-8


def test_many_dense_flat_directions_in_a_large_problem():
    problem = problems.degenerate(1200, 1160)
    result = minimize(**problem.arguments())
    assert result.kernel.shape == (1200, 40)
    assert np.abs(result.x - problem.minimiser).max() < 1e-10


@pytest.mark.parametrize("negative", [1, 30, 60])
def test_products_show_any_share_of_negative_curvature(negative):
    turn = np.linalg.qr(np.random.default_rng(0).normal(size=(60, 60)))[0]
    start = turn @ (np.arange(60) >= negative)

    def both(x):
        z = x @ turn
        return ((z * z - 1) ** 2).sum(), turn @ (4 * z * (z * z - 1))

    assert minimize(both, start, jac=True).fun < 1e-20


@pytest.mark.parametrize("depth", [1, 0.01])
@pytest.mark.parametrize("n", [4, 8, 60])
def test_a_flat_saddle_among_flat_minima_is_left(n, depth):
    def both(x):
        stiff, flat = x[::2] + x[1::2] - 2, x[::2] - x[1::2]
        weights = np.r_[-depth, np.ones(n // 2 - 1)]
        slope = 4 * weights * flat**3 + 6 * flat[0] ** 5 * (weights < 0)
        value = stiff @ stiff + weights @ flat**4 + flat[0] ** 6
        return value, np.c_[2 * stiff + slope, 2 * stiff - slope].ravel()

    start = np.r_[1.001, 1, np.random.default_rng(0).uniform(-1, 3, n - 2)]
    assert minimize(both, start, jac=True).fun == pytest.approx(-4 * depth**3 / 27)


def test_a_limit_at_a_pause_is_a_limit():
    powell = problems.get("extended-powell", 4).arguments()
    for limit in range(15, minimize(**powell).nit):
        assert minimize(**powell, options={"maxiter": limit}).reason == "maxiter"


@pytest.mark.parametrize("seed", range(3))
def test_every_constant_direction_of_a_large_problem_is_found(seed):
    rng = np.random.default_rng(seed)
    flat = np.linalg.qr(rng.normal(size=(1200, 100)))[0]

    def both(x):
        rest = x - flat @ (x @ flat)
        return 1 + rest @ rest, 2 * rest

    assert minimize(both, rng.normal(size=1200), jac=True).rank == 1100
