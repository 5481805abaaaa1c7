"""`nelder-mead` and `quadratic-models`, against SciPy, NumPy and minima that are known."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import optimize
from scipy.optimize import rosen
from support import CENTRE, START, Spy, bowl, bowl_gradient

from cqnam import minimize
from cqnam_core import methods

each_method = pytest.mark.parametrize("name", ["nelder-mead", "quadratic-models"])
seeds = st.integers(0, 2**32 - 1)


def rotation(rng, n):
    return np.linalg.qr(rng.normal(size=(n, n)))[0]


@each_method
def test_a_gradient_warns_at_the_caller_and_is_never_called(name):
    jac = Spy(bowl_gradient)
    with pytest.warns(RuntimeWarning, match="does not use gradient") as caught:
        result = minimize(bowl, START, method=name, jac=jac, options={"maxfev": 20})
    assert (caught[0].filename, jac.calls, result.njev) == (__file__, 0, 0)
    assert np.isnan(result.jac).all()
    assert "gradient" not in result.message


@each_method
def test_tol_is_met_and_saves_calls(name):
    loose = minimize(bowl, START, method=name, tol=1e-3)
    assert (loose.success, loose.reason) == (True, "converged")
    assert "tolerance" in loose.message
    assert_allclose(loose.x, CENTRE, atol=1e-2)
    assert loose.nfev < minimize(bowl, START, method=name).nfev


@each_method
def test_a_function_that_never_varies_is_no_success(name):
    result = minimize(lambda x: 1e10, START, method=name)
    assert (result.success, result.reason) == (False, "precision")
    assert "constant" in result.message


@each_method
def test_a_runaway_is_noticed(name):
    result = minimize(np.sum, START, method=name)
    assert (result.success, result.reason) == (False, "diverged")


@each_method
@pytest.mark.parametrize("x0", [[0, 0], [1e-12, 3], [1e-300, -1e-9], [1e4, 1e-3]])
def test_a_start_of_any_size_will_do(name, x0):
    result = minimize(lambda x: 1 + (x[0] - 1) ** 2 + (x[0] + x[1]) ** 2, x0, method=name)
    assert result.success
    assert_allclose(result.x, [1, -1], atol=1e-6)


@each_method
@given(seed=seeds, n=st.integers(1, 4))
def test_least_squares_in_a_box_agree_with_bvls(name, seed, n):
    rng = np.random.default_rng(seed)
    matrix, target = rng.normal(size=(n + 3, n)), 3 * rng.normal(size=n + 3)
    lower, upper = -rng.uniform(0.1, 1, n), rng.uniform(0.1, 1, n)
    fun = Spy(lambda x: np.sum((matrix @ x - target) ** 2))
    result = minimize(fun, rng.normal(size=n), method=name, bounds=optimize.Bounds(lower, upper))
    assert result.success
    assert np.all((lower <= fun.points) & (fun.points <= upper))
    expected = optimize.lsq_linear(matrix, target, (lower, upper), "bvls", tol=1e-14)
    assert_allclose(result.x, expected.x, atol=1e-5)


@pytest.mark.parametrize("adaptive", [False, True])
@pytest.mark.parametrize("bounds", [None, [(-2, 0.8)] * 3])
@pytest.mark.parametrize("own_simplex", [False, True])
def test_nelder_mead_takes_scipys_steps(adaptive, bounds, own_simplex, rng):
    options = {"adaptive": adaptive, "return_all": True, "maxiter": 2000}
    if own_simplex:
        options["initial_simplex"] = rng.uniform(-1, 1, (4, 3))
    arguments = {"method": "Nelder-Mead", "bounds": bounds, "tol": 1e-5, "options": options}
    unpolled = {"options": options | {"examine": False}}
    ours = minimize(rosen, [-1.2, 0.79, 0], **arguments | unpolled)
    theirs = optimize.minimize(rosen, [-1.2, 0.79, 0], **arguments)
    assert ours.success
    assert_allclose(ours.allvecs[1:], theirs.allvecs[1:], atol=1e-9)
    for mine, expected in zip(ours.final_simplex, theirs.final_simplex, strict=True):
        assert_allclose(mine, expected, atol=1e-9)


@pytest.mark.parametrize("simplex", [np.eye(3), np.eye(3, 2), np.full((4, 3), np.nan)])
def test_a_bad_initial_simplex_is_refused(simplex):
    with pytest.raises(ValueError, match="initial_simplex"):
        minimize(bowl, START, method="nelder-mead", options={"initial_simplex": simplex})


def test_nelder_mead_leaves_the_point_to_which_mckinnons_simplex_collapses():
    def fun(x):
        return (360 if x[0] <= 0 else 6) * x[0] ** 2 + x[1] + x[1] ** 2

    simplex = [[0, 0], [1, 1], [(1 + 33**0.5) / 8, (1 - 33**0.5) / 8]]
    result = minimize(fun, [0, 0], method="nelder-mead", options={"initial_simplex": simplex})
    assert result.success
    assert_allclose(result.x, [0, -0.5], atol=1e-6)


@pytest.mark.parametrize("wall", [np.nan, np.inf, 1e10])
@given(seed=seeds)
def test_nelder_mead_slides_to_a_minimum_on_a_wall(wall, seed):
    turn = rotation(np.random.default_rng(seed), 3)

    def fun(x):
        z = turn @ x
        return wall if z[1] < 0.05 else (z[0] - 1) ** 2 + (z[1] + 1) ** 2 + (z[2] - z[0]) ** 2

    result = minimize(fun, turn.T @ [-1.2, 1, 0], method="nelder-mead")
    assert result.success
    assert_allclose(turn @ result.x, [1, 0.05, 1], atol=1e-5)


@given(seed=seeds, n=st.integers(1, 3))
def test_nelder_mead_finds_a_minimum_at_a_kink(seed, n):
    rng = np.random.default_rng(seed)
    turn, centre = rotation(rng, n), rng.normal(size=n)
    result = minimize(lambda x: np.abs(turn @ (x - centre)).sum(), np.ones(n), method="nelder-mead")
    assert result.success
    assert_allclose(result.x, centre, atol=1e-9)


@given(seed=seeds, n=st.integers(1, 5), share=st.floats(0, 1))
def test_the_model_interpolates_with_the_least_change_of_its_hessian(seed, n, share):
    rng = np.random.default_rng(seed)
    count = n + 2 + round(share * (n * (n + 1) // 2 - 1))
    points, values, old = rng.normal(size=(count, n)), rng.normal(size=count), np.eye(n)
    g, hessian = methods.Interpolation(n, count).through(points, values, old.ravel())
    steps, rises = points - points[values.argmin()], values - values.min()
    squares = np.einsum("ji,jk->jik", steps, steps).reshape(count, -1) / 2
    size = np.abs(hessian).max()
    assert_allclose(steps @ g + squares @ hessian.ravel(), rises, atol=1e-5 * size)
    beyond_linear = np.linalg.svd(steps)[0][:, n:].T
    unexplained = beyond_linear @ (rises - squares @ old.ravel())
    change = np.linalg.lstsq(beyond_linear @ squares, unexplained, rcond=1e-11)[0]
    assert_allclose((hessian - old).ravel(), change, atol=1e-4 * size)


def test_a_full_model_is_exact_on_a_quadratic(rng):
    root, slope, points = rng.normal(size=(4, 4)), rng.normal(size=4), rng.normal(size=(15, 4))
    exact = root + root.T
    values = np.array([slope @ x + x @ exact @ x / 2 for x in points])
    g, hessian = methods.Interpolation(4, 15).through(points, values, np.zeros(16))
    assert_allclose(hessian, exact, atol=1e-8)
    assert_allclose(g, slope + exact @ points[values.argmin()], atol=1e-8)


def test_quadratic_models_need_few_calls():
    result = minimize(rosen, [-1.2, 1], method="quadratic-models")
    assert result.success
    assert result.nfev < 400
    assert_allclose(result.x, 1, atol=1e-10)


@given(seed=seeds)
def test_quadratic_models_end_by_their_own_test_under_noise(seed):
    rng = np.random.default_rng(seed)

    def fun(x):
        return (1 + rosen(x)) * (1 + 1e-4 * rng.normal())

    result = minimize(fun, [-1.2, 1], method="quadratic-models")
    assert result.success
    assert result.nfev <= 300
    assert rosen(result.x) < 2e-3


@each_method
@pytest.mark.parametrize("n", [2, 5])
def test_a_degenerate_minimum_passes(name, n):
    result = minimize(lambda x: 1 + np.sum((x - 1) ** 4), np.linspace(-1.2, 0.5, n), method=name)
    assert result.success
    assert_allclose(result.x, 1, atol=1e-3)


@pytest.mark.parametrize("wall", [np.nan, 1e10])
def test_quadratic_models_claim_no_minimum_where_a_wall_holds_them(wall):
    def fun(x):
        return wall if x.sum() < 0 else (x[0] + 3) ** 2 + x[1] ** 2

    result = minimize(fun, [1, 0], method="quadratic-models", options={"maxfev": 1000})
    assert not result.success or result.fun == pytest.approx(4.5, abs=1e-8)


def test_quadratic_models_see_through_rounding():
    result = minimize(lambda x: round(1 + rosen(x), 3), [-1.2, 1], method="quadratic-models")
    assert result.success
    assert rosen(result.x) < 1e-3
