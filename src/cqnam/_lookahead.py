"""Evaluating the points of a difference gradient or a stencil at the same time."""

from collections.abc import Callable
from contextlib import ExitStack
from typing import TYPE_CHECKING, Any

import numpy as np

from cqnam._checks import Array
from cqnam_core.objective.meter import Meter

if TYPE_CHECKING:
    from concurrent.futures import Future

    from cqnam._workers import Pool


class Lookahead:
    """Stands in for a function of x, and has workers start on the points that it is told to expect.

    The solver still asks for one value after another, so its path is that of a run without
    workers. A point that was not expected is evaluated on the spot.
    """

    def __init__(self, function: Callable[[Array], Any], pool: "Pool") -> None:
        self.function, self.pool = function, pool
        self.started: dict[bytes, Future[Any]] = {}
        self.is_known: Callable[[Array], bool] = lambda x: False  # from a checkpoint

    def expect(self, points: list[Array]) -> None:
        new = {x.tobytes(): x for x in points if not self.is_known(x)}
        new = {key: x for key, x in new.items() if key not in self.started}
        if new:
            futures = self.pool.submit(Copying(self.function), list(new.values()))
            self.started.update(zip(new, futures, strict=True))

    def __call__(self, x: Array) -> Any:
        future = self.started.pop(x.tobytes(), None) if self.started else None
        return self.function(x) if future is None else future.result()

    def unused(self) -> int:
        """How many calls were made in vain, as happens where one point is not finite."""
        return sum(not future.cancel() for future in self.started.values())


def spread(
    function: Callable[[Array], Any], workers: Any, threads: bool, meter: Meter, stack: ExitStack
) -> Lookahead:
    """The function on `workers`, for the run that has this meter, until the stack is closed."""
    from cqnam._workers import Pool

    meter.lookahead = lookahead = Lookahead(function, stack.enter_context(Pool(workers, threads)))
    return lookahead


class WithArguments:
    """A function with its last arguments bound. Unlike a closure, it can be pickled."""

    def __init__(self, function: Callable[..., Any], /, *args: Any, **kwargs: Any) -> None:
        self.function, self.args, self.kwargs = function, args, kwargs

    def __call__(self, *first: Any) -> Any:
        return self.function(*first, *self.args, **self.kwargs)


class Copying:
    """Keeps the promises in a worker: a writable array goes in, and a copy comes out."""

    def __init__(self, function: Callable[[Array], Any]) -> None:
        self.function = function

    def __call__(self, x: Array) -> Any:
        returned = self.function(x.copy())
        return tuple(map(copied, returned)) if type(returned) is tuple else copied(returned)


def copied(value: Any) -> Any:
    return value.copy() if isinstance(value, np.ndarray | list) else value
