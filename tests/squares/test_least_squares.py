"""`least_squares`: its answers, its verdicts, and its promises to the user's function."""

import pickle
import tracemalloc
from itertools import pairwise

import numpy as np
import pytest
import scipy.optimize
import scipy.sparse
from fits import BEST, START, TRUTH, T, Y, decay, jacobian, residuals
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.sparse.linalg import aslinearoperator
from support import Spy, generators

from cqnam import least_squares

TIGHT = {"ftol": 1e-15, "xtol": 1e-15, "gtol": 1e-15}
JACS = [None, "2-point", "3-point", "cs", jacobian]


def rosenbrock(x):
    return np.array([10 * (x[1] - x[0] ** 2), 1 - x[0]])


def broyden(x):
    r = (3 - 2 * x) * x + 1
    r[1:] -= x[:-1]
    r[:-1] -= 2 * x[1:]
    return r


def broyden_jacobian(x):
    side = np.ones(x.size - 1)
    return scipy.sparse.diags_array([-side, 3 - 4 * x, -2 * side], offsets=[-1, 0, 1])


@pytest.mark.parametrize("jac", JACS)
def test_a_regular_fit_has_all_its_digits_and_fields(jac):
    result = least_squares(residuals, START, jac)
    assert (result.verdict, result.status, result.rank, result.method) == ("minimum", 1, 3, "lm")
    assert_allclose(result.x, BEST, rtol=1e-11)
    assert_array_equal(result.fun, residuals(result.x))
    assert_allclose(result.jac, jacobian(result.x), atol=1e-8)
    assert_allclose(result.cost, result.fun @ result.fun / 2, rtol=1e-14)
    assert_allclose(result.grad, result.jac.T @ result.fun, atol=1e-13)
    assert_array_equal(pickle.loads(pickle.dumps(result)).active_mask, 0)


@given(generators, st.integers(1, 14), st.integers(0, 30))
def test_linear_problems_match_lstsq(rng, n, extra):
    matrix, b = rng.standard_normal((n + 2 + extra, n)), rng.standard_normal(n + 2 + extra)
    result = least_squares(lambda x: matrix @ x - b, np.zeros(n))
    assert result.verdict == "minimum"
    assert_allclose(result.x, np.linalg.lstsq(matrix, b)[0], atol=1e-10)


@given(generators, st.integers(1, 8))
def test_bounded_linear_problems_match_bvls(rng, n):
    matrix, b = rng.standard_normal((n + 5, n)), 3 * rng.standard_normal(n + 5)
    lower, upper = -rng.random(n), rng.random(n)
    spy = Spy(lambda x: matrix @ x - b)
    result = least_squares(spy, rng.uniform(lower, upper), bounds=(lower, upper))
    peer = scipy.optimize.lsq_linear(matrix, b, (lower, upper), "bvls", tol=1e-14)
    assert result.success
    assert_allclose(result.x, peer.x, atol=1e-9)
    assert_array_equal(result.active_mask, peer.active_mask)
    assert np.all((lower <= spy.points) & (spy.points <= upper))


@given(generators)
def test_units_change_nothing(rng):
    units, size = 10 ** rng.uniform(-12, 12, 3), 10 ** rng.uniform(-20, 20)
    result = least_squares(lambda p: size * residuals(p / units), START * units)
    assert result.verdict == "minimum"
    assert_allclose(result.x / units, BEST, rtol=1e-10)


@pytest.mark.parametrize("start", [[0, 0, 0], [1e-30, 1e-20, 1e-10], [100, 5, -50]])
def test_poor_starts(start):
    assert_allclose(least_squares(residuals, start).x, BEST, rtol=1e-10)


def test_a_peak_far_from_the_origin(rng):
    def peak(p, t):
        return p[0] * np.exp(-(((t - p[1]) / p[2]) ** 2))

    y = peak([2, 2, 0.7], T) + 0.02 * rng.standard_normal(T.size)
    near = least_squares(lambda p: peak(p, T) - y, [1, 1.7, 1])
    far = least_squares(lambda p: peak(p, T + 1e7) - y, [1, 1e7 + 1.7, 1])
    assert_allclose(far.x - [0, 1e7, 0], near.x, atol=1e-7)


