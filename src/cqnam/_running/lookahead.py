"""Evaluating the points of a difference gradient or a stencil at the same time."""

from collections.abc import Callable
from contextlib import ExitStack
from itertools import pairwise
from time import perf_counter
from typing import TYPE_CHECKING, Any

import numpy as np

from cqnam._checks import Array
from cqnam_core.objective import Meter

if TYPE_CHECKING:
    from concurrent.futures import Future

    from cqnam._running.workers import Pool


class Lookahead:
    """Stands in for a function of x, and has workers start on the points that it is told to expect.

    The solver still asks for one value after another, so its path is that of a run without
    workers. A point that was not expected is evaluated on the spot.
    """

    def __init__(self, function: Callable[[Array], Any], pool: "Pool") -> None:
        self.function, self.pool = function, pool
        self.started: dict[bytes, tuple[Future[list[Any]], int]] = {}  # a task, and a place in it
        self.seconds = 0.0  # that the last call on the spot took
        self.is_known: Callable[[Array], bool] = lambda x: False  # from a checkpoint

    def expect(self, points: list[Array]) -> None:
        by_key = {x.tobytes(): x for x in points if not self.is_known(x)}
        if not (new := [x for key, x in by_key.items() if key not in self.started]):
            return
        tasks = self.pool.tasks_for(len(new), self.seconds)
        edges = (len(new) * task // tasks for task in range(tasks + 1))
        chunks = [new[first:end] for first, end in pairwise(edges)]
        futures = self.pool.submit(Copying(self.function), chunks)
        for chunk, future in zip(chunks, futures, strict=True):
            self.started.update((x.tobytes(), (future, place)) for place, x in enumerate(chunk))

    def __call__(self, x: Array) -> Any:
        if self.started and (found := self.started.pop(x.tobytes(), None)):
            future, place = found
            return future.result()[place]
        began = perf_counter()
        returned = self.function(x)
        self.seconds = perf_counter() - began
        return returned

    def unused(self) -> int:
        """How many calls were made in vain, as happens where one point is not finite.

        Dask's futures say that they are cancelled even while they run, so all that it got count.
        """
        if self.pool.client is not None:
            return len(self.started)
        return sum(not future.cancel() for future, _ in self.started.values())


def spread(
    function: Callable[[Array], Any], workers: Any, threads: bool, meter: Meter, stack: ExitStack
) -> Lookahead:
    """The function on `workers`, for the run that has this meter, until the stack is closed."""
    from cqnam._running.workers import Pool

    meter.lookahead = lookahead = Lookahead(function, stack.enter_context(Pool(workers, threads)))
    return lookahead


class Copying:
    """A worker's task, which keeps the promises: writable arrays go in, and copies come out."""

    def __init__(self, function: Callable[[Array], Any]) -> None:
        self.function = function

    def __call__(self, points: list[Array]) -> list[Any]:
        return [copied(self.function(x.copy())) for x in points]


def copied(value: Any) -> Any:
    if type(value) is tuple:
        return tuple(map(copied, value))
    return value.copy() if isinstance(value, np.ndarray | list) else value
