"""The search along the way that the run has come, on the surface of the active constraints.

A chart holds only near its centre, so it cannot follow a tail such as y = exp(−x). This curve can.
"""

import numpy as np

from cqnam._checks import Array
from cqnam._constrained.shared.constants import EPS
from cqnam._constrained.shared.problem import Problem
from cqnam._constrained.shared.tangent import NullSpace, Projection, Tangent
from cqnam._constrained.surface.active_set import ActiveSet
from cqnam._constrained.surface.chart import CONTRACTION, ROUNDINGS
from cqnam_core.methods import Constrained

NEWTON_STEPS = 12  # that put a point back on the surface
# Distances, as shares of the way that the run has come: outwards, and the stride back.
OUTWARDS = 4.0 ** np.arange(-3, 6)
STRIDE = 1 / 32
LEVELLED = 1e-3  # f has levelled off if its last drop is below this share of its whole fall
# It leaves its floor gradually if, a stride past its first rise, it is within this share of the
# run's drop. An exponential tail is; a power from a finite edge is not.
GRADUAL = 1e-10
SIGNIFICANCE = 8  # times the least change of f that is not rounding


class Ray:
    """t ↦ f(x(t)), where x(t) is x + t `way`, put back on the surface by Newton's method."""

    def __init__(self, problem: Problem, steps: Constrained) -> None:
        self.program, self.active = problem.program, ActiveSet(steps, problem.is_sparse())
        self.lower, self.upper, self.low, self.high, _ = self.program.limits()
        self.errors = self.program.rounding()[1]
        free, units = self.active.free, self.active.units[self.active.free]
        tangent = self.tangent(self.program.iterate()[4])
        travel = (self.active.x - steps.first_point())[free] / units
        self.way = np.zeros(self.program.n)
        self.way[free] = tangent.lift(tangent.lower(travel)) * units

    def tangent(self, jacobian: Array) -> Tangent:
        normals = self.active.normals(jacobian)
        if self.active.sparse:
            return Projection(normals[: self.active.firm])
        return NullSpace(normals[: self.active.firm])

    def value(self, t: float) -> float:
        """NaN where there is no feasible point to be found."""
        active, last = self.active, np.inf
        moved = active.x + t * self.way
        for _ in range(NEWTON_STEPS):
            x = moved.clip(self.lower, self.upper)
            if (c := self.program.constraints_at(x)) is None:
                return np.nan
            misses = (active.values(x, c) - active.limits)[: active.firm]
            if not 0 < (miss := np.abs(misses).max(initial=0)) < last:
                break
            if (jacobian := self.program.jacobian_at(x, c)) is None:
                return np.nan
            moved, last = x.copy(), CONTRACTION * miss
            moved[active.free] -= self.tangent(jacobian).normal(misses) * active.units[active.free]
        assert c is not None
        if (np.maximum(self.low - c, c - self.high) > ROUNDINGS * self.errors * (2 + t)).any():
            return np.nan
        return float(self.program.objective_at(x, c))

    def levels_off(self, first_value: float) -> bool:
        """Whether f falls towards a least value that it reaches only at infinity."""
        if not self.way.any():
            return False
        f = last = self.value(0)
        error, drop = SIGNIFICANCE * (self.program.rounding()[0] + EPS * abs(first_value)), 0.0
        for t in OUTWARDS:
            drop = last - self.value(t)
            if not drop >= -error * (1 + t):
                return False
            last -= drop
        if drop > max(LEVELLED * abs(first_value - last), error * (1 + OUTWARDS[-1])):
            return False
        for t in np.arange(STRIDE, 1, STRIDE):
            if not (rise := self.value(-t) - f) <= error:
                return rise < self.value(-t - STRIDE) - f < GRADUAL * abs(first_value - f)
        return False
