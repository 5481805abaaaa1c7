"""The functions that SciPy's code calls, which keep the promises made to the user's."""

import math
from dataclasses import dataclass
from typing import Any, NoReturn

import numpy as np

from cqnam._checks import Array
from cqnam._input.bounds import Box
from cqnam._input.observer import Observer
from cqnam._results.conclusion import REASON_OF
from cqnam._results.result import Reason
from cqnam._running.borrowed.rows import Row
from cqnam_core.objective import Gate, Halted

AT_BOUND = 1e-12  # relative; TNC scales its variables, so they reach a bound only to rounding


@dataclass
class Point:
    x: Array
    f: float
    maxcv: float = 0.0
    g: Array | None = None

    def gradient(self) -> Array:
        return np.full(self.x.size, np.nan) if self.g is None else self.g.copy()


class Calls:
    """SciPy sees only the variables that are not fixed, as `z`.

    Whatever ends the run early unwinds SciPy's code as `Halted`. So that code never sees the
    user's exceptions, some of which it would take for its own.
    """

    def __init__(
        self, gate: Gate, start: Array, box: Box | None, rows: list[Row], observer: Observer | None
    ) -> None:
        self.gate, self.start, self.rows, self.observer = gate, start, rows, observer
        far: Array = np.full(start.size, np.inf)
        self.lower, self.upper = box or (-far, far)
        self.free = self.lower < self.upper
        self.recent: list[Point] = []  # the iterate, and the points tried since
        self.first: Point | None = None
        self.best: Point | None = None
        self.nit, self.maxiter = 0, math.inf
        self.feasible_below = 0.0
        self.stopped: Reason | None = None

    def whole(self, z: Array) -> Array:
        x = self.start.copy()
        x[self.free] = z
        return x

    def violation(self, x: Array) -> float:
        beyond_bounds = np.maximum(self.lower - x, x - self.upper).max(initial=0)
        return float(max([beyond_bounds, *(row.violation(x) for row in self.rows)]))

    def point(self, x: Array) -> Point:
        """x with its value, which is infinite if it is not finite."""
        if (known := self.known(x)) is not None:
            return known
        if self.nit >= self.maxiter and self.best is not None:
            self.stop(Reason.MAXITER)
        maxcv, f = self.violation(x), self.gate.value(x)
        point = Point(x, math.inf if math.isnan(f) else f, maxcv)
        self.recent.append(point)
        self.first = self.first or point
        if point.f < math.inf and (self.best is None or self.rank(point) < self.rank(self.best)):
            self.best = point
        return point

    def known(self, x: Array) -> Point | None:
        return next((each for each in reversed(self.recent) if (each.x == x).all()), None)

    def rank(self, point: Point) -> tuple[float, float]:
        return max(point.maxcv, self.feasible_below), point.f

    def differentiate(self, point: Point) -> Array | None:
        """The gradient, if it is finite."""
        if point.g is None and point.f != math.inf:
            point.g = self.gate.gradient(point.x, point.f)
        return point.g

    def free_slopes(self, point: Point) -> Array:
        """The sizes of the gradient's entries, less those that a bound holds back."""
        g = point.gradient()
        gap = np.abs(point.x - np.where(g > 0, self.lower, self.upper))
        return np.where(gap <= AT_BOUND * np.maximum(np.abs(point.x), 1), 0 * g, np.abs(g))

    def report(self, intermediate_result: Any) -> None:
        """SciPy's callback. Some of its methods give the iterate alone, and only to rounding."""
        x = self.whole(getattr(intermediate_result, "x", intermediate_result))
        if hasattr(intermediate_result, "fun"):
            point = self.known(x) or Point(x, float(intermediate_result.fun))
        else:
            point = min(self.recent, key=lambda each: np.abs(each.x - x).max())
        self.nit += 1
        self.recent = [point] if self.known(point.x) else []
        if self.observer is not None and self.gate.call(self.notify, (self.observer, point)):
            self.stop(Reason.CALLBACK)

    def notify(self, observer: Observer, point: Point) -> bool:
        """Whether the user's callback ends the run."""
        try:
            observer(point.x.copy(), point.f, point.gradient(), self.free_slopes(point).max())
        except StopIteration:
            return True
        return False

    def stop(self, reason: Reason) -> NoReturn:
        self.stopped = reason
        raise Halted

    def reason(self) -> Reason:
        """Why the run was halted. An exception counts as the callback's stop."""
        return self.stopped or REASON_OF.get(self.gate.reason, Reason.CALLBACK)
