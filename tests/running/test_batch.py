"""`minimize_batch`: each solve is `minimize`'s, whoever makes it and however the others end."""

import ctypes
import multiprocessing
import os
import pickle
import shutil
import sys
import tracemalloc
from concurrent.futures import (
    BrokenExecutor,
    Executor,
    Future,
    ProcessPoolExecutor,
    ThreadPoolExecutor,
)

import numpy as np
import pandas as pd
import pytest
from compiled import X0, c_function, rosenbrock, rosenbrock_with_gradient, starts
from hypothesis import given
from hypothesis import strategies as st
from remote import exits_at_two, fragile
from scipy.optimize import OptimizeWarning
from support import assert_close
from threadpoolctl import threadpool_info, threadpool_limits

import cqnam_core
from cqnam import minimize, minimize_batch
from cqnam._running import dispatch, status_line
from cqnam._running.blas_threads import one_blas_thread

FIELDS = ("x", "fun", "success", "status", "reason", "verdict", "optimality", "maxcv")
FIELDS += ("nit", "nfev", "njev")


def assert_matches(batch, results):
    for name in FIELDS:
        expected = np.array([result[name] for result in results], batch[name].dtype)
        np.testing.assert_array_equal(batch[name], expected, name)


def assert_same_batch(batch, expected):
    for name in (*FIELDS, "error"):
        np.testing.assert_array_equal(batch[name], expected[name], name)


@pytest.mark.parametrize("jac", [True, None])
def test_each_solve_is_that_of_minimize(method, jac, monkeypatch):
    """With one chunk, one solver makes them all. Some fail, and must leave no trace in it."""
    monkeypatch.setattr(dispatch, "SHARES", 1)
    points = np.vstack([starts(3), [1e200, 0], [1, 1], 30 * starts(2)])
    maxiter = 8 if method in ("gradient-sampling", "sqp-gs") else 60  # whose iterations are dear
    arguments = {"method": method, "jac": jac, "options": {"maxiter": maxiter, "seed": 3}}
    function = c_function("rosenbrock")
    with np.errstate(all="ignore"):
        expected = [minimize(function, x0, **arguments) for x0 in points]
        assert_matches(minimize_batch(function, points, **arguments), expected)


@pytest.mark.parametrize("compiled", [True, False])
@pytest.mark.parametrize(
    "arguments",
    [
        {"bounds": [(None, -1.1), (0, None)], "tol": 1e-6},
        {"constraints": {"type": "ineq", "fun": lambda x: 1 - x @ x}},
        {"hess": lambda x, a: np.eye(2), "method": "newton", "options": {"maxiter": 5}},
    ],
    ids=["bounds", "constraints", "hess"],
)
def test_it_takes_the_arguments_of_minimize(compiled, arguments):
    function = c_function("rosenbrock") if compiled else rosenbrock_with_gradient
    batch = minimize_batch(function, starts(4), (2.0,), jac=True, **arguments)
    assert_matches(
        batch, [minimize(function, x0, (2.0,), jac=True, **arguments) for x0 in starts(4)]
    )


@given(st.integers(1, 300), st.integers(2, 8))
def test_threads_give_the_serial_results_for_each_problems_data(k, workers):
    a, function = np.linspace(0.5, 2, k), c_function("rosenbrock")
    batch = minimize_batch(function, X0, jac=True, batch_args=a, workers=workers)
    assert_same_batch(batch, minimize_batch(function, X0, jac=True, batch_args=a))
    assert_close(batch.x, np.column_stack([a, a * a]), 1e-10)


def test_a_compiled_function_gets_a_row_of_any_array():
    table = np.array([[2.0, 3.0, 0.5], [7, 7, 7]]).T
    records = np.array([(2, 7), (3, 7), (0.5, 7)], [("a", float), ("b", np.int64)])
    for data in (table, records, table.tolist(), pd.DataFrame(table)):
        batch = minimize_batch(c_function("rosenbrock"), X0, jac=True, batch_args=(data,))
        assert_close(batch.x[:, 0], [2, 3, 0.5], 1e-10)


def test_per_problem_arguments_come_before_the_shared_ones():
    def misfit(x, sample, weight, shift):
        return weight * np.sum((x[0] - shift - np.array(sample)) ** 2)

    samples, weights = [[1, 2, 6], [4], [0, 1]], pd.Series([1.0, 2.0, 3.0], index=[2, 1, 0])
    batch = minimize_batch(misfit, 0, (10,), batch_args=(samples, weights))
    assert_close(batch.x.ravel(), [13, 14, 10.5], 1e-9)
    assert_close(batch.fun, [14, 0, 1.5])


