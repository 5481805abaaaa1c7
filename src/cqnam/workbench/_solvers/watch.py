"""Counting and timing a solver from outside, so that all solvers are measured alike."""

import copy
import math
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np

from cqnam._checks import Array, real_array
from cqnam.problems import Problem


class OutOfTime(BaseException):
    """Ends a run from within its function. It is no `Exception`, which a solver might catch."""


class Watch:
    """Hands a solver a problem's functions, and keeps their counts and the solver's clock.

    What the workbench evaluates for its own records is neither counted nor timed.
    """

    def __init__(self, problem: Problem, time_limit: float = math.inf) -> None:
        self.problem = problem
        self.counts = {"nfev": 0, "njev": 0, "nhev": 0, "ncev": 0}
        self.function_seconds = self.paused_seconds = 0.0
        self.began = time.perf_counter()
        self.deadline = self.began + time_limit
        self.latest: tuple[bytes, Any] = b"", None  # the last point given to `fun`, and its value

    @property
    def calls(self) -> int:
        """Of the objective and its derivatives."""
        return self.counts["nfev"] + self.counts["njev"] + self.counts["nhev"]

    def seconds(self) -> float:
        return time.perf_counter() - self.began - self.paused_seconds

    def overdue(self) -> bool:
        return time.perf_counter() > self.deadline

    @contextmanager
    def paused(self) -> Iterator[float]:
        """Stop the solver's clock, and give its reading."""
        reading = self.seconds()
        try:
            yield reading
        finally:
            self.paused_seconds += self.seconds() - reading

    def counting(self, arguments: dict[str, Any]) -> dict[str, Any]:
        """The arguments of `minimize`, with each function counted."""
        watched = arguments | {"fun": self.counted("nfev", self.remembered)}
        for name, count in (("jac", "njev"), ("hess", "nhev")):
            if name in arguments:
                watched[name] = self.counted(count, arguments[name])
        if "constraints" in arguments:
            watched["constraints"] = list(map(self.counted_constraint, arguments["constraints"]))
        return watched

    def counted_constraint(self, constraint: Any) -> Any:
        twin = dict(constraint) if isinstance(constraint, Mapping) else copy.copy(constraint)
        parts = twin if isinstance(twin, dict) else vars(twin)
        for name in ("fun", "jac", "hess"):
            if callable(parts.get(name)):
                parts[name] = self.counted("ncev", parts[name])
        return twin

    def counted(self, count: str, function: Callable[..., Any]) -> Callable[..., Any]:
        def call(*arguments: Any) -> Any:
            began = time.perf_counter()
            if began > self.deadline:
                raise OutOfTime
            self.counts[count] += 1
            try:
                return function(*arguments)
            finally:
                self.function_seconds += time.perf_counter() - began

        return call

    def remembered(self, x: Any) -> Any:
        key = np.asarray(x).tobytes()
        value = self.problem.fun(x)
        self.latest = (key, value) if isinstance(value, float) else (b"", None)
        return value

    def point(self, x: Any) -> Array:
        """A copy of what a solver gave as a point."""
        point = real_array("the solver's x", x)
        if point.size != self.problem.n:
            raise ValueError(
                f"the solver's x must have {self.problem.n} entries, but its shape is {point.shape}"
            )
        return point.flatten()

    def within_bounds(self, x: Array) -> Array:
        return x if self.problem.bounds is None else x.clip(*self.problem.bounds.T)

    def measure(self, x: Array) -> tuple[float, float]:
        """The problem's own value and violation at x, whatever the solver says they are.

        The functions need not be defined beyond the bounds, so they get the nearest point within.
        """
        if not np.isfinite(x).all():
            return math.nan, math.nan
        problem, (key, value), inside = self.problem, self.latest, self.within_bounds(x)
        violation = np.abs(x - inside).max()
        if problem.constraints:
            violation = np.maximum(violation, problem.violation(inside))
        if key != inside.tobytes():
            value = real_array("the value of fun", problem.fun(inside.copy())).item()
        return float(value), float(violation)
