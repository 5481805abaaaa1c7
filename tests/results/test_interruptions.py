"""An exception carries the best result so far, and is otherwise unchanged."""

import dataclasses
import gc
import pickle
import signal
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import numpy as np
import pytest
from compiled import X0, c_function, starts
from scipy import sparse
from scipy.optimize import rosen, rosen_der, rosen_hess
from support import assert_close

from cqnam import curve_fit, diagnose, least_squares, minimize, minimize_batch, prox
from cqnam._results.batch_result import BatchResult

T = np.linspace(0, 4, 12)
Y = 6 * np.exp(-0.7 * T) + 0.01 * np.sin(37 * T)


class Fuse:
    """Counts the calls of all the functions that it wraps, and raises at number `last`."""

    def __init__(self, last=None, error=None):
        self.last, self.error = last, error or ZeroDivisionError("the model broke")
        self.calls, self.values = 0, []

    def __call__(self, function, records=False):
        def wrapped(*arguments):
            self.calls += 1
            if self.calls == self.last:
                raise self.error
            returned = function(*arguments)
            if records:
                self.values.append((np.copy(arguments[0]), returned))
            return returned

        return wrapped

    def blow(self, solve):
        """The result that the exception carries."""
        with pytest.raises(type(self.error)) as caught:
            solve(self)
        assert caught.value is self.error
        assert caught.value.__context__ is None
        assert caught.traceback[-1].name == "wrapped"
        assert self.calls == self.last
        result = self.error.cqnam_result
        if result is not None:
            assert not result.success
            assert (result.verdict, result.reason) == ("unfinished", "callback")
            assert type(self.error).__name__ in result.message
        return result


def interruptions(solve, count=25):
    """A blown fuse and its result, for the first calls of a solve, the last, and some between."""
    solve(whole := Fuse())
    spread = np.linspace(1, whole.calls, count, dtype=int)
    for last in np.unique(np.r_[1:6, spread]):
        fuse = Fuse(last)
        yield fuse, fuse.blow(solve)


def assert_least(fuse, result):
    if not fuse.values:
        assert result is None
        return
    assert result.fun == min(value for _, value in fuse.values) == rosen(result.x)


@pytest.mark.parametrize("exact", [False, True])
def test_it_is_the_least_value_seen(method, exact):
    def solve(fuse):
        jac, options = fuse(rosen_der) if exact else None, {"maxiter": 40}
        fun, callback = fuse(rosen, True), fuse(lambda *_: None)
        minimize(fun, X0, method=method, jac=jac, callback=callback, options=options)

    for fuse, result in interruptions(solve, 12):
        assert_least(fuse, result)
        if exact and result is not None and not np.isnan(result.jac).all():
            assert_close(result.jac, rosen_der(result.x), 1e-12)


@pytest.mark.parametrize(
    "more",
    [
        lambda fuse: {"bounds": [(-2, 0.5), (-1, 2)]},
        lambda fuse: {"jac": fuse(rosen_der), "hess": fuse(rosen_hess)},
        lambda fuse: {"jac": fuse(rosen_der), "hess": fuse(rosen_hess), "method": "trust-exact"},
        lambda fuse: {"options": {"maxiter": 5}, "jac": fuse(rosen_der)},
    ],
)
def test_with_bounds_hessians_and_limits(more):
    for fuse, result in interruptions(lambda fuse: minimize(fuse(rosen, True), X0, **more(fuse))):
        assert_least(fuse, result)


@pytest.mark.parametrize("name", [None, "ipm", "trust-constr", "ipalm", "sqp-gs"])
@pytest.mark.parametrize("start", [[0.1, 0.2], [-1.2, 1.0]])
def test_with_constraints_it_is_the_best_feasible_point(name, start):
    def room(x):
        return 1 - x @ x

    def solve(fuse):
        disc = {"type": "ineq", "fun": fuse(room), "jac": fuse(lambda x: -2 * x)}
        given = {"jac": fuse(rosen_der), "constraints": disc, "options": {"maxiter": 25}}
        minimize(fuse(rosen, True), start, method=name, **given)

    for fuse, result in interruptions(solve):
        if not fuse.values:
            assert result is None
            continue
        assert result.fun == rosen(result.x)
        assert result.maxcv == pytest.approx(max(-room(result.x), 0), abs=1e-15)
        assert result.status == (3 if name == "trust-constr" else 99)
        if feasible := [value for x, value in fuse.values if room(x) >= 0]:
            assert result.fun <= min(feasible)
            assert result.maxcv < 1e-7


def test_a_proximal_term_counts_in_the_value():
    def solve(fuse):
        options = {"prox": prox.L1(0.1), "maxiter": 20}
        minimize(fuse(rosen), X0, jac=rosen_der, method="amgs", options=options)

    _, *others = interruptions(solve)
    for _, result in others:
        assert result.fun == pytest.approx(rosen(result.x) + 0.1 * np.abs(result.x).sum())


def test_a_restoration_attaches_nothing_of_its_own():
    def solve(fuse):
        impossible = {"type": "eq", "fun": fuse(lambda x: x @ x + 1)}
        minimize(fuse(rosen), X0, jac=rosen_der, constraints=impossible, method="sqp")

    results = [result for _, result in interruptions(solve) if result is not None]
    assert len(results) > 20
    assert all(result.fun == rosen(result.x) and result.maxcv >= 1 for result in results)


@pytest.mark.parametrize("point", [[1, 1], [0.5, 1e-9]])
@pytest.mark.parametrize("rows", [(), {"type": "ineq", "fun": lambda x: 9 - x[0]}])
def test_diagnose(point, rows):
    def solve(fuse):
        diagnose(fuse(rosen, True), point, jac=fuse(rosen_der), constraints=rows)

    for fuse, result in interruptions(solve, 60):
        if fuse.values:
            assert "given" not in result
            assert result.fun == pytest.approx(min(value for _, value in fuse.values), abs=1e-20)
        else:
            assert result is None


