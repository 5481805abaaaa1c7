"""`powell` and its search along a line, against closed forms and SciPy."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize
from scipy.optimize import rosen
from support import CENTRE, START, Spy, bowl

from cqnam import minimize

seeds = st.integers(0, 2**32 - 1)


def powell(fun, x0, bounds=None, **options):
    return minimize(fun, x0, method="Powell", bounds=bounds, options=options)


def quadratic(rng, n):
    root, centre = rng.normal(size=(n + 3, n)), rng.normal(size=n)
    return (lambda x: np.sum((root @ (x - centre)) ** 2)), root.T @ root, centre


@given(seed=seeds, n=st.integers(1, 6))
def test_the_first_sweep_of_a_quadratic_is_gauss_and_seidels(seed, n):
    fun, hessian, centre = quadratic(np.random.default_rng(seed), n)
    expected = np.linalg.solve(np.tril(hessian), hessian @ centre)
    assert_allclose(powell(fun, np.zeros(n), maxiter=1, xtol=1e-9).x, expected, atol=1e-6)


@given(seed=seeds, n=st.integers(1, 6))
def test_one_sweep_along_conjugate_directions_minimises_a_quadratic(seed, n):
    fun, hessian, centre = quadratic(np.random.default_rng(seed), n)
    conjugate = np.linalg.inv(np.linalg.cholesky(hessian))
    result = powell(fun, np.zeros(n), direc=conjugate, maxiter=1, xtol=1e-9)
    assert_allclose(result.x, centre, atol=1e-6)
    assert_array_equal(result.direc, conjugate)


def test_with_exact_searches_it_takes_scipys_steps():
    def fun(x):
        return np.cosh(x - CENTRE).sum() + 3 * (x.sum() - 1) ** 2

    options = {"xtol": 1e-10, "maxiter": 4, "return_all": True}
    ours = powell(fun, START, **options)
    theirs = optimize.minimize(fun, START, method="Powell", options=options)
    assert_allclose(ours.allvecs, theirs.allvecs, atol=1e-5)
    assert_allclose(ours.direc, theirs.direc, atol=1e-5)
    assert not np.array_equal(ours.direc, np.eye(3))


def test_it_takes_about_scipys_calls(rng):
    starts = rng.uniform(0, 2, (10, 3))
    ours, theirs = (
        [run(rosen, x0, method="Powell") for x0 in starts] for run in (minimize, optimize.minimize)
    )
    assert_allclose([result.x for result in ours], 1, atol=1e-3)
    assert sum(result.nfev for result in ours) < 1.3 * sum(result.nfev for result in theirs)


@given(centre=st.floats(-50, 50), power=st.sampled_from([1, 1.5, 2, 4]), low=st.floats(-20, 0))
def test_a_line_is_searched_on_both_sides_and_within_its_bounds(centre, power, low):
    fun = Spy(lambda x: abs(x[0] - centre) ** power)
    result = powell(fun, [0], [(low, 20)])
    assert result.success
    assert low <= np.min(fun.points) <= np.max(fun.points) <= 20
    assert result.x[0] == pytest.approx(np.clip(centre, low, 20), abs=1e-4)


def test_long_moves_near_a_bound_do_not_flatten_the_directions():
    rng = np.random.default_rng(11)
    matrix, target = rng.normal(size=(5, 2)), 3 * rng.normal(size=5)
    box = -rng.uniform(0.1, 2, 2), rng.uniform(0.1, 2, 2)
    result = powell(
        lambda x: np.sum((matrix @ x - target) ** 2),
        rng.normal(size=2),
        optimize.Bounds(*box),
        ftol=1e-7,
        xtol=1e-7,
    )
    assert result.nfev < 200
    assert_allclose(result.x, optimize.lsq_linear(matrix, target, box, "bvls").x, atol=1e-6)


def test_a_minimum_on_a_bound_is_met_exactly():
    result = powell(lambda x: x[0] - x[1], [0.3, 0.3], [(-0.1, None), (None, 1e6)])
    assert (result.success, *result.x) == (True, -0.1, 1e6)


@pytest.mark.parametrize(("of_f", "of_x"), [(1e-40, 1), (1e200, 1), (1, 1e-9), (1, 1e20)])
def test_any_units_will_do(of_f, of_x):
    result = powell(lambda x: of_f * rosen(x / of_x), [-1.2 * of_x, of_x])
    assert result.success
    assert_allclose(result.x, of_x, rtol=1e-6)


def test_tol_sets_the_tolerances_that_are_not_given():
    by_tol = minimize(rosen, START, method="powell", tol=1e-2, options={"xtol": 1e-7})
    assert by_tol.nfev == powell(rosen, START, xtol=1e-7, ftol=1e-2).nfev


@pytest.mark.parametrize(
    ("limits", "calls"),
    [({}, 2000), ({"maxiter": np.inf}, 2000), ({"maxfev": 2500}, 2500)],
)
def test_the_default_limits_are_scipys(limits, calls):
    def spiral(x):
        return np.sin(20 * np.hypot(*x) + np.arctan2(*x)) + np.hypot(*x) / 2

    result = powell(spiral, [30, 30], ftol=0, **limits)
    assert (result.reason, result.nfev) == ("maxfev", calls)


@pytest.mark.parametrize("direc", [np.eye(2), np.ones(3), np.full((3, 3), np.nan)])
def test_bad_directions_are_refused(direc):
    with pytest.raises(ValueError, match="direc"):
        powell(bowl, START, direc=direc)


def test_the_callers_directions_are_left_alone():
    direc = np.asfortranarray(np.tri(3))
    assert_array_equal(powell(rosen, START, direc=direc).x, powell(rosen, START, direc=np.tri(3)).x)
    assert_array_equal(direc, np.tri(3))