@pytest.fixture(scope="module")
def serial():
    return minimize_batch(fragile, X0, batch_args=np.arange(8.0))


def test_a_failure_is_recorded_and_loses_no_other(serial):
    assert np.flatnonzero(~serial.success).tolist() == [3, 5]
    assert serial.error.tolist() == [None] * 3 + ["ZeroDivisionError: three"] + [None] * 4
    assert (serial.status[3], serial.reason[3], serial.verdict[3]) == (-1, None, "unfinished")
    assert np.isnan(serial.x[3]).all()
    assert (serial.reason == "not-finite").tolist() == [i == 5 for i in range(8)]
    assert_close(serial.x[serial.success, 0], [0, 1, 2, 4, 6, 7], 1e-6)
    assert "6 of 8 problems" in serial.message
    assert "problem 3 is: ZeroDivisionError: three" in repr(serial).replace("\n        ", "")


def test_the_result_pickles(serial):
    assert_same_batch(pickle.loads(pickle.dumps(serial)), serial)


def test_no_form_of_workers_changes_the_results(serial):
    with ThreadPoolExecutor(8) as threads:
        for workers in (None, map, threads, threads.map):
            batch = minimize_batch(fragile, X0, batch_args=np.arange(8.0), workers=workers)
            assert_same_batch(batch, serial)


def test_a_count_starts_processes_which_may_die_and_takes_a_closure(serial):
    parent = os.getpid()

    def deadly(x, a):
        assert os.getpid() != parent
        if a == 7:
            os._exit(1)
        return fragile(x, a)

    batch = minimize_batch(deadly, X0, batch_args=np.arange(8.0), workers=2)
    assert "its worker died" in batch.error[7]
    assert not batch.success[7]
    for name in (*FIELDS, "error"):
        np.testing.assert_array_equal(batch[name][:7], serial[name][:7])
    assert not multiprocessing.active_children()


class Mortal(Executor):
    """A pool in which a death takes with it all the calls that were sent together."""

    def __init__(self, deadly):
        self.deadly, self.doomed = deadly, []

    def submit(self, solve, chunk):
        future = Future()
        if self.doomed or self.deadly & set(chunk.batch_args[0]):
            self.doomed.append(future)
            future.exception = lambda: self.doomed.clear() or BrokenExecutor()
            future.set_result(None)
        else:
            future.set_result(solve(chunk))
        return future


@given(st.sets(st.integers(0, 99), max_size=4))
def test_only_the_problems_that_kill_their_workers_are_lost(deadly):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(dispatch, "SHARES", 0.25)
        batch = minimize_batch(
            lambda x, a: (x[0] - a) ** 2, 0, tol=1e-3, batch_args=range(100), workers=Mortal(deadly)
        )
    assert set(np.flatnonzero(~batch.success)) == deadly


def test_what_was_done_is_kept_when_the_users_executor_breaks():
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as executor:
        with pytest.raises(TypeError, match="cannot be sent to another process"):
            minimize_batch(c_function("rosenbrock"), starts(1), workers=executor)
        batch = minimize_batch(exits_at_two, 0.5, batch_args=range(30), workers=executor)
    assert batch.success.tolist() == [True] * 2 + [False] * 28
    assert "its worker died" in batch.error[2]
    assert "the workers kept dying" in batch.error[29]


def test_the_best_is_the_lowest_success():
    def wells(x):
        return -1e6 * x[0] if x[0] > 50 else (x[0] ** 2 - 1) ** 2 + x[0] / 4

    batch = minimize_batch(wells, [[2], [100], [-2]])
    assert batch.fun[1] < batch.fun[2] < batch.fun[0]
    assert (batch.best.index, batch.best.fun, batch.best.verdict) == (2, batch.fun[2], "minimum")
    assert batch.best.x.tolist() == batch.x[2].tolist()
    stopped = minimize_batch(wells, [[2], [-1.5]], options={"maxiter": 0})
    assert (stopped.best.index, stopped.best.success) == (1, False)
    assert minimize_batch(lambda x: np.nan, [[0]]).best is None


def test_starts_may_be_unaligned_as_they_are_after_a_network():
    points = np.frombuffer(bytes(1) + starts(2).tobytes(), offset=1).reshape(2, 2)
    assert_matches(minimize_batch(rosenbrock, points), [minimize(rosenbrock, x0) for x0 in points])


def test_an_empty_batch_is_empty():
    batch = minimize_batch(rosenbrock, np.empty((0, 2)), workers=2)
    assert (batch.x.shape, batch.success.shape, batch.best) == ((0, 2), (0,), None)


