"""Newton's method and the trust regions, and the ways to give them second derivatives."""

import itertools
import runpy
import sys

import numpy as np
import pytest
from folders import ROOT
from hypothesis import given
from scipy import sparse
from scipy.optimize import BFGS, SR1, rosen, rosen_der, rosen_hess
from scipy.sparse.linalg import aslinearoperator
from support import (
    CENTRE,
    START,
    WEIGHTS,
    Spy,
    assert_close,
    assert_same_run,
    bowl,
    bowl_gradient,
    bowl_with_gradient,
    generators,
    symmetric,
)

from cqnam import minimize, problems
from cqnam._methods.table import METHODS

EXAMPLE = str(ROOT / "examples" / "newton_rates.py")
FULL_STEPS = {"line_search": None}
each_taker = pytest.mark.parametrize("name", [k for k, m in METHODS.items() if m.hessian != "none"])
each_dense = pytest.mark.parametrize("name", ["newton", "dogleg", "trust-exact"])
each_region = pytest.mark.parametrize("name", ["dogleg", "trust-ncg", "trust-exact", "sr1"])


def bowl_hessian(x):
    error = x - CENTRE
    return np.diag(2 * WEIGHTS + error @ error) + 2 * np.outer(error, error)


def iterates(fun, x0, method="newton", **arguments):
    points = [np.array(x0, float)]
    minimize(fun, x0, method=method, callback=points.append, **arguments)
    return np.array(points)


GIVEN = {
    "array": ("hess", bowl_hessian),
    "lists": ("hess", lambda x: bowl_hessian(x).tolist()),
    "sparse": ("hess", lambda x: sparse.coo_array(bowl_hessian(x))),
    "operator": ("hess", lambda x: aslinearoperator(bowl_hessian(x))),
    "products": ("hessp", lambda x, v: bowl_hessian(x) @ v),
}


@each_taker
@pytest.mark.parametrize(("key", "function"), GIVEN.values(), ids=GIVEN)
def test_the_promises_hold_for_second_derivatives(name, key, function):
    calls = []

    def spoiling(*arguments):
        *arrays, extra = arguments
        assert extra == "extra"
        calls.append(np.concatenate(arrays))
        returned = function(*arrays)
        for array in arrays:
            array.fill(np.nan)
        return returned

    fun, jac = lambda x, _: bowl(x), lambda x, _: bowl_gradient(x)
    result = minimize(fun, START, "extra", name, jac, **{key: spoiling})
    assert result.success, result.message
    assert_close(result.x, CENTRE, 1e-9)
    assert result.nhev == len(calls) > 1
    assert not any(np.array_equal(*pair) for pair in itertools.pairwise(calls))
    assert_same_run(result, minimize(bowl, START, (), name, bowl_gradient, **{key: function}))


@each_taker
@pytest.mark.parametrize("joint", [False, True])
@pytest.mark.parametrize("hess", ["2-point", "3-point", "cs", BFGS(), SR1()])
def test_scipys_approximations_are_taken(name, hess, joint):
    spy = Spy(bowl_with_gradient if joint else bowl_gradient)
    fun, jac = (spy, True) if joint else (bowl, spy)
    result = minimize(fun, START, method=name, jac=jac, hess=hess)
    assert result.success, result.message
    assert_close(result.x, CENTRE, 1e-7)
    assert (result.njev, result.nhev) == (spy.calls, 0)


@each_taker
def test_the_matrix_is_copied(name):
    shared = np.empty((3, 3))

    def hess(x):
        shared[:] = bowl_hessian(x)
        return shared

    def fun(x):
        shared.fill(np.nan)
        return bowl(x)

    expected = minimize(bowl, START, (), name, bowl_gradient, bowl_hessian)
    assert_same_run(minimize(fun, START, (), name, bowl_gradient, hess), expected)


@each_taker
@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"hess": lambda x: np.eye(2)}, ValueError, r"hess must .* \(3, 3\).* \(2, 2\)"),
        ({"hess": lambda x: sparse.eye_array(2)}, ValueError, r"hess must .* \(3, 3\)"),
        ({"hess": lambda x: None}, TypeError, "hess must return"),
        ({"hessp": lambda x, v: v[:2]}, ValueError, r"hessp must .* \(3,\)"),
        ({"hess": np.eye(3)}, TypeError, "hess must be a function"),
        ({"hess": "4-point"}, ValueError, "hess must be a function"),
        ({"hessp": 1}, TypeError, "hessp must be callable"),
        ({"hess": lambda x: {}["the user's"]}, KeyError, "the user's"),
        ({"hessp": lambda x, v: {}["the user's"]}, KeyError, "the user's"),
    ],
)
def test_errors_come_before_the_first_iteration(name, arguments, error, message):
    with pytest.raises(error, match=message):
        minimize(bowl, START, method=name, callback=pytest.fail, **arguments)


@pytest.mark.parametrize(
    "name", [k for k, m in METHODS.items() if m.hessian != "none" and m.driver]
)
def test_the_complex_step_needs_a_gradient(name):
    with pytest.raises(ValueError, match="needs jac"):
        minimize(bowl, START, method=name, callback=pytest.fail, hess="cs")


