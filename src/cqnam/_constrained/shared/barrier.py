"""A problem's inequalities as slacks and a logarithmic barrier.

With w = (x, s), where s has an entry for each row that is not an equality:

    minimise f(x) − μ Σ log(gaps of w from its limits)  subject to  h(w) = c(x) − (s or limit) = 0

A "side" is one finite limit of one entry of w, and its "gap" is the entry's distance from it.
"""

from typing import NamedTuple

import numpy as np

from cqnam._checks import Array
from cqnam._constrained.shared.rounding import rounding_errors
from cqnam._constrained.shared.scaled import Iterate, Sample, Scaled

PUSH = 1e-2  # the fraction of a limit's size, or of the range, by which a start is moved inside
# Times μ: the slope of a linear term on each entry with one limit. Without it the barrier is
# unbounded below wherever f is flat (Wächter and Biegler, section 3.7).
DAMPING = 1e-5
# Times μ: how far a row with one limit is relaxed, so that the barrier problem has an interior even
# where the feasible set has none.
RELAXATION = 1e-2


class Trial(NamedTuple):
    """A point of the barrier problem for one μ."""

    w: Array
    sample: Sample
    gaps: Array
    h: Array
    violation: float  # the norm of h
    phi: float  # the barrier objective


class Barrier:
    """The barrier problem, whose violations are measured in the norm of this `order`.

    For each side, `index` has its entry of w, and `signs` 1 for a lower limit or −1 for an upper.
    """

    def __init__(self, problem: Scaled, order: int = 2) -> None:
        self.problem, self.order, self.n, self.m = problem, order, problem.n, problem.m
        self.inequalities = np.flatnonzero(problem.low < problem.high)
        self.targets = np.where(problem.low < problem.high, 0, problem.low)
        self.lower = np.concatenate([problem.lower, problem.low[self.inequalities]])
        self.upper = np.concatenate([problem.upper, problem.high[self.inequalities]])
        self.size = self.lower.size
        # The nearest numbers that leave a gap. A variable with none between its bounds is fixed.
        self.least, self.most = np.nextafter(self.lower, np.inf), np.nextafter(self.upper, -np.inf)
        self.fixed = self.least > self.most
        self.least[self.fixed] = self.most[self.fixed] = self.lower[self.fixed]
        below, above = np.isfinite(self.lower) & ~self.fixed, np.isfinite(self.upper) & ~self.fixed
        self.index = np.concatenate([np.flatnonzero(below), np.flatnonzero(above)])
        self.signs = np.repeat([1.0, -1.0], [below.sum(), above.sum()])
        self.limits = np.concatenate([self.lower[below], self.upper[above]])
        self.only_side = below.astype(float) - above  # its sign, if an entry has just one, else 0
        self.kept = problem.kept[self.inequalities]
        self.relaxation = np.zeros(self.m)
        self.relaxation[self.inequalities] = RELAXATION * self.only_side[self.n :] * ~self.kept

    def push_inside(self, w: Array, fraction: float) -> Array:
        """x, or the whole of w, moved strictly inside its limits."""
        lower, upper = self.lower[: w.size], self.upper[: w.size]
        with np.errstate(invalid="ignore"):  # an infinite limit gives NaN, which fmax ignores
            width = upper - lower
            w = np.fmax(w, lower + fraction * np.minimum(np.maximum(1, np.abs(lower)), width))
            w = np.fmin(w, upper - fraction * np.minimum(np.maximum(1, np.abs(upper)), width))
        return w.clip(self.least[: w.size], self.most[: w.size])

    def move(self, w: Array, dw: Array) -> Array:
        return (w + dw).clip(self.least, self.most)

    def gaps(self, w: Array) -> Array:
        return self.signs * (w[self.index] - self.limits)

    def sum_sides(self, by_side: Array) -> Array:
        """For each entry of w, the sum over its sides."""
        return np.bincount(self.index, by_side, self.size).astype(float, copy=False)

    def residuals(self, w: Array, c: Array, mu: float) -> Array:
        h = c - self.targets
        if self.inequalities.size:
            h[self.inequalities] -= w[self.n :]
            h += mu * self.relaxation
        return h

    def sample(self, w: Array) -> Sample | None:
        """f and c at w.

        Where a row with `keep_feasible` is violated, f is not called and counts as infinite. c is
        still given, so that a second-order correction can return inside.
        """
        x = w[: self.n]
        if (sample := self.problem.sample(x)) is not None or not self.kept.any():
            return sample
        return None if (c := self.problem.constraints(x)) is None else Sample(x, np.inf, c)

    def trial(self, w: Array, point: Sample | Iterate, mu: float) -> Trial:
        gaps, h = self.gaps(w), self.residuals(w, point.c, mu)
        phi = point.f + float(mu * (DAMPING * (self.only_side @ w) - np.log(gaps).sum()))
        return Trial(w, Sample(*point[:3]), gaps, h, float(np.linalg.norm(h, self.order)), phi)

    def rounding(self, trial: Trial, point: Iterate) -> tuple[float, float]:
        """The least significant changes in the violation and in φ, at the last iterate yielded."""
        return rounding_errors(self.problem, point, trial.phi, self.order)

    def gradient(self, gaps: Array, mu: float) -> Array:
        return mu * (DAMPING * self.only_side - self.sum_sides(self.signs / gaps))

    def pad(self, g: Array) -> Array:
        """A gradient by x as one by w, with zeros for the slacks."""
        return np.concatenate([g, np.zeros(self.size - self.n)]) if self.size > self.n else g

    def constraint_gradient(self, point: Iterate, v: Array) -> Array:
        """The gradient of v·h by w."""
        return np.concatenate([v @ point.jacobian, -v[self.inequalities]])

    def gap_changes(self, dw: Array) -> Array:
        return self.signs * dw[self.index]


def interior_start(barrier: Barrier, inward: Array | float = 0) -> tuple[Iterate, Array] | None:
    """A strictly interior start and its w, or None if no finite one is found.

    x is moved off its bounds and along `inward`, by less where f or a derivative is not finite.
    Each slack is its row's value there, moved off its limits (Wächter and Biegler, section 3.6).
    """
    problem, start = barrier.problem, barrier.problem.start
    for fraction in PUSH, PUSH**2, PUSH**4, 0:
        x = barrier.push_inside(start.x + fraction * inward, fraction)
        point: Iterate | None = start
        if not np.array_equal(x, start.x):
            sample = problem.sample(x)
            point = None if sample is None else problem.differentiate(sample)
        if point is not None:
            w = barrier.push_inside(np.concatenate([point.x, point.c[barrier.inequalities]]), PUSH)
            w[: barrier.n] = point.x
            return point, w
    return None


def to_boundary(gaps: Array, changes: Array, tau: float) -> float:
    """The fraction-to-the-boundary rule: the longest length up to 1 that leaves (1 − τ) gaps."""
    return tau / max(tau, -float((changes / gaps).min(initial=0)))
