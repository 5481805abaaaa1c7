"""A smooth function made of f and c, which one of the core's solvers minimises."""

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np

from cqnam._checks import Array
from cqnam._constrained.shared.constants import EPS
from cqnam._constrained.shared.scaled import Iterate, Sample, Scaled
from cqnam._constrained.shared.violation import violation
from cqnam_core.control import Goal, Method, Run
from cqnam_core.examine import BoxView
from cqnam_core.objective import Meter, Objective, PythonFunction, Restriction

STRAYED = 10  # a violation this many times the first, or this far above 1, shows too weak a penalty
FAR = 30  # times the size of x: a solve pauses there, so that the outer run can see a divergence


class Subproblem(ABC):
    """A function of u, where x = `place(u)`. `point` follows the inner solver's iterates.

    The solver runs under a meter of its own, and its calls reach the user through the problem,
    whose limits and exceptions end it by `Halted`.
    """

    def __init__(self, problem: Scaled, start: Iterate) -> None:
        self.problem, self.point = problem, start
        self.sampled, self.derived = Sample(*start[:3]), start  # the last of each kind
        self.horizon = FAR * np.abs(start.x).max(initial=1)
        self.worst = STRAYED * max(1, violation(problem, start))
        self.unfinished = False  # whether the solve ended before it had converged or stalled

    @abstractmethod
    def place(self, u: Array) -> Array: ...

    @abstractmethod
    def merit(self, sample: Sample) -> float: ...

    @abstractmethod
    def slope(self, point: Iterate) -> Array:
        """The merit's gradient by u."""

    def is_defined(self, x: Array) -> bool:
        """Whether f is worth calling at x."""
        return True

    def has_strayed(self) -> bool:
        return violation(self.problem, self.point) > self.worst

    def should_pause(self) -> bool:
        return self.has_strayed() or bool(np.abs(self.point.x).max() > self.horizon)

    def noise(self, v: Array) -> float:
        """The least significant change in f + v·c."""
        tolerance, errors = self.problem.rounding()
        of_x = EPS * np.abs(self.point.g) @ np.abs(self.point.x)
        return float(tolerance + of_x + 4 * np.abs(v) @ errors)

    def minimise(
        self,
        make: Callable[[Objective, Goal], Method],
        start: Array,
        noise: float,
        tolerance: float,
        most: int,
    ) -> Iterate:
        """Go on until the gradient is within the tolerance, or for `most` iterations."""
        meter, size = Meter(), start.size
        objective = Restriction(PythonFunction(meter, size, self.value, self.gradient))
        objective.inherit(True, noise, np.zeros(size))  # the outer run checks the derivatives
        method = make(objective, Goal(most, tolerance))
        Run(BoxView(method), self.observe).minimise(start)
        self.unfinished = method.monitor.nit >= most or self.should_pause()
        return self.point

    def observe(self, u: Array, value: float, gradient: Array, optimality: float) -> None:
        self.point = self.iterate_at(u) or self.point
        if self.should_pause():
            raise StopIteration

    def value(self, u: Array) -> float:
        sample = self.sample_at(self.place(u))
        return np.nan if sample is None else self.merit(sample)

    def gradient(self, u: Array) -> Array:
        point = self.iterate_at(u)
        return np.full(u.size, np.nan) if point is None else self.slope(point)

    def sample_at(self, x: Array) -> Sample | None:
        if (x != self.sampled.x).any():
            if not self.is_defined(x) or (sample := self.problem.sample(x)) is None:
                return None
            self.sampled = sample
        return self.sampled

    def iterate_at(self, u: Array) -> Iterate | None:
        x = self.place(u)
        if (x != self.derived.x).any():
            sample = self.sample_at(x)
            if sample is None or (point := self.problem.differentiate(sample)) is None:
                return None
            self.derived = point
        return self.derived