def blas_threads():
    return {each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas"}


@pytest.mark.parametrize("workers", [1, "threads"])
def test_blas_has_one_thread_during_a_batch_and_its_own_afterwards(workers):
    seen = []

    def watching(x):
        seen.append(blas_threads())
        raise OSError

    with threadpool_limits(2, "blas"), ThreadPoolExecutor(2) as pool:
        before = blas_threads()
        minimize_batch(watching, starts(3), workers=pool if workers == "threads" else workers)
        assert blas_threads() == before
    assert all(threads <= {1} for threads in seen)
    assert len(seen) == 3


def test_a_batch_is_held_in_arrays():
    k, function = 50_000, c_function("rosenbrock")
    points, options = starts(k), {"maxiter": 1}
    minimize_batch(function, points[:1], jac=True, options=options)
    tracemalloc.start()
    try:
        batch = minimize_batch(function, points, jac=True, options=options, workers=2)
        held, blocks = tracemalloc.get_traced_memory()[0], len(tracemalloc.take_snapshot().traces)
    finally:
        tracemalloc.stop()
    assert batch.nit.tolist() == [1] * k
    assert held < 120 * k
    assert blocks < k / 20


@pytest.mark.parametrize("progress", [True, False])
def test_progress_shows_on_a_terminal_alone(progress, monkeypatch, capfd):
    monkeypatch.setattr(status_line, "PATIENCE", 0)
    monkeypatch.setattr(status_line, "INTERVAL", 0)
    minimize_batch(c_function("rosenbrock"), starts(3), progress=progress)
    assert capfd.readouterr() == ("", "")
    screen, terminal = os.openpty()
    with open(terminal, "w") as stream, open(screen, "rb", buffering=0) as shown:
        with monkeypatch.context() as patch:
            patch.setattr(sys, "stderr", stream)
            minimize_batch(c_function("rosenbrock"), starts(3), progress=progress)
        print("end", file=stream, flush=True)
        text = shown.readline().decode()
    assert ("2 of 3 problems" in text) == progress


def test_a_batch_may_run_inside_a_batch():
    def profile(a):
        return minimize_batch(c_function("rosenbrock"), starts(2), a, jac=True, workers=2).best.x[1]

    batch = minimize_batch(lambda a: (profile(a) - 4) ** 2, [[1.5]], tol=1e-6)
    assert_close(batch.x, [[2]], 1e-6)


def test_an_unknown_option_warns_once_at_the_caller():
    with pytest.warns(OptimizeWarning, match="max_iter") as caught:
        minimize_batch(rosenbrock, starts(3), options={"max_iter": 1, "maxfun": 5})
    assert [warning.filename for warning in caught] == [__file__]


@pytest.mark.parametrize(
    ("arguments", "error", "words"),
    [
        ({"starts": X0}, ValueError, r"a row for each problem, but its shape is \(2,\)"),
        ({"starts": [[0, 1], [np.nan, 1]]}, ValueError, r"starts\[1, 0\] is nan"),
        ({"starts": [[0, 1], [1]]}, TypeError, "starts must be"),
        ({"batch_args": [1, 2]}, ValueError, "2 rows, as batch_args has"),
        ({"batch_args": ([1, 2, 3], [1])}, ValueError, r"one length, but they have \[3, 1\]"),
        ({"batch_args": 2.0}, TypeError, "batch_args must hold arrays or lists"),
        ({"fun": None}, TypeError, "fun must be callable"),
        ({"jac": "4-point"}, ValueError, "jac must be"),
        ({"hess": "4-point"}, ValueError, "hess must be"),
        ({"method": "best"}, ValueError, "method must be"),
        ({"options": {"eps": [1, 1, 1]}}, ValueError, "eps"),
        ({"options": {"checkpoint": "file"}}, ValueError, "checkpoint'. cannot be used in a batch"),
        ({"options": {"workers": 2}}, ValueError, "workers'. cannot be used in a batch"),
        ({"workers": 0}, ValueError, "workers must be from 1"),
        ({"workers": 10**6}, ValueError, "workers must be from 1"),
        ({"workers": "two"}, TypeError, "workers must be a count"),
        ({"workers": ThreadPoolExecutor}, TypeError, "workers must be a count"),
        ({"workers": lambda function, items: []}, ValueError, "a result for each"),
    ],
)
def test_bad_input_is_refused_before_any_solve(arguments, error, words):
    calls = []
    with pytest.raises(error, match=words):
        minimize_batch(**{"fun": calls.append, "starts": starts(3)} | arguments)
    assert not calls


def test_a_library_that_is_loaded_later_is_looked_for(tmp_path):
    known = one_blas_thread.libraries()
    ctypes.CDLL(shutil.copy(cqnam_core.__file__, tmp_path))
    assert one_blas_thread.libraries() is not known
