"""The gradient sampling of Burke, Lewis and Overton (2005).

It steps against the shortest vector in the hull of gradients sampled round x, and lowers the
sampling radius whenever that vector is near enough to zero. Unlike theirs, the samples come from a
box, so that they can keep to the bounds. Older ones that still lie in it are kept, since they cost
nothing. The search starts from the last step's length and may lengthen it, so that f's units do not
matter.
"""

import math
from collections.abc import Generator
from itertools import islice
from typing import NamedTuple

import numpy as np

from cqnam._checks import Array
from cqnam._constrained.sampling.hull import Hull, Step
from cqnam._constrained.shared.scaled import Iterate, Sample, Scaled
from cqnam._constrained.shared.violation import violation

# Radii are relative to each variable's size, or to 1 if that is greater.
SHRINKAGE = 0.1
LEAST_RADIUS = 1e-9
SUCCESS_RADIUS = 3e-6  # stationarity within this is a success; a difference's step is much shorter
LEAST_SIZE = 1e-4  # if all of x is below 1, the least radius shrinks with it, down to this size
FLAT = 1e3  # times f's rounding: a radius over which f changes by less is small enough, too
KEPT = 3  # times the sample's size: the most gradients in the hull, older ones included
FAILURES = 4  # failed searches in a row, after which the radius shrinks
SAMPLING_ARMIJO = 0.1  # the fraction of the predicted reduction that a step must achieve
STILL_STEEP = 0.7  # a full step that achieves this fraction of it is doubled
TRIALS = 60  # in one search
# Times the radius. If so short a step fails, the sample lacks a gradient, and the search ends.
SHORTEST = 1e-2
# A stationary point is tested by descents from this far off, which have returned once they are
# within this fraction of that distance.
DISPLACEMENT, RETURNED = 1e-4, 0.1
RETURN_ITERATIONS = 20
KINKED = 100  # a gradient this many times the hull's measure of optimality shows a kink


class Certificate(NamedTuple):
    """Evidence that x is stationary within a radius."""

    x: Array
    radius: float
    step: Step
    conclusive: bool  # whether the radius is small enough for a success


