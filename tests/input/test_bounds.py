"""Bounds, for every method that takes them."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize
from scipy.optimize import Bounds, rosen, rosen_der

from cqnam import minimize
from cqnam._methods.table import METHODS

each_method = pytest.mark.parametrize("name", [m.name for m in METHODS.values() if m.bounds])


def guarded(function, lower, upper):
    def inside(x):
        assert np.all((lower <= x) & (x <= upper)), f"called outside the bounds at {x}"
        return function(x)

    return inside


# The others take thousands of gradients at these sizes, and have tests of their own.
@pytest.mark.parametrize("name", ["cqnam", "l-bfgs-b", "sqp", "ipm", "ipalm"])
@settings(max_examples=20)
@given(seed=st.integers(0, 10**6), n=st.sampled_from([1, 2, 7, 30]), exact=st.booleans())
def test_a_quadratic_agrees_with_bounded_least_squares(name, seed, n, exact):
    rng = np.random.default_rng(seed)
    matrix, target = rng.normal(size=(2 * n + 2, n)), 3 * rng.normal(size=2 * n + 2)
    lower = np.where(rng.random(n) < 0.7, rng.uniform(-1, 0, n), -np.inf)
    upper = np.where(rng.random(n) < 0.7, rng.uniform(0, 1, n), np.inf)
    fun = guarded(lambda x: np.sum((matrix @ x - target) ** 2) / 2, lower, upper)
    jac = guarded(lambda x: (matrix @ x - target) @ matrix, lower, upper)
    result = minimize(
        fun,
        rng.normal(size=n),
        jac=jac if exact else None,
        bounds=Bounds(lower, upper),
        method=name,
    )
    assert result.success, result.message
    expected = optimize.lsq_linear(matrix, target, (lower, upper), "bvls", 1e-14).x
    np.testing.assert_allclose(result.x, expected, atol=1e-7)
    if result.v_bounds is not None:
        np.testing.assert_allclose(jac(result.x) + result.v_bounds, 0, atol=1e-6)


@pytest.mark.parametrize("name", ["cqnam", "l-bfgs-b", "ipm"])
def test_many_variables_with_half_at_bounds(name, rng):
    centre, weights = rng.normal(size=5000), rng.uniform(1, 30, 5000)
    result = minimize(
        lambda x: (weights @ (x - centre) ** 2, 2 * weights * (x - centre)),
        np.ones(5000),
        jac=True,
        bounds=Bounds(0, np.inf),
        method=name,
    )
    assert result.success
    np.testing.assert_allclose(result.x, np.maximum(centre, 0), atol=1e-7)
    assert result.x[centre < 0].max() <= (1e-15 if name == "ipm" else 0)


def test_l_bfgs_b_needs_about_scipys_iterations():
    arguments = {"jac": rosen_der, "bounds": [(-2, 0.8), (-2, 2)] * 10, "method": "L-BFGS-B"}
    ours = minimize(rosen, np.full(20, -1.0), **arguments, tol=1e-6)
    theirs = optimize.minimize(
        rosen, np.full(20, -1.0), **arguments, options={"gtol": 1e-6, "ftol": 0}
    )
    assert ours.fun == pytest.approx(theirs.fun)
    assert ours.nit < 1.5 * theirs.nit


@each_method
@pytest.mark.filterwarnings("ignore:Method .* does not use gradient")
@pytest.mark.parametrize("jac", [rosen_der, None])
def test_fixed_variables(name, jac):
    fun = guarded(rosen, np.array([0, 4]), np.array([5, 4]))
    result = minimize(fun, [3, 0], jac=jac, bounds=[(0, 5), (4, 4)], method=name)
    root = max(np.roots([400, 0, -1598, -2]))
    assert result.success
    np.testing.assert_allclose(result.x, [root, 4], rtol=1e-9)
    result = minimize(rosen, [0, 0], jac=jac, bounds=[(2, 2), (3, 3)], method=name)
    assert (result.success, list(result.x)) == (True, [2, 3])


def test_the_finish_works_on_the_free_variables():
    result = minimize(
        lambda x: 1 + (x[0] + 1) ** 2 + (x[1] - x[0] - 2) ** 4 + (x[2] - x[1]) ** 2,
        [1.0, 0.0, 0.0],
        bounds=[(0, None), (None, 2.5), (None, None)],
    )
    assert (result.verdict, result.rank) == ("degenerate-minimum", 1)
    np.testing.assert_allclose(result.x, [0, 2, 2], atol=1e-9)
    np.testing.assert_allclose(np.abs(result.kernel[:, 0]), [0, 0.5**0.5, 0.5**0.5], atol=1e-4)
    np.testing.assert_allclose(result.v_bounds, [-2, 0, 0], atol=1e-7)


def test_a_maximum_on_a_bound_is_left():
    result = minimize(lambda x: np.cos(x[0]), [0.0], jac=lambda x: -np.sin(x), bounds=[(0, 5)])
    assert result.x[0] == pytest.approx(np.pi, abs=1e-12)


@pytest.mark.parametrize(
    "bounds",
    [
        [(None, 0.5), (None, None)],
        np.array([[-np.inf, 0.5], [-np.inf, np.inf]]),
        Bounds(-np.inf, [0.5, np.inf]),
        ((-9, np.array([0.5])), [-9, 9]),
        [(-9, 0.5)],
    ],
)
def test_every_form_of_bounds(bounds):
    np.testing.assert_allclose(minimize(rosen, [-1, 0], bounds=bounds).x, [0.5, 0.25], rtol=1e-9)


@pytest.mark.parametrize(
    "bounds", [[(1, 0), (0, 1)], [(0, 1)] * 3, [0, 1], [(0, np.nan)] * 2, [("a", 1)] * 2, 3]
)
def test_bad_bounds_are_named(bounds):
    with pytest.raises((ValueError, TypeError), match="bounds"):
        minimize(rosen, [0, 0], bounds=bounds)


@pytest.mark.parametrize("name", [m.name for m in METHODS.values() if not m.bounds])
def test_other_methods_refuse_bounds(name):
    with pytest.raises(ValueError, match="cannot honour bounds"):
        minimize(rosen, [0, 0], bounds=[(0, 1)] * 2, method=name)
