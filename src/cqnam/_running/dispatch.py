"""Handing a batch's problems to workers, some of which may die."""

import math
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future
from contextlib import ExitStack, contextmanager
from typing import Any, Generic, Protocol, Self, TypeVar

from cqnam._running.blas_threads import one_blas_thread
from cqnam._running.status_line import StatusLine, on_terminal
from cqnam._running.workers import Pool, as_finished, is_death

SHARES = 32  # chunks for each worker, so that all end at about the same time
# A compiled solve can take less time than waking a thread, so threads start on larger chunks: this
# many for each would cover what is left (Polychronopoulos and Kuck, 1987).
THREAD_SHARES = 3
UNKNOWN_WORKERS = 32  # are assumed behind an executor, which does not say how many it has
LARGEST_CHUNK = 4096  # problems, so that the progress shown moves on
HOPELESS = 10  # problems in a row whose workers died; after that the workers are at fault


class Ledger(Protocol):
    """What some problems have come to, in arrays with an entry for each."""

    @property
    def errors(self) -> Any: ...

    def insert(self, problems: range, part: Self) -> None: ...

    def insert_finished(self, problems: range, part: Self) -> None: ...


Records = TypeVar("Records", bound=Ledger)


class Task(Generic[Records]):
    """Some problems of a batch. It is no tuple, since Dask would search one for tasks."""

    records: Records | None = None  # which the caller sees fill, if it shares the process


class Flag:
    """Tells threads that their batch is over. Unlike an Event, it can be pickled with its job."""

    raised = False

    def set(self) -> None:
        self.raised = True

    def is_set(self) -> bool:
        return self.raised


@contextmanager
def at_work(pool: Pool, cancelled: Flag) -> Iterator[None]:
    """The life of a batch's workers. Threads are told to stop before they are waited for."""
    with one_blas_thread(), pool:
        try:
            yield
        finally:
            cancelled.set()


def divide(k: int, pool: Pool) -> Iterator[range]:
    workers, first = pool.count or UNKNOWN_WORKERS, 0
    while first < k:
        share = max(k / SHARES, pool.threads * (k - first) / THREAD_SHARES)
        size = min(math.ceil(share / workers), LARGEST_CHUNK)
        yield range(k)[first : first + size]
        first += size


class Dispatcher(Generic[Records]):
    """Fills `records` with `solve(task_for(problems))`, for chunks of the problems."""

    def __init__(
        self,
        pool: Pool,
        solve: Callable[[Any], Records],
        task_for: Callable[[range], Task[Records]],
        records: Records,
    ) -> None:
        self.pool, self.solve, self.task_for, self.records = pool, solve, task_for, records
        self.done, self.deaths = 0, 0
        self.tasks: dict[range, Task[Records]] = {}  # of the present attempt, until each is kept
        self.waiting: dict[Future[Records], range] = {}
        self.refresh: Callable[[], None] = lambda: None

    def run(self, chunks: Iterable[range], progress: bool, noun: str) -> None:
        """Solve them all, with a status line that counts `noun`."""
        with ExitStack() as stack:
            if progress and on_terminal():
                line = StatusLine(lambda: f"{self.done:,} of {len(self.records.errors):,} {noun}")
                self.refresh = stack.enter_context(line).refresh
            self.solve_all(list(chunks))

    def solve_all(self, chunks: list[range]) -> None:
        while chunks and self.deaths < HOPELESS:
            chunks = list(self.attempt(chunks))
            if chunks:  # a death may take other chunks with it, but the earliest is the likeliest
                self.isolate(chunks.pop(0))
        for chunk in chunks:
            self.abandon(chunk, "it was not solved, since the workers kept dying")

    def attempt(self, chunks: list[range]) -> dict[range, BaseException]:
        """Solve the chunks. Returns, in order, those whose workers died."""
        tasks, lost = [self.task_for(chunk) for chunk in chunks], {}
        self.tasks = dict(zip(chunks, tasks, strict=True))
        if self.pool.map is not None:
            for chunk, part in zip(chunks, self.pool.mapped(self.solve, tasks), strict=True):
                self.keep(chunk, part)
            return {}
        self.waiting = waiting = dict(zip(self.pool.submit(self.solve, tasks), chunks, strict=True))
        for future in as_finished(waiting, self.refresh):
            chunk, error = waiting.pop(future), future.exception()
            if error is not None and is_death(error):
                lost[chunk] = error
            else:
                self.keep(chunk, future.result())
        if lost:
            self.pool.dismiss()
        return {chunk: lost[chunk] for chunk in chunks if chunk in lost}

    def isolate(self, chunk: range) -> None:
        """Solve a chunk with nothing beside it, and halve it until a death has one cause."""
        if self.deaths >= HOPELESS:
            self.abandon(chunk, "it was not solved, since the workers kept dying")
        elif not (lost := self.attempt([chunk])):
            return
        elif len(chunk) > 1:
            self.isolate(chunk[: len(chunk) // 2])
            self.isolate(chunk[len(chunk) // 2 :])
        else:
            self.deaths += 1
            self.abandon(chunk, f"its worker died ({type(lost[chunk]).__name__})")

    def keep(self, chunk: range, part: Records) -> None:
        self.records.insert(chunk, part)
        self.tasks.pop(chunk).records = None
        self.done, self.deaths = self.done + len(chunk), 0
        self.refresh()

    def salvage(self) -> Records:
        """After an exception, add what the workers have finished and we have not yet taken."""
        for chunk, task in self.tasks.items():
            if task.records is not None:
                self.records.insert_finished(chunk, task.records)
        for future, chunk in self.waiting.items():
            if future.done() and not future.cancelled() and future.exception() is None:
                self.records.insert(chunk, future.result())
        return self.records

    def abandon(self, chunk: range, why: str) -> None:
        self.records.errors[chunk.start : chunk.stop] = why
        self.done += len(chunk)