class Descent:
    """Steepest descent against the sampled gradients, from one radius down to the least."""

    def __init__(
        self, problem: Scaled, start: Iterate, radius: float, size: int, rng: np.random.Generator
    ) -> None:
        self.problem, self.size, self.rng = problem, size, rng
        self.radius, self.penalty = radius, 1.0
        self.certificate: Certificate | None = None
        self.samples: list[Iterate] = []
        self.metric = np.eye(problem.n)
        self.moved = False
        self.set_point(start)

    def iterates(self) -> Generator[tuple[Iterate, Array, float], None, None]:
        failures = 0
        while self.radius >= LEAST_RADIUS / 2 * min(max(np.abs(self.point.x).max(), LEAST_SIZE), 1):
            self.resample()
            step = self.model() if self.samples else None
            # A start is often on a kink, where its gradient means nothing, so it is not yielded.
            if self.moved and step is not None:
                yield self.point, *self.optimality(step)
            stationary = step is not None and self.certify(step)
            wanted = not stationary or violation(self.problem, self.point)
            if step is not None and wanted and self.search(step):
                failures = 0
            else:
                failures += 1
                self.take_lowest_sample()
            if not stationary and failures >= FAILURES and self.has_converged():
                break
            if stationary or failures >= FAILURES:
                self.radius, failures = SHRINKAGE * self.radius, 0
        if self.certificate is not None:
            yield self.point, *self.optimality(self.certificate.step, self.certificate)

    def set_point(self, point: Iterate) -> None:
        self.point, self.scales = point, np.maximum(np.abs(point.x), 1)

    def move(self, point: Iterate) -> None:
        self.set_point(point)
        self.samples.append(point)
        self.moved = True

    def distance(self, x: Array) -> float:
        return float((np.abs(x - self.point.x) / self.scales).max())

    def merit(self, point: Sample | Iterate) -> float:
        return point.f + self.penalty * violation(self.problem, point)

    def iterate_at(self, x: Array) -> Iterate | None:
        sample = self.problem.sample(x)
        return None if sample is None else self.problem.differentiate(sample)

    def resample(self) -> None:
        """Draw from the box of the radius within the bounds, and keep what still lies in it."""
        x, reach = self.point.x, self.radius * self.scales
        kept = self.samples[-(KEPT - 1) * self.size :]
        lower = np.maximum(x - reach, self.problem.lower)
        upper = np.minimum(x + reach, self.problem.upper)
        drawn = lower + (upper - lower) * self.rng.random((self.size, x.size))
        self.samples = [each for each in kept if (np.abs(each.x - x) <= reach).all()]
        self.samples += filter(None, map(self.iterate_at, np.minimum(drawn, upper)))

    def model(self) -> Step | None:
        return Hull(self.problem, self.point, self.samples).step(self.metric, self.penalty)

    def certify(self, step: Step) -> bool:
        """Whether x is stationary within the radius. If so, keep the certificate.

        The residual must be within the radius times the terms that cancel in it, or be hidden by
        f's rounding. For the first conclusive certificate each entry is compared with its own
        terms, lest a steep variable hide the rest.
        """
        rounding, errors = self.problem.rounding()
        residual, terms = np.abs(step.residual) * self.scales, step.terms * self.scales
        change = self.radius * terms.sum()  # the most that f may change within the radius
        hidden = math.sqrt(rounding) * math.sqrt(terms.max())
        conclusive = self.radius <= SUCCESS_RADIUS or change <= FLAT * rounding
        reference = terms if conclusive and not self.has_converged() else terms.max()
        if (residual > np.maximum(self.radius * reference, hidden)).any():
            return False
        if step.complementarity > change + rounding + np.abs(step.v) @ errors:
            return False
        if not self.is_near_feasible(errors):
            return False
        self.certificate = Certificate(self.point.x, self.radius, step, conclusive)
        return True

    def is_near_feasible(self, errors: Array) -> bool:
        """Whether a move within the radius could satisfy each row."""
        problem, c = self.problem, self.point.c
        if not violation(problem, self.point):
            return True
        ranges = np.max([abs(each.jacobian) @ self.scales for each in self.samples], axis=0)
        return bool(
            (np.abs(c - c.clip(problem.low, problem.high)) <= self.radius * ranges + errors).all()
        )

    def has_converged(self) -> bool:
        found = self.certificate
        return (
            found is not None
            and found.conclusive
            and (self.distance(found.x) <= max(found.radius, SUCCESS_RADIUS) / SHRINKAGE)
        )

    def optimality(self, step: Step, certificate: Certificate | None = None) -> tuple[Array, float]:
        """The multipliers, and the measure of optimality in the user's units.

        That is the greatest of the residual, the complementarity and the distance to the farthest
        sample. With no constraints and no sign of a kink, it is the gradient's own size.
        """
        problem, reach = self.problem, self.radius
        if certificate is not None:
            reach = certificate.radius + self.distance(certificate.x)
        measure = max(
            np.abs(step.residual / problem.units).max() / problem.factor,
            step.complementarity / problem.factor,
            reach * (self.scales * problem.units).max(),
        )
        own = np.abs(self.point.g / problem.units).max() / problem.factor
        return step.v, float(own if not problem.m and own < KINKED * measure else measure)

    def search(self, step: Step) -> bool:
        """Move along the step if that lowers the merit enough. A failure adds to the sample."""
        start, length = self.merit(self.point), 1.0
        gain = self.penalty * (violation(self.problem, self.point) - step.violation) - step.slope
        size = float((np.abs(step.d) / self.scales).max())
        blocking = None
        for _ in range(TRIALS if gain > 0 else 0):
            trial = self.evaluate(length * step.d)
            if trial is not None and start - self.merit(trial) > SAMPLING_ARMIJO * length * gain:
                if length == 1:
                    length, trial = self.extend(step.d, trial, start, gain)
                if (point := self.problem.differentiate(trial)) is not None:
                    self.update_metric(step, length, point)
                    self.move(point)
                    return True
            elif blocking is None and length * size <= self.radius:
                blocking = trial
            length /= 2
            if length * size < SHORTEST * self.radius:
                break
        if blocking is not None and (point := self.problem.differentiate(blocking)) is not None:
            self.samples.append(point)
        return False

    def extend(self, d: Array, best: Sample, start: float, gain: float) -> tuple[float, Sample]:
        """Double a full step for as long as the merit falls as the linear model says."""
        length = 1.0
        for _ in range(TRIALS):
            if start - self.merit(best) < STILL_STEEP * length * gain:
                break
            trial = self.evaluate(2 * length * d)
            if trial is None or self.merit(trial) >= self.merit(best):
                break
            length, best = 2 * length, trial
        return length, best

    def evaluate(self, d: Array) -> Sample | None:
        return self.problem.sample((self.point.x + d).clip(self.problem.lower, self.problem.upper))

    def update_metric(self, step: Step, length: float, end: Iterate) -> None:
        """Scale the metric by this step's length, so that the next search starts from it."""
        self.metric /= length

    def take_lowest_sample(self) -> None:
        lowest = min(self.samples, key=self.merit, default=self.point)
        if self.merit(lowest) < self.merit(self.point) - self.problem.rounding()[0]:
            self.move(lowest)

    def escape(self) -> "Descent | None":
        """A descent that has got below the stationary point from beside it, if there is one.

        The hull also holds zero at some kinks that are no minima, as where a ridge bends on its
        way down. Of two opposite starts, one lies past any such kink.
        """
        problem, here = self.problem, self.point
        shift = DISPLACEMENT * self.scales * self.rng.choice([-1, 1], problem.n)
        shift *= self.rng.uniform(0.5, 1, problem.n)
        for x in here.x + shift, here.x - shift:
            if (start := self.iterate_at(x.clip(problem.lower, problem.upper))) is None:
                continue
            other = type(self)(problem, start, RETURNED * DISPLACEMENT, self.size, self.rng)
            other.penalty = self.penalty
            margin = FLAT * problem.rounding()[0] + abs(self.merit(start) - self.merit(here)) / FLAT
            for _ in islice(other.iterates(), RETURN_ITERATIONS):
                if other.merit(other.point) < other.merit(here) - margin:
                    other.radius, other.certificate = DISPLACEMENT / SHRINKAGE, None
                    return other
                if self.distance(other.point.x) < RETURNED * DISPLACEMENT:
                    break
        return None
