"""What every method promises to the user's function."""

import gc
import itertools
import signal
import weakref
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from support import (
    CENTRE,
    FORMS,
    START,
    Spy,
    assert_close,
    assert_same_run,
    bowl,
    bowl_gradient,
)

from cqnam import minimize, problems

each_form = pytest.mark.parametrize(("fun", "jac"), FORMS.values(), ids=FORMS)


def wrapped(wrapper, jac):
    return wrapper(jac) if callable(jac) else jac


@pytest.mark.parametrize("jac", [bowl_gradient, None, False, "2-point", "3-point", "cs"])
def test_every_form_of_gradient_leads_to_the_minimum(method, jac):
    result = minimize(bowl, START, method=method, jac=jac)
    assert result.success, result.message
    assert_close(result.x, CENTRE, 1e-6)
    assert result.fun == bowl(result.x)


@each_form
def test_it_gets_a_fresh_array_that_it_may_keep(method, fun, jac):
    kept = []

    def keeping(function):
        return lambda x: (kept.append((x, x.copy())), function(x))[1]

    result = minimize(keeping(fun), START, method=method, jac=wrapped(keeping, jac))
    assert len({x.ctypes.data for x, _ in kept} | {result.x.ctypes.data}) == len(kept) + 1
    for x, original in kept:
        assert (type(x), x.dtype, x.shape) == (np.ndarray, np.float64, (3,))
        assert x.tolist() == original.tolist()


@each_form
def test_it_may_overwrite_its_argument(method, fun, jac):
    def spoiling(function):
        return lambda x: (function(x), x.fill(np.nan))[0]

    x0 = START.copy()
    result = minimize(spoiling(fun), x0, method=method, jac=wrapped(spoiling, jac))
    assert_same_run(result, minimize(fun, START, method=method, jac=jac))
    np.testing.assert_array_equal(x0, START)


def test_what_it_returns_is_copied(method):
    value, gradient = np.empty(1), np.empty(3)

    def fun(x):
        value[0], gradient[:] = bowl(x), np.nan
        return value

    def jac(x):
        value[0], gradient[:] = np.nan, bowl_gradient(x)
        return gradient

    result = minimize(fun, START, method=method, jac=jac)
    assert_same_run(result, minimize(bowl, START, method=method, jac=bowl_gradient))
    assert not np.shares_memory(result.jac, gradient)


@pytest.mark.parametrize("exact", [True, False], ids=["jac", "differences"])
@pytest.mark.parametrize("name", ["extended-powell", "extended-hiebert", "zadachyn-2"])
def test_counts_are_exact_and_no_call_repeats_the_last(method, name, exact):
    problem = problems.get(name)
    fun, jac = Spy(problem.fun), Spy(problem.jac)
    result = minimize(
        fun, problem.x0, method=method, jac=jac if exact else None, options={"maxiter": 200}
    )
    assert result.nfev == fun.calls
    assert jac.calls == (result.njev if exact else 0)
    for spy in (fun, jac):
        assert not any(np.array_equal(*pair) for pair in itertools.pairwise(spy.points))
        assert np.isfinite(spy.points).all()


@each_form
@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf])
def test_a_value_that_is_not_finite_means_step_back(method, fun, jac, bad):
    """The bad region is a ball round the first trial point, so every method must meet it."""
    spy = Spy(fun)
    minimize(spy, START, method=method, jac=jac, options={"maxiter": 1})
    trial = next(x for x in spy.points if np.linalg.norm(x - START) > 1e-3)
    radius = 0.1 * min(np.linalg.norm(trial - START), np.linalg.norm(trial - CENTRE))
    refused = []

    def holed(x):
        if np.linalg.norm(x - trial) > radius:
            return fun(x)
        refused.append(x)
        return (bad, np.full(3, bad)) if jac is True else bad

    result = minimize(holed, START, method=method, jac=jac)
    assert refused
    assert result.success, result.message
    assert_close(result.x, CENTRE, 1e-6)


@pytest.mark.parametrize("jac", [lambda x: 1 - 0.01 / x, None], ids=["jac", "differences"])
def test_a_minimum_near_the_edge_of_the_domain_is_found(method, jac):
    with np.errstate(invalid="ignore", divide="ignore"):
        result = minimize(lambda x: np.sum(x - 0.01 * np.log(x)), [3, 0.5], method=method, jac=jac)
    assert result.success, result.message
    assert_close(result.x, [0.01, 0.01], 1e-4 if method == "powell" else 1e-5)  # its default xtol