def misfit(p):
    return p[0] * np.exp(-p[1] * T) - Y


def misfit_jacobian(p):
    return np.exp(-p[1] * T)[:, None] * np.c_[np.ones(T.size), -p[0] * T]


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
def test_a_fit_has_its_least_cost(form):
    def solve(fuse):
        jac = fuse(lambda p: form(misfit_jacobian(p)))
        least_squares(fuse(misfit, True), [1, 1], jac, callback=fuse(lambda x: None))

    for fuse, result in interruptions(solve):
        if not fuse.values:
            assert result is None
            continue
        assert result.cost == pytest.approx(min(r @ r / 2 for _, r in fuse.values), rel=1e-14)
        assert np.array_equal(result.fun, misfit(result.x))
        assert result.status == -2
        if np.isfinite(result.grad).all():
            assert_close(sparse.csr_array(result.jac).toarray(), misfit_jacobian(result.x), 1e-14)
        else:
            assert result.jac is None or np.isnan(result.jac).all()


@pytest.mark.parametrize("more", [{}, {"sigma": np.eye(T.size)}, {"full_output": True}])
def test_curve_fit(more):
    def solve(fuse):
        curve_fit(fuse(lambda t, a, k: a * np.exp(-k * t)), T, Y, [1, 1], **more)

    (_, first), *others = interruptions(solve)
    assert first is None
    for _, result in others:
        assert_close(result.fun, misfit(result.x), 1e-13)
    assert_close(others[-1][1].x, [6, 0.7], 1e-2)


def test_with_workers_a_checkpoint_and_a_history(tmp_path):
    options = {"checkpoint": tmp_path / "run", "history": True}
    with ThreadPoolExecutor(1) as pool, pytest.raises(ZeroDivisionError) as caught:
        minimize(Fuse(40)(rosen), X0, options=options | {"workers": pool})
    result = pickle.loads(pickle.dumps(caught.value)).cqnam_result
    assert result.fun == rosen(result.x) <= result.history[-1].fun < rosen(X0)


@pytest.mark.parametrize("kind", [KeyboardInterrupt, SystemExit, StopIteration])
def test_exceptions_of_every_kind_carry_it(kind):
    fuse = Fuse(9, kind())
    assert_least(fuse, fuse.blow(lambda fuse: minimize(fuse(rosen, True), X0)))


@pytest.mark.parametrize("good_calls", [0, 3])
def test_the_outermost_solve_wins(good_calls):
    seen = []

    def outer(x):
        if len(seen) == good_calls:
            minimize(Fuse(9)(rosen), X0)
        seen.append(x @ x)
        return seen[-1]

    with pytest.raises(ZeroDivisionError) as caught:
        minimize(outer, [1.0, 2, 3])
    result = caught.value.cqnam_result
    assert result.fun == min(seen) if seen else result is None


def test_an_exception_that_takes_no_attribute_comes_out_as_it_is():
    @dataclasses.dataclass(frozen=True)
    class FrozenError(Exception):
        pass

    with pytest.raises(FrozenError) as caught:
        minimize(Fuse(9, FrozenError())(rosen), X0)
    assert caught.value.__context__ is None
    assert not hasattr(caught.value, "cqnam_result")


def assert_finished_part(batch, whole):
    done = batch.status != -1
    assert type(batch) is BatchResult
    assert "KeyboardInterrupt" in batch.message
    assert 0 < done.sum() < done.size
    assert np.isnan(batch.x[~done]).all()
    assert all("interrupted" in text for text in batch.error[~done])
    first = np.flatnonzero(done)[:20]
    assert np.array_equal(batch.x[first], whole(first).x)


@pytest.mark.parametrize("workers", [1, 2, "threads"])
def test_a_batch_keeps_its_finished_part(workers):
    def fun(x, i):
        if i == 151:
            raise KeyboardInterrupt
        return (x[0] - i) ** 2

    with ThreadPoolExecutor(1) as pool:
        chosen = pool if workers == "threads" else workers
        with pytest.raises(KeyboardInterrupt) as caught:
            minimize_batch(fun, [0.5], batch_args=np.arange(2000), workers=chosen)
    batch = caught.value.cqnam_result
    assert_finished_part(batch, lambda rows: minimize_batch(fun, [0.5], batch_args=rows))
    if workers != 2:  # a process takes its unfinished chunk with it
        assert batch.success[:151].all()


@contextmanager
def ctrl_c_after(seconds):
    """The timer counts this process's own time, so a busy machine does not bring it forward."""
    gc.collect()  # or the signal may strike in a finaliser, which swallows it
    handler = signal.signal(signal.SIGPROF, signal.default_int_handler)
    signal.setitimer(signal.ITIMER_PROF, seconds)
    try:
        with pytest.raises(KeyboardInterrupt) as caught:
            yield caught
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
        signal.signal(signal.SIGPROF, handler)


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs a timer that sends a signal")
@pytest.mark.parametrize("workers", [1, 2])
def test_ctrl_c_keeps_the_finished_part_of_a_compiled_batch(workers):
    fun, points = c_function("rosenbrock"), starts(500_000)
    minimize_batch(fun, points[:2], workers=workers)  # for its imports
    with ctrl_c_after(0.4) as caught:
        minimize_batch(fun, points, workers=workers)
    assert_finished_part(caught.value.cqnam_result, lambda rows: minimize_batch(fun, points[rows]))
