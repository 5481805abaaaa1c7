"""`workers` for the points of differences and stencils, and a cluster of Dask's."""

import logging
import multiprocessing
import os
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from compiled import X0, c_function, hyperbola, rosenbrock
from support import CENTRE, START, Spy, assert_close, assert_same_run, bowl, is_running, until

from cqnam import curve_fit, curve_fit_batch, least_squares, minimize, minimize_batch, problems
from cqnam._running.workers import Pool, is_death

DATA = 3 / (2 + np.arange(6.0)) + 0.01 * np.cos(np.arange(6.0))


class Map:
    """A map that notes how many points it gets each time."""

    def __init__(self):
        self.sizes = []

    def __call__(self, function, points):
        self.sizes.append(len(points))
        return map(function, points)


@pytest.mark.parametrize("jac", [None, "3-point", "cs"])
def test_workers_change_nothing_in_the_run(method, jac):
    workers, fun, options = Map(), Spy(bowl), {"maxiter": 30}
    result = minimize(fun, START, method=method, jac=jac, options=options | {"workers": workers})
    assert_same_run(result, minimize(bowl, START, method=method, jac=jac, options=options))
    assert result.nfev == fun.calls
    assert sum(workers.sizes) >= 3 * result.njev


@pytest.mark.parametrize("bounded", [False, True])
def test_nearly_all_calls_go_to_the_workers_and_none_leaves_the_bounds(bounded):
    workers, fun = Map(), Spy(lambda x: np.sum(np.cosh(x - np.arange(20) / 10)))
    bounds = [(0.5, 1.5)] * 19 + [(1, 1)] if bounded else None
    result = minimize(fun, np.ones(20), bounds=bounds, options={"workers": workers})
    assert_same_run(result, minimize(fun.function, np.ones(20), bounds=bounds))
    assert result.nfev == fun.calls
    assert sum(workers.sizes) > (0.7 if bounded else 0.9) * fun.calls
    assert not bounded or 0.5 <= np.min(fun.points) <= np.max(fun.points) <= 1.5


def test_the_papers_stencils_go_to_the_workers_even_with_a_gradient():
    problem, workers = problems.get("extended-powell", 4), Map()
    arguments = {"method": "cqnam-paper", "jac": problem.jac}
    result = minimize(problem.fun, problem.x0, options={"workers": workers}, **arguments)
    assert_same_run(result, minimize(problem.fun, problem.x0, **arguments))
    assert max(workers.sizes) == 4


def test_the_points_of_a_gradient_are_evaluated_at_the_same_time():
    meeting = threading.Barrier(3, timeout=60)

    def fun(x):
        if threading.current_thread() is not threading.main_thread():
            meeting.wait()
        return bowl(x)

    with ThreadPoolExecutor(3) as pool:
        options = {"workers": pool, "maxiter": 2}
        assert minimize(fun, START, method="bfgs", jac="2-point", options=options).njev >= 3


def test_a_count_starts_processes_and_ends_them():
    parent, here = os.getpid(), []

    def fun(x, shift):
        here.append(os.getpid() == parent)
        return bowl(x - shift)

    result = minimize(fun, START, (1,), tol=1e-4, options={"workers": 2})
    assert 0 < len(here) < result.nfev / 2
    assert_same_run(result, minimize(fun, START, (1,), tol=1e-4))
    assert not multiprocessing.active_children()


SLEEPING_WORKERS = """
import os, pathlib, sys, time
import cqnam

parent, folder = os.getpid(), pathlib.Path(sys.argv[1])

def fun(x):
    if os.getpid() != parent:
        (folder / str(os.getpid())).touch()
        time.sleep(600)
    return x @ x

"""