def test_an_ill_conditioned_minimum_is_not_degenerate():
    matrix = np.vander(np.linspace(1, 2, 40), 7)  # its condition number is 1e7
    result = least_squares(lambda x: matrix @ (x - 1), np.zeros(7), lambda x: matrix)
    assert result.verdict == "minimum"
    assert_allclose(result.x, 1, rtol=1e-8)


def test_large_residuals_converge_fully():
    i = np.arange(1, 11)

    def jennrich_sampson(x):
        return 2 + 2 * i - np.exp(i * x[0]) - np.exp(i * x[1])

    with np.errstate(over="ignore"):
        result = least_squares(jennrich_sampson, [0.3, 0.4])
    assert result.verdict == "minimum"
    assert_allclose(result.x, result.x[::-1], rtol=1e-9)


def test_a_degenerate_minimum_gets_its_digits_and_its_kernel():
    result = least_squares(lambda x: [(x[0] - 1) ** 2, x[0] + x[1], 3], [3, 0])
    assert (result.verdict, result.rank) == ("degenerate-minimum", 1)
    assert_allclose(result.x, [1, -1], atol=1e-9)
    assert_allclose(abs(result.kernel[:, 0]), np.sqrt(0.5), rtol=1e-3)


@pytest.mark.parametrize("n", [2, 6])
def test_a_saddle_with_a_regular_jacobian_is_left(n):
    result = least_squares(lambda x: [*x, 10 * x[0] * x[1] - 1], np.zeros(n))
    assert result.verdict == "minimum"
    assert_allclose(abs(result.x[:2]), 0.3, rtol=1e-9)


@pytest.mark.parametrize("lower", [-5, 0])
def test_a_maximum_is_left(lower):
    assert_allclose(abs(least_squares(lambda x: x**2 - 1, [0, 0], bounds=(lower, 5)).x), 1)


def test_fewer_residuals_than_variables():
    result = least_squares(lambda x: x @ x - 1, [1, 2, 3])
    assert (result.verdict, result.rank) == ("degenerate-minimum", 1)
    assert result.cost < 1e-28


def test_a_wrong_jacobian_is_named():
    result = least_squares(residuals, START, lambda p: jacobian(p) + T[:, None] ** 2)
    assert (result.reason, result.status, result.success) == ("bad-gradient", -1, False)


@pytest.mark.filterwarnings("ignore:overflow")  # probes must reach far beyond the loudest noise
@pytest.mark.parametrize("noise", [1e-10, 1e-9, 1e-7, 1e-4, 1e-3])
def test_noise_costs_only_the_digits_that_it_hides(noise, rng):
    for _ in range(10):
        result = least_squares(lambda p: residuals(p) + noise * rng.standard_normal(T.size), START)
        assert result.verdict == "minimum" or (result.success and noise > 1e-4)
        assert_allclose(result.x, BEST, atol=30 * noise)


@pytest.mark.parametrize("loss", ["linear", "huber"])
def test_rounded_values_with_an_exact_jacobian_are_no_failure(loss, rng):
    for y in rng.normal(Y, 0.02, (20, T.size)):
        exact = least_squares(lambda p, y=y: decay(T, *p) - y, START, jacobian, loss=loss)
        result = least_squares(lambda p, y=y: decay(T, *p).round(6) - y, START, jacobian, loss=loss)
        assert result.success, result.message
        assert_allclose(result.x, exact.x, atol=1e-4)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_a_model_in_float32(dtype):
    result = least_squares(lambda p: decay(T.astype("f"), *p.astype("f")) - Y.astype(dtype), START)
    assert result.success
    assert_allclose(result.x, BEST, rtol=1e-5)


def cauchy(z):
    return np.log1p(z), 1 / (1 + z), -1 / (1 + z) ** 2


