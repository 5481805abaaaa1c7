"""The step of Byrd and Omojokun for a barrier problem: a normal step, and a tangential one.

A step p is measured in scaled variables, dw = D p, where D shrinks with the gaps of w from its
limits. The trust region is a ball in p, and A = ∇hᵀD is the Jacobian by p.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.linalg import norm

from cqnam._checks import Array, is_sparse
from cqnam._constrained.shared.barrier import Barrier, to_boundary
from cqnam._constrained.shared.kkt import Kkt
from cqnam._constrained.shared.scaled import Iterate, scale_matrix
from cqnam_core.steps import dogleg, steihaug

NORMAL_FRACTION = 0.8  # of the radius, so that room is left for the tangential step
TAU, NORMAL_TAU = 0.995, 0.9  # the fraction to the boundary, for a step and for its normal part
WIDEST_GAP = 1e20  # a slack farther than this from its limits is as good as free
FORCING = 1e-4  # of the first residual, at which conjugate gradients stop
PROJECTIONS = 3
MOST_PRODUCTS = 500  # for one solve by conjugate gradients, which `maxtime` cannot interrupt
# If the limits truncate a step to less than this fraction, smaller radii are tried, up to so many.
SEVERE_TRUNCATION, RADII = 0.5, 4
# The α of [αI Aᵀ; A 0]. The matrix is best conditioned with α near A's least singular value,
# which falls with the gaps. A sparse factorisation does not pivot, so it needs a larger α.
DENSE_ALPHA, SPARSE_ALPHA = 1e-8, 1e-3
# Regularises the equalities: unit rows with a singular value below this act as dependent ones.
REGULARISATION = 1e-8


class Quadratic(NamedTuple):
    """gᵀp + ½ pᵀHp."""

    g: Array
    times: Callable[[Array], Array]

    def value(self, p: Array) -> float:
        return float(p @ (self.g + self.times(p) / 2))


class Linearisation:
    """A at one point. Its solves need `factored`, and last until `system` is next loaded."""

    def __init__(self, barrier: Barrier, system: Kkt, point: Iterate, w: Array) -> None:
        self.barrier, self.system, self.point, self.w = barrier, system, point, w
        self.gaps = barrier.gaps(w)
        self.scales = np.where(np.arange(barrier.size) < barrier.n, 1.0, WIDEST_GAP)
        np.minimum.at(self.scales, barrier.index, self.gaps)
        self.scales[barrier.fixed] = 0
        self.factored = not barrier.m or self.factor()

    def factor(self) -> bool:
        """The rows are made of unit length, and the slacks are eliminated."""
        n, jacobian = self.barrier.n, self.point.jacobian
        slack = np.zeros(self.barrier.m)
        slack[self.barrier.inequalities] = self.scales[n:]
        lengths = np.sqrt(jacobian**2 @ self.scales[:n] ** 2 + slack**2)
        self.weights = 1 / np.where(lengths > 0, lengths, 1)
        self.slack = slack * self.weights
        self.system.load(None, scale_matrix(jacobian, self.weights, self.scales[:n]))
        dual = np.where(slack > 0, self.slack, REGULARISATION) ** 2
        for alpha in SPARSE_ALPHA if is_sparse(jacobian) else DENSE_ALPHA, 1.0:
            if self.system.factor(np.full(n, alpha), dual / alpha):
                self.alpha = alpha
                return True
        return False

    def times(self, p: Array) -> Array:
        dw, n = self.scales * p, self.barrier.n
        change: Array = self.point.jacobian @ dw[:n]
        change[self.barrier.inequalities] -= dw[n:]
        return change

    def transposed(self, v: Array) -> Array:
        return self.scales * self.barrier.constraint_gradient(self.point, v)

    def solve(self, r: Array, h: Array) -> tuple[Array, Array]:
        """The p and v with p = r + Aᵀv and h + A p = 0."""
        if not h.size:
            return r, h
        n, inequalities = self.barrier.n, self.barrier.inequalities
        bottom = -self.weights * h
        bottom[inequalities] += self.slack[inequalities] * r[n:]
        head, u = self.system.solve(self.alpha * r[:n], bottom)
        u = u / self.alpha
        return np.concatenate([head, r[n:] + (self.slack * u)[inequalities]]), -self.weights * u

    def least_squares(self, r: Array) -> tuple[Array, Array]:
        """The r + Aᵀv of least norm, and its v."""
        return self.solve(r, np.zeros(self.barrier.m))

    def project(self, r: Array) -> Array:
        """On the null space of A."""
        return self.least_squares(r)[0]

    def tangential_part(self, r: Array) -> Array:
        """Project r again while that halves its norm. If it always does, only rounding is left."""
        for _ in range(PROJECTIONS):
            r, last = self.project(r), r
            if norm(r) >= norm(last) / 2:
                return r
        return np.zeros_like(r)

    def least_norm_step(self, h: Array) -> Array:
        """The shortest p with h + A p = 0."""
        return self.solve(np.zeros(self.barrier.size), h)[0]

    def move(self, p: Array) -> Array:
        return self.barrier.move(self.w, self.scales * p)

    def max_length(self, start: Array, p: Array, tau: float = TAU) -> float:
        """The longest length up to 1 at which start + length p leaves 1 − τ of each gap."""
        before, steps = (self.barrier.gap_changes(self.scales * each) for each in (start, p))
        room = np.maximum(tau * self.gaps + before, (1 - tau) / 2 * self.gaps)
        return to_boundary(room, steps, 1)


def normal_step(linear: Linearisation, h: Array, radius: float) -> Array:
    """Reduce ‖h + A p‖ along the dogleg."""
    zero = np.zeros(linear.barrier.size)
    newton, slope = linear.least_norm_step(h) if h.any() else zero, linear.transposed(h)
    if not (slope.any() and np.isfinite(norm(newton) + norm(slope))):
        return zero
    return within_limits(
        lambda delta: dogleg(linear.times, h, slope, newton, delta),
        lambda p: linear.max_length(zero, p, NORMAL_TAU),
        lambda p: float(norm(h + linear.times(p))),
        NORMAL_FRACTION * radius,
    )


def tangential_step(linear: Linearisation, model: Quadratic, normal: Array, radius: float) -> Array:
    """Reduce the model from the normal step on, by conjugate gradients that keep A p = 0."""
    shifted = Quadratic(linear.tangential_part(model.g + model.times(normal)), model.times)
    limit = min(2 * linear.barrier.n + 10, MOST_PRODUCTS)
    return within_limits(
        lambda delta: steihaug(shifted.times, linear.project, shifted.g, delta, FORCING, limit),
        lambda p: linear.max_length(normal, p),
        shifted.value,
        radius * np.sqrt(1 - (norm(normal) / radius) ** 2),
    )


def within_limits(
    kernel: Callable[[float], Array],
    max_length: Callable[[Array], float],
    value: Callable[[Array], float],
    radius: float,
) -> Array:
    """The kernel's step for this radius, truncated to stay inside the limits.

    One gap may truncate a long step to nearly nothing, so steps for smaller radii are tried too.
    Each radius is a quarter of the geometric mean of the last step's lengths, whole and truncated.
    """
    steps = []
    for _ in range(RADII):
        step = kernel(radius)
        length = max_length(step)
        steps.append(length * step)
        if not 0 < length < SEVERE_TRUNCATION:
            break
        radius = np.sqrt(length) * norm(step) / 4
    return min(steps, key=value) if steps[1:] else steps[0]