@each_taker
def test_differences_stand_in_for_a_hessian_that_is_not_finite(name):
    result = minimize(bowl, START, (), name, bowl_gradient, lambda x: np.full((3, 3), np.nan))
    assert result.success, result.message
    assert_close(result.x, CENTRE, 1e-9)


@pytest.mark.parametrize("name", ["cqnam", "newton-cg", "trust-ncg"])
def test_a_sparse_hessian_too_large_to_be_dense(name):
    result = minimize(
        lambda x: np.sum(np.cosh(x - 1)),
        np.zeros(100_000),
        method=name,
        jac=lambda x: np.sinh(x - 1),
        hess=lambda x: sparse.diags_array(np.cosh(x - 1)),
    )
    assert result.success, result.message
    assert_close(result.x, 1, 1e-8)


@pytest.mark.parametrize("n", [30, 300])
def test_the_default_method_saves_gradients_by_the_hessian(rng, n):
    matrix = symmetric(rng, np.geomspace(1, 30, n))
    problem = {"fun": lambda x: (x - 1) @ matrix @ (x - 1) / 2, "jac": lambda x: matrix @ (x - 1)}
    given_one = minimize(x0=np.zeros(n), hess=lambda x: matrix, **problem)
    assert given_one.verdict == "minimum"
    assert given_one.nhev > 0
    assert given_one.njev < minimize(x0=np.zeros(n), **problem).njev


def test_the_default_method_finds_a_kernel_by_the_hessian():
    def hess(x):
        return 2 * np.ones((2, 2)) + np.diag([12 * (x[0] - 1) ** 2, 0])

    result = minimize(
        lambda x: (x[0] - 1) ** 4 + x.sum() ** 2,
        [3.0, 0],
        jac=lambda x: 2 * x.sum() + np.array([4 * (x[0] - 1) ** 3, 0]),
        hess=hess,
    )
    assert (result.verdict, result.rank) == ("degenerate-minimum", 1)
    assert_close(result.x, [1, -1], 1e-9)


def double_well(x):
    """Its saddle at 0 attracts every start with x[0] = 0."""
    return (x[0] ** 2 - 1) ** 2 + x[1:] @ x[1:]


def double_well_gradient(x):
    return np.r_[4 * x[0] * (x[0] ** 2 - 1), 2 * x[1:]]


@pytest.mark.parametrize("n", [2, 60])
def test_a_wrong_hessian_does_not_hide_a_saddle_from_the_default_method(n):
    x0 = np.r_[0, np.ones(n - 1)]
    result = minimize(double_well, x0, jac=double_well_gradient, hess=lambda x: 2 * np.eye(n))
    assert result.success, result.message
    assert result.fun < 1e-20


@each_dense
@pytest.mark.parametrize("x0", [[0, 0], [0, 1]])
@pytest.mark.parametrize("tol", [None, 1e-8])
def test_a_method_with_the_matrix_leaves_a_saddle(name, x0, tol):
    def hess(x):
        return np.diag([12 * x[0] ** 2 - 4, 2])

    result = minimize(double_well, x0, (), name, double_well_gradient, hess, tol=tol)
    assert result.success, result.message
    assert_close(np.abs(result.x), [1, 0], 1e-8)


@each_taker
def test_an_indefinite_start(name):
    result = minimize(rosen, [0, 1], (), name, rosen_der, rosen_hess, tol=1e-9)
    assert result.success, result.message
    assert_close(result.x, [1, 1], 1e-8)


@pytest.mark.parametrize("name", [k for k, m in METHODS.items() if m.hessian == "any"] + ["sr1"])
@pytest.mark.parametrize(("x_unit", "f_unit"), [(2.0**-40, 1), (2.0**40, 2.0**-60), (1, 2.0**60)])
def test_units_change_nothing(name, x_unit, f_unit):
    result = minimize(
        lambda x: f_unit * bowl(x / x_unit),
        x_unit * START,
        method=name,
        jac=lambda x: f_unit / x_unit * bowl_gradient(x / x_unit),
    )
    assert result.success, result.message
    assert_close(result.x / x_unit, CENTRE, 1e-9)
    assert abs(result.nit - minimize(bowl, START, method=name, jac=bowl_gradient).nit) <= 1


@each_region
def test_slopes_decide_where_values_differ_by_rounding_only(name):
    result = minimize(lambda x: 1e8 + bowl(x), START, method=name, jac=bowl_gradient, tol=1e-11)
    assert (result.reason, result.success) == ("converged", True)


@pytest.mark.parametrize("name", ["dogleg", "trust-exact"])
def test_the_step_off_a_saddle_keeps_to_the_greatest_radius(name):
    options = {"max_trust_radius": 0.05}
    points = iterates(double_well, [0, 0], name, jac=double_well_gradient, options=options)
    assert np.linalg.norm(np.diff(points, axis=0), axis=1).max() <= 0.05 + 1e-12
    assert_close(np.abs(points[-1]), [1, 0], 1e-8)


