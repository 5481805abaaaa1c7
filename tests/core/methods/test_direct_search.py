"""The poll that `nelder-mead` and `powell` make before they report success."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize
from support import CENTRE, START, bowl

from cqnam import minimize

each_method = pytest.mark.parametrize("name", ["nelder-mead", "powell"])
IN_A_PLANE = {
    "nelder-mead": {"initial_simplex": [[3, 1, 4], [4, 1, 4], [3, 2, 4], [2, 0, 4]]},
    "powell": {"direc": [[1, 0, 0], [0, 1, 0], [0, 0, 0]]},
}


@each_method
def test_it_leaves_a_plane_that_holds_the_method(name):
    def solve(**options):
        return minimize(bowl, [3, 1, 4], method=name, tol=1e-6, options=IN_A_PLANE[name] | options)

    assert solve(examine=False).x[2] == pytest.approx(4)
    assert solve().success
    assert_allclose(solve().x, CENTRE, atol=1e-3)


@each_method
def test_at_a_minimum_it_costs_2n_calls_and_changes_nothing(name):
    polled = minimize(bowl, START, method=name, tol=1e-8)
    plain = minimize(bowl, START, method=name, tol=1e-8, options={"examine": False})
    assert polled.nfev == plain.nfev + 2 * len(START)
    assert_array_equal(polled.x, plain.x)


@each_method
@given(seed=st.integers(0, 2**32 - 1), n=st.integers(1, 5))
def test_a_success_in_a_box_is_the_minimum(name, seed, n):
    rng = np.random.default_rng(seed)
    matrix, target = rng.normal(size=(n + 3, n)), 3 * rng.normal(size=n + 3)
    box = -rng.uniform(0.1, 2, n), rng.uniform(0.1, 2, n)
    result = minimize(
        lambda x: np.sum((matrix @ x - target) ** 2),
        rng.normal(size=n),
        method=name,
        bounds=optimize.Bounds(*box),
        tol=1e-7,
    )
    assert result.success
    assert result.fun == pytest.approx(2 * optimize.lsq_linear(matrix, target, box).cost, rel=1e-4)


@each_method
def test_a_point_with_no_finite_neighbour_is_no_success(name):
    result = minimize(lambda x: 0 if x[0] == 1 else np.nan, [1], method=name, tol=1e-4)
    assert not result.success


@each_method
def test_a_limit_that_follows_a_way_down_is_no_success(name):
    options = IN_A_PLANE[name] | {"examine": False}
    stop = minimize(bowl, [3, 1, 4], method=name, tol=1e-6, options=options).nfev
    for maxfev in range(stop + 6, stop + 20):
        options = IN_A_PLANE[name] | {"maxfev": maxfev}
        assert minimize(bowl, [3, 1, 4], method=name, tol=1e-6, options=options).reason == "maxfev"


def test_nelder_mead_leaves_mckinnons_point_despite_a_tolerance():
    def fun(x):
        return (360 if x[0] <= 0 else 6) * x[0] ** 2 + x[1] + x[1] ** 2

    simplex = [[0, 0], [1, 1], [(1 + 33**0.5) / 8, (1 - 33**0.5) / 8]]
    arguments = {"method": "Nelder-Mead", "tol": 1e-4, "options": {"initial_simplex": simplex}}
    assert_array_equal(optimize.minimize(fun, [0, 0], **arguments).x, 0)
    assert_allclose(minimize(fun, [0, 0], **arguments).x, [0, -0.5], atol=1e-3)


def test_nelder_mead_leaves_a_start_so_small_that_its_first_simplex_meets_the_tolerance():
    result = minimize(bowl, [1e-12] * 3, method="nelder-mead", tol=1e-4)
    assert_allclose(result.x, CENTRE, atol=1e-3)
