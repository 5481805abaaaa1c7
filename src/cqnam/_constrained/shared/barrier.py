"""A problem's inequalities as slacks and a logarithmic barrier.

With w = (x, s), where s has an entry for each row that is not an equality:

    minimise f(x) − μ Σ log(gaps of w from its limits)  subject to  h(w) = c(x) − (s or limit) = 0
"""

from typing import NamedTuple

import numpy as np

from cqnam._checks import Array
from cqnam._constrained.shared.rounding import rounding_errors
from cqnam._constrained.shared.scaled import Iterate, Sample, Scaled

PUSH = 1e-2  # a start is moved this share of its size, or of its range, inside its limits
DAMPING = 1e-5  # times μ: the slope that keeps a variable with one limit from running off
# Times μ: the widening of a row with one limit, so that rows which together leave no interior do.
WIDENING = 1e-2


class Trial(NamedTuple):
    """A point of the barrier problem for one μ."""

    w: Array
    sample: Sample
    gaps: Array
    h: Array
    violation: float  # the norm of h
    phi: float  # f with its barrier


class Barrier:
    """Each finite limit of an entry of w is a "side", whose sign is 1 below and −1 above.

    Violations are measured in the norm of this `order`.
    """

    def __init__(self, problem: Scaled, order: int = 2) -> None:
        self.problem, self.order, self.n, self.m = problem, order, problem.n, problem.m
        self.slacked = np.flatnonzero(problem.low < problem.high)
        self.targets = np.where(problem.low < problem.high, 0, problem.low)
        self.lower = np.concatenate([problem.lower, problem.low[self.slacked]])
        self.upper = np.concatenate([problem.upper, problem.high[self.slacked]])
        self.size = self.lower.size
        # The nearest numbers that leave a gap. A variable with none between its bounds is fixed.
        self.least, self.most = np.nextafter(self.lower, np.inf), np.nextafter(self.upper, -np.inf)
        self.fixed = self.least > self.most
        self.least[self.fixed] = self.most[self.fixed] = self.lower[self.fixed]
        below, above = np.isfinite(self.lower) & ~self.fixed, np.isfinite(self.upper) & ~self.fixed
        self.index = np.concatenate([np.flatnonzero(below), np.flatnonzero(above)])
        self.signs = np.repeat([1.0, -1.0], [below.sum(), above.sum()])
        self.limits = np.concatenate([self.lower[below], self.upper[above]])
        self.outward = below.astype(float) - above  # ±1 for an entry with one limit, else 0
        self.kept = problem.kept[self.slacked]
        self.widening = np.zeros(self.m)
        self.widening[self.slacked] = WIDENING * self.outward[self.n :] * ~self.kept

    def push_inside(self, w: Array, share: float) -> Array:
        """The first entries of w, or all of them, clear of their limits."""
        lower, upper = self.lower[: w.size], self.upper[: w.size]
        with np.errstate(invalid="ignore"):  # an infinite limit gives NaN, which fmax ignores
            w = np.fmax(w, lower + share * np.minimum(np.maximum(1, np.abs(lower)), upper - lower))
            w = np.fmin(w, upper - share * np.minimum(np.maximum(1, np.abs(upper)), upper - lower))
        return w.clip(self.least[: w.size], self.most[: w.size])

    def move(self, w: Array, dw: Array) -> Array:
        return (w + dw).clip(self.least, self.most)

    def gaps(self, w: Array) -> Array:
        return self.signs * (w[self.index] - self.limits)

    def gather(self, by_side: Array) -> Array:
        """For each entry of w, the sum over its sides."""
        return np.bincount(self.index, by_side, self.size).astype(float, copy=False)

    def residuals(self, w: Array, c: Array, mu: float) -> Array:
        h = c - self.targets
        if self.slacked.size:
            h[self.slacked] -= w[self.n :]
            h += mu * self.widening
        return h

    def sample(self, w: Array) -> Sample | None:
        """f and c. Outside a row that is kept feasible f is infinite, and c may lead back."""
        x = w[: self.n]
        if (sample := self.problem.sample(x)) is not None or not self.kept.any():
            return sample
        return None if (c := self.problem.constraints(x)) is None else Sample(x, np.inf, c)

    def measure(self, w: Array, point: Sample | Iterate, mu: float) -> Trial:
        gaps, h = self.gaps(w), self.residuals(w, point.c, mu)
        phi = point.f + float(mu * (DAMPING * (self.outward @ w) - np.log(gaps).sum()))
        return Trial(w, Sample(*point[:3]), gaps, h, float(np.linalg.norm(h, self.order)), phi)

    def rounding(self, here: Trial, point: Iterate) -> tuple[float, float]:
        """The least significant changes in the violation and in φ, at the last iterate yielded."""
        return rounding_errors(self.problem, point, here.phi, self.order)

    def gradient(self, gaps: Array, mu: float) -> Array:
        return mu * (DAMPING * self.outward - self.gather(self.signs / gaps))

    def lift(self, g: Array) -> Array:
        """A gradient by x as one by w."""
        return np.concatenate([g, np.zeros(self.slacked.size)]) if self.slacked.size else g

    def transposed(self, point: Iterate, v: Array) -> Array:
        """The gradient of v·h by w."""
        return np.concatenate([v @ point.jacobian, -v[self.slacked]])

    def side_steps(self, dw: Array) -> Array:
        return self.signs * dw[self.index]


def interior_start(barrier: Barrier, inward: Array | float = 0) -> tuple[Iterate, Array] | None:
    """A strictly interior start and its w, or None if no finite one is found.

    x is moved off its bounds and along `inward`, by less where f or a derivative is not finite.
    Each slack is its row's value there, moved off its limits (Wächter and Biegler, section 3.6).
    """
    problem, start = barrier.problem, barrier.problem.start
    for share in PUSH, PUSH**2, PUSH**4, 0:
        x = barrier.push_inside(start.x + share * inward, share)
        point: Iterate | None = start
        if not np.array_equal(x, start.x):
            sample = problem.sample(x)
            point = None if sample is None else problem.differentiate(sample)
        if point is not None:
            w = barrier.push_inside(np.concatenate([point.x, point.c[barrier.slacked]]), PUSH)
            w[: barrier.n] = point.x
            return point, w
    return None


def to_boundary(gaps: Array, steps: Array, share: float) -> float:
    """The longest length up to 1 at which no gap has closed by more than this share."""
    return share / max(share, -float((steps / gaps).min(initial=0)))
