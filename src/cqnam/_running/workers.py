"""The forms of `workers`, behind one interface."""

import math
from collections.abc import Callable, Collection, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Executor, Future, ThreadPoolExecutor
from contextlib import ExitStack, suppress
from importlib import import_module
from queue import Empty, SimpleQueue
from typing import Any, Self

from cqnam._methods.options import check_workers
from cqnam._running.cluster import ClusterExecutor
from cqnam._running.processes import cores, end_with_parent, thread_limits
from cqnam._running.status_line import INTERVAL

# A cluster's task costs tens of milliseconds, which is under 1% of this. A longer one would delay
# `maxtime`, and lose more work with its worker.
TASK_SECONDS = 5


def cluster_threads(client: Any) -> int:
    return int(sum(client.nthreads().values()))


def is_death(error: BaseException) -> bool:
    """Whether an executor is saying that a worker has died, in Python's words or in Dask's."""
    return isinstance(error, BrokenExecutor) or type(error).__name__ == "KilledWorker"


def as_finished(
    futures: Collection[Future[Any]], refresh: Callable[[], None]
) -> Iterator[Future[Any]]:
    """Each future once it is done. Meanwhile `refresh` is called as often as progress is drawn."""
    finished: SimpleQueue[Future[Any]] = SimpleQueue()
    for future in futures:
        future.add_done_callback(finished.put)
    left = len(futures)
    while left:
        with suppress(Empty):
            yield finished.get(timeout=INTERVAL)
            left -= 1
        refresh()


class Pool:
    """Runs calls on `workers`. A count starts that many `threads`, or processes, at the first call.

    Leaving it cancels the calls that have not begun, and ends the workers that it started.
    """

    def __init__(self, workers: Any, threads: bool) -> None:
        workers = check_workers("workers", workers)
        workers = 1 if workers is None else workers
        self.threads = threads
        self.count: int | None = None  # unless the workers are the user's
        self.executor: Executor | None = None
        self.map: Callable[..., Any] | None = None
        self.client: Any = None  # Dask's
        self.unfinished: set[Future[Any]] = set()
        self.pipe = ExitStack()  # holds open the pipe that our processes watch
        client = getattr(workers, "__self__", workers)  # Dask's `client.map` gives no results
        if isinstance(workers, int):
            self.count = cores() if workers == -1 else workers
            self.map = map if self.count == 1 else None
        elif hasattr(client, "get_executor"):
            self.client, self.executor = client, ClusterExecutor(client, pure=False)
        elif type(workers).__module__ == "distributed.cfexecutor":
            self.executor = ClusterExecutor(workers._client, **workers._kwargs)
        elif hasattr(workers, "submit"):
            self.executor = workers
        else:
            self.map = workers

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        if self.count is None:
            for future in list(self.unfinished):
                future.cancel()
        self.dismiss()

    def tasks_for(self, calls: int, seconds: float) -> int:
        """Into how many tasks to divide calls that take about so many seconds each.

        On a cluster each thread gets as few as it can. Elsewhere a task costs next to nothing.
        """
        threads = 0 if self.client is None else cluster_threads(self.client)
        if not threads:
            return calls
        return min(calls, threads * max(math.ceil(calls * seconds / threads / TASK_SECONDS), 1))

    def submit(self, function: Callable[[Any], Any], items: Sequence[Any]) -> list[Future[Any]]:
        """A future for each item. Those from a map are done already."""
        if self.map is not None:
            return [settled(result) for result in self.mapped(function, items)]
        if self.executor is None:
            self.executor = self.start()
        futures = []
        for item in items:
            try:
                future = self.executor.submit(function, item)
            except BrokenExecutor as error:
                future = Future()
                future.set_exception(error)
            self.unfinished.add(future)
            future.add_done_callback(self.unfinished.discard)
            futures.append(future)
        return futures

    def mapped(self, function: Callable[[Any], Any], items: Sequence[Any]) -> Iterator[Any]:
        assert self.map is not None
        results = iter(self.map(function, items))
        for done in range(len(items)):
            try:
                yield next(results)
            except StopIteration:
                raise ValueError(
                    f"workers must return a result for each of {len(items)} items, as map does, "
                    f"but it returned {done}"
                ) from None

    def start(self) -> Executor:
        assert self.count is not None
        if self.threads:
            return ThreadPoolExecutor(self.count, "cqnam")
        from multiprocessing import Pipe

        limits = thread_limits(max(cores() // self.count, 1))
        reader, _ = map(self.pipe.enter_context, Pipe(duplex=False))
        executor: Executor = import_module("loky").ProcessPoolExecutor(
            self.count, initializer=end_with_parent, initargs=(reader.recv_bytes,), env=limits
        )
        return executor

    def dismiss(self) -> None:
        """End the workers, if they are our own. The next call starts new ones."""
        if self.count is not None and self.executor is not None:
            executor: Any = self.executor
            self.executor = None
            if self.threads:
                executor.shutdown(cancel_futures=True)
            else:
                with self.pipe:
                    executor.shutdown(kill_workers=bool(self.unfinished))


def settled(result: Any) -> Future[Any]:
    future: Future[Any] = Future()
    future.set_result(result)
    return future
