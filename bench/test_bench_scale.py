"""Compiled objectives, batches, workers and checkpoints, each beside the plain way."""

import ctypes
import subprocess
import time
from contextlib import contextmanager
from functools import cache
from pathlib import Path

import numpy as np
import pytest
import scipy.optimize

import cqnam

STARTS = np.array([-1.2, 1]) + 0.1 * np.random.default_rng(0).standard_normal((20_000, 2))
LEAST_GAIN = 1.7  # of two workers over one
SECONDS_A_CALL = 0.2


@pytest.fixture(scope="module")
def compiled(tmp_path_factory):
    source = Path(__file__).parents[1] / "tests" / "downstream" / "functions.c"
    library = tmp_path_factory.mktemp("build") / "functions.so"
    subprocess.run(["cc", "-O2", "-shared", "-fPIC", source, "-o", library], check=True)
    doubles = ctypes.POINTER(ctypes.c_double)
    kind = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_int, *[doubles] * 3, ctypes.c_void_p)
    return scipy.LowLevelCallable(kind(("rosenbrock", ctypes.CDLL(library))))


def rosenbrock(x):
    a, b = x.tolist()
    r, s = b - a * a, 1 - a
    return 100 * r * r + s * s, np.array([-400 * r * a - 2 * s, 200 * r])


@pytest.mark.parametrize("who", ["compiled", "python", "checkpoint", "scipy-bfgs"])
def test_one_solve(benchmark, who, compiled, tmp_path):
    def recorded(fun, x0, jac):
        (tmp_path / "run").unlink(missing_ok=True)
        return cqnam.minimize(fun, x0, jac=jac, options={"checkpoint": tmp_path / "run"})

    solve = {"checkpoint": recorded, "scipy-bfgs": scipy.optimize.minimize}.get(who, cqnam.minimize)
    result = benchmark(solve, compiled if who == "compiled" else rosenbrock, STARTS[0], jac=True)
    assert np.abs(result.x - 1).max() < 1e-4


@pytest.mark.parametrize("who", [1, 2], ids=["one-thread", "two-threads"])
def test_compiled_batch(benchmark, who, compiled):
    batch = benchmark(cqnam.minimize_batch, compiled, STARTS, jac=True, workers=who)
    assert np.abs(batch.x - 1).max() < 1e-8


def slow(x):
    """A bowl that keeps a core busy for a while, as a simulation would."""
    end = time.thread_time() + SECONDS_A_CALL
    while time.thread_time() < end:
        pass
    return np.cosh(x - 1).sum()


JOBS = {
    "gradient": lambda workers: cqnam.minimize(
        slow, np.linspace(0, 3, 40), options={"maxiter": 3, "workers": workers}
    ),
    "batch": lambda workers: cqnam.minimize_batch(
        slow, STARTS[:20], options={"maxfev": 8}, workers=workers
    ),
}


@cache
def by_one_worker(job):
    began = time.perf_counter()
    return JOBS[job](1), time.perf_counter() - began


@pytest.mark.parametrize("who", ["count", "dask"])
@pytest.mark.parametrize("job", JOBS)
def test_two_workers(benchmark, job, who):
    """This needs two idle cores. Only a count pays for starting its processes."""
    if benchmark.disabled:
        pytest.skip("it is a comparison of times")
    expected, alone = by_one_worker(job)
    with workers_for(who) as workers:
        found = benchmark.pedantic(JOBS[job], (workers,))
    benchmark.extra_info["gain"] = gain = alone / benchmark.stats["min"]
    print(f"two workers over one, {job} by {who}: {gain:.2f}")
    assert np.array_equal(found.x, expected.x)
    assert gain >= LEAST_GAIN


@contextmanager
def workers_for(who):
    if who == "count":
        yield 2
        return
    distributed = pytest.importorskip("distributed")
    local = {"host": "127.0.0.1", "dashboard_address": None}
    local["scheduler_kwargs"] = {"dashboard_address": "127.0.0.1:0"}
    with distributed.Client(n_workers=2, threads_per_worker=1, **local) as client:
        cqnam.minimize_batch(
            slow, STARTS[:8], options={"maxfev": 1}, workers=client
        )  # so that they import
        yield client
