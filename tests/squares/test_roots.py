"""`root` and `fsolve`: known roots, systems that have none, and SciPy as a peer."""

import math

import numpy as np
import pytest
import scipy.sparse
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import optimize

from cqnam import fsolve, root

ROOT = np.array([0.5, -0.25, 1.0])
START = [0.3, 0.1, 0.2]


def system(x):
    return ROOT - x + 0.4 * np.sin(x - ROOT)[::-1]


def slopes(x):
    return 0.4 * np.diag(np.cos(x - ROOT))[::-1] - np.eye(3)


def bratu(u):
    """u″ + exp(u) = 0 on a grid, with zero at both ends."""
    return np.diff(np.pad(u, 1), 2) + np.exp(u) / (u.size + 1) ** 2


@pytest.mark.parametrize(
    "arguments",
    [
        {},
        {"jac": slopes},
        {"jac": "cs"},
        {"jac": lambda x: slopes(x).T, "options": {"col_deriv": True}},
        {"jac": lambda x: scipy.sparse.csr_array(slopes(x))},
        {"jac": lambda x: scipy.sparse.linalg.aslinearoperator(slopes(x))},
        {"fun": lambda x: (system(x), slopes(x)), "jac": True},
        {"fun": lambda x, by: by * system(x), "args": 1e-30},
        {"bounds": (-1, 1)},
        {"x0": ROOT},
    ],
)
def test_a_regular_root_has_all_its_digits(arguments):
    result = root(**{"fun": system, "x0": START} | arguments)
    assert (result.success, result.status) == (True, 1)
    assert (result.verdict, result.rank) in [("minimum", 3), ("stationary", None)]
    assert_allclose(result.x, ROOT, 1e-13)


@pytest.mark.parametrize("n", [30, 200])
def test_it_takes_about_the_calls_of_minpack_and_counts_them(n):
    calls = []
    result = root(lambda u: calls.append(u) or bratu(u), np.zeros(n))
    assert result.nfev == len(calls) < 1.3 * optimize.root(bratu, np.zeros(n)).nfev


@given(st.lists(st.integers(-9, 9), min_size=6, max_size=6))
def test_units_do_not_matter(exponents):
    rows, columns = 10.0 ** np.reshape(exponents, (2, 3))
    result = root(lambda x: rows * system(x / columns), START * columns)
    assert result.success
    assert_allclose(result.x / columns, ROOT, 1e-9)


@pytest.mark.parametrize(
    ("fun", "start", "known", "rank"),
    [
        (lambda x: x**4 - 4 * x**2 + 4, [2], [2**0.5], 0),
        (lambda x: (x - 0.7) ** 3 * (x + 2), [2], [0.7], 0),
        (lambda x: [x @ x - 1, 0.6 * x[0] + 0.8 * x[1] - 1], [1, 0.3], [0.6, 0.8], 1),
    ],
)
@pytest.mark.parametrize("tol", [None, 1e-4])
def test_a_singular_root_has_its_digits_and_its_rank(fun, start, known, rank, tol):
    result = root(fun, start, jac="cs", tol=tol)
    assert (result.verdict, result.rank) == ("degenerate-minimum", rank)
    assert_allclose(result.x, known, 1e-10)
    assert "singular root" in result.message


def test_a_line_of_roots_is_the_kernel():
    result = root(lambda x: [x[0] + x[1] - 1, np.sinh(x[0] + x[1] - 1)], [3, 1])
    assert (result.success, result.rank) == (True, 1)
    assert_allclose(result.kernel.sum(), 0, atol=1e-6)


@pytest.mark.parametrize(
    ("fun", "start", "more"),
    [
        (lambda x: x**2 + 1, [2], {}),
        (lambda x: x**2 + 1, [1e8], {}),
        (lambda x: (x - 1) ** 2 + 1e-12, [3], {}),
        (lambda x: 1e-30 * (x**2 + 1), [2], {}),
        (lambda x: [1e9 * (x[0] - 1), 1e-9 * (x[1] ** 2 + 1)], [2, 2], {}),
        (lambda x: np.cos(x) + 2, [0, 0], {}),
        (lambda x: np.exp(x) + 0.01, [1], {}),
        (lambda x: np.exp(-x), [1], {}),
        (lambda x: 1e-170 * (x**2 + 1), [2], {}),
        (lambda x: math.cosh(x[0]), [1], {}),
        (lambda x: 1 / x, [1], {}),
        (lambda x: x.sum() - np.array([1, 2]), [0, 0], {}),
        (lambda x: np.where(x > 1, x, x - 2), [3], {}),
        (lambda x: np.abs(x - 1) + 1e-6, [3], {}),
        (lambda x: np.ones(1), [3], {}),
        (lambda x: x - 2, [0], {"bounds": (0, 1)}),
        (lambda x: x**2 + 1, [2], {"tol": 0.5}),
    ],
)
def test_a_least_residual_that_is_not_zero_is_a_failure(fun, start, more):
    with np.errstate(all="ignore"):
        result = root(fun, start, **more)
    assert not result.success
    assert result.status != 1
    assert "no root" in result.message