@pytest.mark.usefixtures("needs_gradient")
def test_a_gradient_that_is_not_finite_means_step_back(method):
    spy = Spy(bowl_gradient)
    minimize(bowl, START, method=method, jac=spy, options={"maxiter": 1})

    def jac(x):
        return bowl_gradient(x) * (np.nan if np.linalg.norm(x - spy.points[1]) < 1e-3 else 1)

    result = minimize(bowl, START, method=method, jac=jac)
    assert result.success, result.message
    assert_close(result.x, CENTRE, 1e-6)


def test_a_function_that_is_finite_nowhere_is_reported(method):
    result = minimize(lambda x: np.nan, START, method=method)
    status = -1 if method == "trust-constr" else 3
    assert (result.success, result.reason, result.status) == (False, "not-finite", status)
    np.testing.assert_array_equal(result.x, START)


@pytest.mark.parametrize("place", [0, 8191, 8192, 16_384, 19_999])
def test_one_infinite_entry_is_noticed_anywhere_in_a_long_gradient(place):
    gradient = np.ones(20_000)
    gradient[place] = np.inf
    result = minimize(np.sum, np.ones(20_000), jac=lambda x: gradient, method="l-bfgs")
    assert result.reason == "not-finite"


class Failing(Spy):
    """Raises the error at its call number `last`."""

    def __init__(self, function, last, error):
        super().__init__(function)
        self.last, self.error = last, error

    def __call__(self, x):
        returned = super().__call__(x)
        if self.calls == self.last:
            raise self.error
        return returned


@each_form
def test_an_exception_at_any_call_comes_out_and_ends_the_calls(method, fun, jac):
    total = minimize(fun, START, method=method, jac=jac).nfev
    for last in np.unique(np.linspace(1, total, 25, dtype=int)):
        failing = Failing(fun, last, ZeroDivisionError("the user's"))
        with pytest.raises(ZeroDivisionError) as caught:
            minimize(failing, START, method=method, jac=jac)
        assert caught.value is failing.error
        assert failing.calls == last


@pytest.mark.parametrize("kind", [TypeError, StopIteration, KeyboardInterrupt, SystemExit])
@pytest.mark.parametrize("culprit", ["fun", "jac"])
def test_exceptions_of_every_kind_come_out_unchanged(method, kind, culprit, request):
    if culprit == "jac":
        request.getfixturevalue("needs_gradient")
    functions = {"fun": bowl, "jac": bowl_gradient}
    failing = functions[culprit] = Failing(functions[culprit], 3, kind())
    with pytest.raises(kind) as caught:
        minimize(x0=START, method=method, **functions)
    assert caught.value is failing.error
    assert caught.value.__context__ is None
    assert caught.traceback[-1].name == "__call__"


def test_ctrl_c_comes_out(method):
    def interrupted(x):
        if fun.calls == 5:
            signal.raise_signal(signal.SIGINT)
        return bowl(x)

    fun, handler = Spy(interrupted), signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            minimize(fun, START, method=method)
    finally:
        signal.signal(signal.SIGINT, handler)
    assert fun.calls == 5


@pytest.mark.parametrize("raises", [False, True])
def test_nothing_of_the_users_outlives_the_run(method, raises):
    references = []

    def run():
        def fun(x, data):
            references.append(weakref.ref(x))
            if raises and len(references) > 8:
                raise OSError
            return bowl(x)

        def callback(x):
            references.append(weakref.ref(x))

        data = np.ones(1)
        references.extend(map(weakref.ref, (fun, callback, data)))
        try:
            return minimize(fun, START, (data,), method, callback=callback)
        except OSError:
            return None

    result = run()
    gc.collect()
    assert (result is None) == raises
    assert not any(reference() is not None for reference in references)


def test_it_may_itself_call_minimize(method):
    def nesting(x):
        inner = minimize(bowl, x, method=method, jac=bowl_gradient, options={"maxiter": 3})
        assert inner.fun <= bowl(x)
        return bowl(x)

    result = minimize(nesting, START, method=method, jac=bowl_gradient)
    assert_same_run(result, minimize(bowl, START, method=method, jac=bowl_gradient))


@pytest.mark.parametrize(("n", "maxiter"), [(4, 200), (32, 60), (200, 3)])
def test_the_same_input_gives_the_same_result_in_any_thread(method, n, maxiter):
    """At the largest size the solver runs without the GIL."""
    problem = problems.get("extended-powell", n)

    def solve(factor):
        x0, options = factor * problem.x0, {"maxiter": maxiter}
        return minimize(problem.fun, x0, method=method, jac=problem.jac, options=options)

    expected = [solve(1), solve(2)]
    with ThreadPoolExecutor(4) as pool:
        for result, twin in zip(pool.map(solve, [1, 2, 1, 2]), expected * 2, strict=True):
            assert_same_run(result, twin)