@pytest.mark.skipif(os.name != "posix", reason="needs signals")
@pytest.mark.parametrize("stop", ["SIGTERM", "SIGKILL"])
@pytest.mark.parametrize(
    "call",
    ["minimize(fun, [1, 2], options={'workers': 2})", "minimize_batch(fun, [[1], [2]], workers=2)"],
    ids=["solve", "batch"],
)
def test_busy_processes_end_when_their_parent_is_terminated(call, stop, tmp_path):
    def running():
        return [pid for file in tmp_path.iterdir() if is_running(pid := int(file.name))]

    command = [sys.executable, "-c", f"{SLEEPING_WORKERS}cqnam.{call}", tmp_path]
    with subprocess.Popen(command) as parent:
        try:
            until(lambda: len(running()) == 2 or parent.poll() is not None)
            parent.send_signal(getattr(signal, stop))
            assert parent.wait() == -getattr(signal, stop)
            until(lambda: not running())
        finally:
            parent.kill()
            for pid in running():
                os.kill(pid, signal.SIGKILL)


def test_a_compiled_function_gets_threads():
    function = c_function("rosenbrock")
    assert_same_run(minimize(function, X0, 2, options={"workers": 2}), minimize(function, X0, 2))
    arguments = {"fun": c_function("hyperbola"), "x0": [1, 1], "args": (DATA,), "n_residuals": 6}
    assert (
        least_squares(workers=-1, **arguments).x.tolist() == least_squares(**arguments).x.tolist()
    )


def test_calls_are_counted_and_the_path_kept_where_f_ends():
    fun = Spy(lambda x: np.nan if x[0] > 0.5 or x[1] < -1 else bowl(x))
    result = minimize(fun, [0, 0, 0], options={"workers": map})
    assert result.x.tolist() == minimize(fun.function, [0, 0, 0]).x.tolist()
    assert result.nfev == fun.calls


@pytest.mark.parametrize("maxfev", range(1, 12))
def test_workers_keep_to_maxfev(maxfev):
    fun = Spy(bowl)
    assert minimize(fun, START, options={"workers": map, "maxfev": maxfev}).nfev == maxfev
    assert fun.calls == maxfev


def test_an_exception_in_a_worker_comes_out():
    error = ZeroDivisionError("the user's")

    def fun(x):
        if threading.current_thread() is not threading.main_thread():
            raise error
        return bowl(x)

    with ThreadPoolExecutor(2) as pool, pytest.raises(ZeroDivisionError) as caught:
        minimize(fun, START, options={"workers": pool})
    assert caught.value is error


@pytest.mark.parametrize("jac", [None, "3-point", "cs"])
@pytest.mark.parametrize("bounds", [(-np.inf, np.inf), (1, [2.5, 1.5])])
def test_a_fit_spreads_its_jacobian(jac, bounds):
    workers, out = Map(), {float: np.empty(6), complex: np.empty(6, complex)}

    def overwriting(x):
        buffer = out[type(x.item(0))]
        buffer[:] = hyperbola(x, DATA)
        return buffer

    fun = Spy(overwriting)
    result = least_squares(fun, [1, 1], jac, bounds, workers=workers)
    expected = least_squares(overwriting, [1, 1], jac, bounds)
    for name in ("x", "jac", "nfev", "njev"):
        np.testing.assert_array_equal(result[name], expected[name])
    assert result.nfev == fun.calls
    assert sum(workers.sizes) >= 2 * result.njev


def test_curve_fit_spreads_its_jacobian():
    workers, arguments = Map(), (lambda t, a, b: a / (b + t), np.arange(6), DATA)
    for found, expected in zip(
        curve_fit(*arguments, workers=workers), curve_fit(*arguments), strict=True
    ):
        assert_close(found, expected, 1e-5)
    assert workers.sizes