@each_region
def test_steps_keep_to_the_radii(name):
    options = {"initial_trust_radius": 0.01, "max_trust_radius": 0.25}
    points = iterates(bowl, START, name, jac=bowl_gradient, options=options)
    lengths = np.linalg.norm(np.diff(points, axis=0), axis=1)
    assert lengths[0] == pytest.approx(0.01, rel=0.1)
    assert 0.2 < lengths.max() <= 0.25 + 1e-12


@each_region
def test_a_line_is_unbounded(name):
    result = minimize(np.sum, START, method=name, jac=np.ones_like)
    assert (result.success, result.verdict) == (False, "unbounded")


@each_dense
def test_a_degenerate_minimum_is_no_saddle(name):
    problem = problems.get("extended-powell")
    result = minimize(problem.fun, problem.x0, method=name, jac=problem.jac)
    assert result.success, result.message
    assert result.fun < 1e-20


@pytest.mark.parametrize("name", ["newton-cg", "trust-ncg"])
def test_the_floor_of_a_narrow_valley_is_no_minimum(name):
    """On the way the first variable shrinks by many orders, and the valley narrows with it."""
    t = np.arange(50.0, 130, 5)
    data = 0.0056 * np.exp(6181 / (t + 345))

    def fun(x):
        with np.errstate(all="ignore"):
            growth = np.exp(x[1] / (t + x[2]))
            misfit, slope = x[0] * growth - data, x[0] * growth / (t + x[2])
            return misfit @ misfit, 2 * np.array(
                [growth, slope, -slope * x[1] / (t + x[2])]
            ) @ misfit

    result = minimize(fun, [2, 4e5, 2.5e4], method=name, jac=True, options={"maxiter": 20_000})
    assert result.success
    assert result.fun < 1e-9


def test_newton_converges_quadratically():
    points = iterates(bowl, START, jac=bowl_gradient, hess=bowl_hessian, tol=1e-13)
    errors = np.linalg.norm(points - CENTRE, axis=1)
    assert len(errors) < 9
    assert np.all(errors[1:] <= errors[:-1] ** 2 + 1e-15)


@given(rng=generators)
def test_newton_is_affine_invariant(rng):
    a, options = symmetric(rng, [0.1, -1, 30]), {"maxiter": 4}
    mapped = iterates(
        lambda u: bowl(a @ u),
        np.linalg.solve(a, START),
        jac=lambda u: a @ bowl_gradient(a @ u),
        hess=lambda u: a @ bowl_hessian(a @ u) @ a,
        options=options,
    )
    plain = iterates(bowl, START, jac=bowl_gradient, hess=bowl_hessian, options=options)
    assert_close(mapped @ a, plain, 1e-9)


def test_newton_has_the_rate_two_thirds_on_a_quartic():
    derivatives = {"jac": lambda x: 4 * x**3, "hess": lambda x: 12 * x**2}
    points = iterates(lambda x: x**4, [1], **derivatives, options=FULL_STEPS | {"maxiter": 6})
    assert_close(points[:, 0], (2 / 3) ** np.arange(7))


def test_newton_needs_damping_on_a_hyperbola():
    problem = {
        "fun": lambda x: np.hypot(1, x),
        "jac": lambda x: x / np.hypot(1, x),
        "hess": lambda x: np.hypot(1, x) ** -3,
        "method": "newton",
    }
    assert minimize(x0=1.1, **problem, options=FULL_STEPS).reason == "diverged"
    assert minimize(x0=0.9, **problem, options=FULL_STEPS).success
    assert minimize(x0=1.1, **problem).success


@given(rng=generators)
def test_newton_takes_the_least_squares_step_on_a_singular_hessian(rng):
    a, b, x0 = rng.standard_normal((2, 5)), rng.standard_normal(2), rng.standard_normal(5)
    points = iterates(
        lambda x: np.sum((a @ x - b) ** 2) / 2,
        x0,
        jac=lambda x: (a @ x - b) @ a,
        hess=lambda x: a.T @ a,
    )
    assert_close(points[[1, -1]], [x0 - np.linalg.pinv(a) @ (a @ x0 - b)] * 2, 1e-9)


def test_newton_follows_a_slope_without_curvature():
    result = minimize(
        lambda x: x**4 + 4 * x, 0, (), "newton", lambda x: 4 * x**3 + 4, lambda x: 12 * x**2
    )
    assert_close(result.x, [-1])


def test_the_example_draws_the_rates(monkeypatch, capsys, tmp_path):
    pytest.importorskip("matplotlib")
    monkeypatch.setattr(sys, "argv", [EXAMPLE, str(tmp_path / "rates.svg")])
    runpy.run_path(EXAMPLE, run_name="__main__")
    assert "0.667" in capsys.readouterr().out
    assert (tmp_path / "rates.svg").stat().st_size


def test_the_example_names_the_extra_that_it_lacks(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)
    monkeypatch.setattr(sys, "argv", [EXAMPLE])
    with pytest.raises(SystemExit, match=r"pip install .*\.\[plot\]"):
        runpy.run_path(EXAMPLE, run_name="__main__")