@pytest.mark.parametrize("loss", ["soft_l1", "huber", "cauchy", "arctan", cauchy])
def test_losses_match_scipy(loss):
    def spoilt(p):
        return residuals(p) - 5 * (np.arange(T.size) % 7 == 3)

    result = least_squares(spoilt, START, loss=loss, f_scale=0.1)
    peer_loss = "cauchy" if callable(loss) else loss
    peer = scipy.optimize.least_squares(
        spoilt, TRUTH, jacobian, loss=peer_loss, f_scale=0.1, **TIGHT
    )
    assert result.verdict == "minimum"
    assert_allclose(result.x, peer.x, rtol=1e-7)
    assert_allclose(result.cost, peer.cost, rtol=1e-12)
    assert_allclose(result.jac, peer.jac, atol=1e-6)


@pytest.mark.parametrize(
    "bounds",
    [
        (1.5, np.inf),
        ([1.5, None], None),
        scipy.optimize.Bounds(1.5, 9),
        ([1.5, -9], [1.5, 9]),
        np.array([[1.5, 0], [3, 3]]),
    ],
)
def test_bounds_in_every_form_are_met_exactly(bounds):
    result = least_squares(rosenbrock, [1.5, 3], bounds=bounds)
    assert (result.verdict, result.x[0], *result.active_mask) == ("minimum", 1.5, -1, 0)
    assert_allclose(result.x[1], 2.25, rtol=1e-13)
    assert result.optimality < 1e-10


@pytest.mark.parametrize("form", ["matrix", "operator", "pattern", "dense"])
def test_steps_from_products(form):
    start = -np.ones(60)
    arguments = {
        "matrix": {"jac": broyden_jacobian},
        "operator": {"jac": lambda x: aslinearoperator(broyden_jacobian(x))},
        "pattern": {"jac_sparsity": broyden_jacobian(start)},
        "dense": {"tr_solver": "lsmr"},
    }[form]
    result = least_squares(broyden, start, loss="soft_l1", **arguments)
    assert (result.success, result.method) == (True, "lm-lsqr")
    assert result.cost < 1e-26
    assert isinstance(result.jac, np.ndarray) == (form == "dense")
    assert_allclose(result.jac @ start, broyden_jacobian(result.x) @ start, atol=1e-7)


def test_columns_that_share_no_row_share_their_calls():
    start = -np.ones(500)
    result = least_squares(broyden, start, jac_sparsity=broyden_jacobian(start), gtol=1e-8)
    assert result.success
    assert result.nfev < 10 * result.njev


def peak_memory(solve):
    tracemalloc.start()
    try:
        assert solve().success
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def test_memory_is_in_proportion_to_a_dense_jacobian():
    t = np.linspace(0, 4, 100_000)
    y = decay(t, *TRUTH) + 0.01 * np.sin(999 * t)
    assert (
        peak_memory(lambda: least_squares(lambda p: decay(t, *p) - y, START)) < 8 * 8 * 3 * t.size
    )


def test_a_sparse_jacobian_never_becomes_dense():
    start = -np.ones(20_000)
    used = peak_memory(lambda: least_squares(broyden, start, broyden_jacobian, gtol=1e-8))
    assert used < 8 * start.size**2 / 5


@pytest.mark.parametrize("jac", [None, jacobian])
def test_counts_are_exact_and_no_point_comes_twice_in_a_row(jac):
    fun, jac = Spy(residuals), jac and Spy(jac)
    result = least_squares(fun, START, jac)
    assert result.nfev == fun.calls
    assert jac is None or result.njev == jac.calls
    for spy in filter(None, (fun, jac)):
        assert not any(np.array_equal(a, b) for a, b in pairwise(spy.points))


def test_functions_may_keep_and_overwrite_their_arrays():
    r, matrix, kept = np.empty(T.size), np.empty((T.size, 3)), []

    def fun(p):
        r[:], p[:] = residuals(p), len(kept)
        kept.append(p)
        return r

    def jac(p):
        matrix[:], r[:], p[:] = jacobian(p), np.nan, np.nan
        return matrix

    assert_allclose(least_squares(fun, START, jac).x, BEST, rtol=1e-11)
    assert all(p[0] == i for i, p in enumerate(kept))


def test_nan_means_step_back():
    with np.errstate(invalid="ignore", divide="ignore"):
        assert_allclose(least_squares(lambda x: np.log(x) + 20, 1).x, np.exp(-20), rtol=1e-12)
    assert least_squares(lambda x: np.nan, 1).reason == "not-finite"