@pytest.mark.parametrize(
    ("fun", "within"),
    [
        (lambda x: system(x).astype(np.float32), 1e-6),
        (lambda x: (system(x) + 1e8) - 1e8 + 3e-9, 1e-7),
        (lambda x: system(x) + 1e-9 * np.sin(1e15 * x), 1e-7),
        (lambda x: np.maximum(system(x), 3 * system(x)), 1e-12),
    ],
)
def test_a_root_in_noise_or_at_a_kink_is_a_success(fun, within):
    result = root(fun, START)
    assert result.success
    assert_allclose(result.x, ROOT, atol=within)


def test_bounds_choose_the_root_and_are_never_crossed():
    def fun(x):
        assert -3 <= x[0] <= 0.2
        return x**2 - 2

    assert_allclose(root(fun, [-0.01], bounds=(-3, 0.2)).x, -(2**0.5), 1e-14)


def test_it_leaves_a_start_whose_jacobian_promises_nothing():
    def fun(x):
        return [x[0] ** 3 * (x[0] - 2) + 0.5, x[0] + x[1]]

    def jac(x):
        return [[4 * x[0] ** 3 - 6 * x[0] ** 2, 0], [1, 1]]

    assert_allclose(root(fun, [0, 0], jac=jac).fun, 0, atol=1e-14)


def test_a_tiny_root_is_not_taken_for_a_singular_one_at_zero():
    result = root(lambda x: x**2 - 1e-20, [1])
    assert (result.verdict, result.x[0]) == ("minimum", pytest.approx(1e-10, rel=1e-12, abs=0))


def test_it_steps_back_from_nan():
    with np.errstate(invalid="ignore"):
        assert_allclose(root(lambda x: np.log(x) + 5, [3]).x, np.exp(-5), 1e-13)


@pytest.mark.parametrize("n", [50, 20_000])
def test_a_banded_system_takes_few_calls_at_any_size(n):
    result = root(bratu, np.zeros(n), options={"band": (1, 1)})
    assert (result.success, result.nfev < 60) == (True, True)
    assert result.x.max() == pytest.approx(0.140539, rel=1e-3)  # by the closed form


def test_a_limit_and_a_callback_stop_it():
    limited = root(bratu, np.full(5, 3.0), options={"maxfev": 2})
    assert (limited.success, limited.status) == (False, 2)
    seen = []

    def stop(x, residuals):
        seen.append(np.array_equal(residuals, system(x)))
        raise StopIteration

    assert (root(system, START, callback=stop).reason, seen) == ("callback", [True])


def test_an_exception_carries_the_best_point():
    calls = []

    def fun(x):
        calls.append(x)
        return system(x) if len(calls) < 7 else 1 / 0

    with pytest.raises(ZeroDivisionError) as caught:
        root(fun, START)
    assert np.abs(caught.value.cqnam_result.x - ROOT).max() < 0.1


def test_fsolve_returns_what_scipys_does():
    (x, info, status, _), theirs = (
        solve(system, START, fprime=slopes, full_output=True) for solve in (fsolve, optimize.fsolve)
    )
    assert (status, set(info)) == (theirs[2], set(theirs[1]))
    assert_allclose(x, theirs[0])
    triangle = np.zeros((3, 3))
    triangle[np.triu_indices(3)] = info["r"]
    assert_allclose(info["fjac"].T @ triangle, slopes(x), atol=0.1)
    with pytest.warns(RuntimeWarning, match="no root"):
        fsolve(lambda x: x**2 + 1, 2)


@pytest.mark.parametrize("method", ["lm", "Broyden1", "krylov", "df-sane"])
def test_other_methods_run_scipys_code_even_if_ours_is_in_its_place(method, monkeypatch):
    theirs = optimize.root(system, START, method=method)
    monkeypatch.setattr(optimize, "root", root)
    monkeypatch.setattr("scipy.optimize._root.root", root)
    assert_allclose(root(system, START, method=method).x, theirs.x, rtol=0)


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"fun": lambda x: x[:2]}, TypeError, "a value for each of 3 variables"),
        ({"jac": lambda x: np.eye(2)}, TypeError, r"jac must return a matrix of shape \(3, 3\)"),
        ({"x0": [np.nan]}, ValueError, "x0 must be finite"),
        ({"method": "newton"}, ValueError, "method must be one of"),
        ({"method": "lm", "bounds": (0, 1)}, ValueError, "bounds need method='hybr'"),
        ({"bounds": (1, 2)}, ValueError, "x0 must be within the bounds"),
        ({"tol": -1}, ValueError, "xtol must be"),
    ],
)
def test_bad_input_is_named(arguments, error, message):
    with pytest.raises(error, match=message):
        root(**{"fun": system, "x0": START} | arguments)