@pytest.fixture(scope="module")
def client():
    distributed = pytest.importorskip("distributed")
    settings = {
        # A worker that is forked from a server, with Dask loaded, soon replaces one that has died.
        "distributed.worker.multiprocessing-method": "forkserver",
        # This long after a death, Dask retires the worker if it is down, even from a later death.
        # With both retired, tasks would wait for ever.
        "distributed.deploy.lost-worker-timeout": "1h",
        # The scheduler may try for this long to fetch a result from a dead worker.
        "distributed.comm.timeouts.connect": "5s",
    }
    with (
        pytest.importorskip("dask").config.set(settings),
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"allowed_failures": 1, "dashboard_address": "127.0.0.1:0"},
            memory_limit=0,
            silence_logs=logging.CRITICAL,
        ) as cluster,
        distributed.Client(cluster, timeout=120) as client,
    ):
        yield client


def test_a_cluster_takes_the_points_of_a_gradient(client):
    expected = minimize(bowl, START, tol=1e-2)
    assert_close(expected.x, CENTRE, 1e-2)
    for workers in (client, client.get_executor(), client.map):
        assert_same_run(minimize(bowl, START, tol=1e-2, options={"workers": workers}), expected)


@pytest.mark.parametrize(("task_seconds", "tasks"), [(1e9, 2), (1e-12, 21)])
def test_a_cluster_gets_a_task_for_each_thread_unless_calls_are_long(
    client, monkeypatch, task_seconds, tasks
):
    sizes, submit = [], client.submit

    def noting(function, points, **keywords):
        sizes.append(len(points))
        return submit(function, points, **keywords)

    monkeypatch.setattr(client, "submit", noting)
    monkeypatch.setattr("cqnam._running.workers.TASK_SECONDS", task_seconds)
    arguments = (lambda x: np.cosh(x).sum(), np.linspace(1, 2, 21), (), "bfgs", "2-point")
    result = minimize(*arguments, options={"maxiter": 0, "workers": client})
    assert result.jac.tolist() == minimize(*arguments, options={"maxiter": 0}).jac.tolist()
    assert (len(sizes), sum(sizes), result.nfev) == (tasks, 21, 22)
    assert max(sizes) - min(sizes) <= 1


def test_a_cluster_takes_the_rows_of_a_batch_of_fits(client, rng):
    t = np.linspace(0, 4, 20)
    rows = 3 * np.exp(-t) + 0.1 * rng.standard_normal((50, 20))
    rows[1], rows[2] = np.nan, 0
    arguments = (lambda t, a, k: a * np.exp(-k * t), t, rows, [2, 2])
    fits, expected = curve_fit_batch(*arguments, workers=client), curve_fit_batch(*arguments)
    for name in expected:
        np.testing.assert_array_equal(fits[name], expected[name], name)


def test_an_exception_on_a_cluster_comes_out(client):
    with pytest.raises(ZeroDivisionError):
        minimize(lambda x: 1 / int(x[2] == 1), np.ones(4), options={"workers": client})


@pytest.mark.parametrize("as_executor", [False, True])
def test_a_task_ends_if_its_result_is_lost_and_then_its_workers_die(client, tmp_path, as_executor):
    token = tmp_path / "died"

    class DeadlyToFetch:
        def __reduce__(self):
            token.touch()
            os._exit(1)

    def deadly(item):
        return os._exit(1) if token.exists() else DeadlyToFetch()

    with Pool(client.get_executor() if as_executor else client, threads=False) as pool:
        [future] = pool.submit(deadly, [0])
        assert is_death(future.exception(timeout=180))


def test_a_clusters_worker_may_die_once_or_at_every_try_of_one_problem(client, tmp_path):
    parent, token = os.getpid(), tmp_path / "died"

    def deadly(x, a):
        if os.getpid() != parent and (a == 9 or (a == 2 and not token.exists())):
            token.touch()
            os._exit(1)
        return rosenbrock(x, a)

    batch = minimize_batch(deadly, X0, batch_args=range(10), workers=client)
    assert token.exists()
    assert batch.x[:9].tolist() == minimize_batch(deadly, X0, batch_args=range(9)).x.tolist()
    assert batch.error.tolist() == [None] * 9 + ["its worker died (KilledWorker)"]