@pytest.mark.parametrize("error", [KeyError, KeyboardInterrupt])
@pytest.mark.parametrize("call", [1, 2, 9, 30])
def test_exceptions_come_out_unchanged(error, call):
    def fun(p):
        if spy.calls == call:
            raise error
        return residuals(p)

    spy = Spy(fun)
    with pytest.raises(error):
        least_squares(spy, START)
    assert spy.calls == call


@pytest.mark.parametrize("limit", range(1, 8))
def test_a_limit_keeps_the_best_point(limit):
    spy = Spy(residuals)
    result = least_squares(spy, START, jacobian, max_nfev=limit)
    assert (result.status, result.reason, spy.calls) == (0, "maxfev", limit)
    assert_array_equal(result.x, min(spy.points, key=lambda p: np.sum(residuals(p) ** 2)))
    assert_array_equal(result.jac, jacobian(result.x))
    assert "max_nfev" in result.message


def test_the_limit_leaves_out_differences():
    result = least_squares(residuals, START, max_nfev=25)
    assert result.success
    assert result.nfev > 25


@pytest.mark.parametrize(("name", "status"), [("gtol", 1), ("ftol", 2), ("xtol", 3)])
def test_a_tolerance_ends_the_run_early(name, status):
    result = least_squares(residuals, START, jacobian, **{name: 1e-2})
    assert (result.verdict, result.status) == ("stationary", status)
    assert result.nfev < least_squares(residuals, START, jacobian).nfev
    assert_allclose(result.x, BEST, rtol=1e-2)


@pytest.mark.parametrize(
    "options", [{"x_scale": [3, 1, 1]}, {"x_scale": "jac"}, {"diff_step": 1e-4}, {"method": "trf"}]
)
def test_options_leave_the_answer(options):
    assert_allclose(least_squares(residuals, START, **options).x, BEST, rtol=1e-9)


def test_arguments_reach_fun_and_jac():
    result = least_squares(
        lambda x, a, b: a * x - b, 0, lambda x, a, b: a, args=(2,), kwargs={"b": 3}
    )
    assert_allclose(result.x, [1.5])


def test_callbacks_and_printing(capsys):
    states = []

    def stop(intermediate_result):
        states.append(intermediate_result)
        if len(states) == 2:
            raise StopIteration

    result = least_squares(residuals, START, callback=stop, verbose=2)
    assert (result.status, result.nit) == (-2, 2)
    assert_array_equal(states[1].fun, residuals(states[1].x))
    assert "iteration" in capsys.readouterr().out
    points = []
    assert least_squares(residuals, START, callback=points.append).nit == len(points)


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        ({"x0": [np.nan, 1, 1]}, "x0"),
        ({"bounds": (2, 3)}, r"x0\[0\]"),
        ({"bounds": (1, 0)}, "bounds"),
        ({"bounds": [(0, 9)] * 3}, "bounds"),
        ({"bounds": ([0, 0], 9)}, "bounds"),
        ({"fun": lambda p: np.ones((2, 2))}, "fun"),
        ({"fun": lambda p: None}, "fun"),
        ({"fun": lambda p: p + 1j}, "fun"),
        ({"fun": lambda p: np.ones(2 + (p[0] == 1))}, "fun"),
        ({"jac": lambda p: jacobian(p).T}, "jac"),
        ({"jac": "4-point"}, "jac"),
        ({"jac_sparsity": np.ones((3, 3))}, "jac_sparsity"),
        ({"jac_sparsity": np.ones((50, 3)), "tr_solver": "exact"}, "tr_solver"),
        ({"loss": "hinge"}, "loss"),
        ({"loss": lambda z: z}, "loss"),
        ({"method": "bfgs"}, "method"),
        ({"f_scale": 0}, "f_scale"),
        ({"x_scale": -1}, "x_scale"),
        ({"max_nfev": 0}, "max_nfev"),
        ({"verbose": 3}, "verbose"),
    ],
)
def test_bad_input_is_named(arguments, named):
    with pytest.raises((ValueError, TypeError), match=named):
        least_squares(**{"fun": residuals, "x0": START} | arguments)
