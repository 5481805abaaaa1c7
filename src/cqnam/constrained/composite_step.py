"""The step of Byrd and Omojokun for a barrier problem: one towards h = 0, and one along it.

A step p is measured in scaled variables, dw = D p, where D shrinks with the gaps of w from its
limits. The trust region is a ball in p, and A = ∇hᵀD is the Jacobian by p.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from cqnam._checks import Array
from cqnam.constrained.barrier import Barrier, to_boundary
from cqnam.constrained.kkt import Kkt
from cqnam.constrained.scaled import Iterate, scale_matrix
from cqnam_core.steps.matrix_free import dogleg, steihaug

NORMAL_SHARE = 0.8  # of the radius, so that room is left for the tangential step
BOUNDARY_SHARE = 0.995  # of its gap that a step may close; the normal step gets half of that
WIDEST_GAP = 1e20  # a slack farther than this from its limits is as good as free
import os
BALANCE = float(os.environ.get("B",1e-8))
DEPENDENT = float(os.environ.get("DEP",1e-8))
NS = float(os.environ.get("NS",0.9))
RETRIES, RETRY_SHARE = 4, 0.25  # of the length of a step that the limits have cut short


class Quadratic(NamedTuple):
    """gᵀp + ½ pᵀHp."""

    g: Array
    times: Callable[[Array], Array]

    def value(self, p: Array) -> float:
        return float(p @ (self.g + self.times(p) / 2))


class Linearisation:
    """A at one point, with a factorisation of [I Aᵀ; A 0] for its projections."""

    def __init__(self, barrier: Barrier, system: Kkt, point: Iterate, w: Array) -> None:
        self.barrier, self.system, self.point, self.w = barrier, system, point, w
        self.gaps = barrier.gaps(w)
        self.scales = np.where(np.arange(barrier.size) < barrier.n, 1.0, WIDEST_GAP)
        np.minimum.at(self.scales, barrier.index, self.gaps)
        self.scales[barrier.fixed] = 0
        self.factored = not barrier.m or self.factor()

    def factor(self) -> bool:
        """The rows are made of unit length first, and the slacks are eliminated."""
        n, jacobian = self.barrier.n, self.point.jacobian
        slack = np.zeros(self.barrier.m)
        slack[self.barrier.slacked] = self.scales[n:]
        lengths = np.sqrt(jacobian**2 @ self.scales[:n] ** 2 + slack**2)
        self.weights = 1 / np.where(lengths > 0, lengths, 1)
        self.slack = slack * self.weights
        self.system.load(None, scale_matrix(jacobian, self.weights, self.scales[:n]))
        give = np.where(slack > 0, self.slack**2, DEPENDENT**2)
        return self.system.factor(np.full(n, BALANCE), give / BALANCE)

    def times(self, p: Array) -> Array:
        dw, n = self.scales * p, self.barrier.n
        change: Array = self.point.jacobian @ dw[:n]
        change[self.barrier.slacked] -= dw[n:]
        return change

    def transposed(self, v: Array) -> Array:
        return self.scales * self.barrier.transposed(self.point, v)

    def solve(self, r: Array, h: Array) -> tuple[Array, Array]:
        """The p and v with p = r + Aᵀv and A p = −h."""
        if not h.size:
            return r, h
        n, slacked = self.barrier.n, self.barrier.slacked
        bottom = -self.weights * h
        bottom[slacked] += self.slack[slacked] * r[n:]
        dx, u = self.system.solve(BALANCE * r[:n], bottom)
        u /= BALANCE
        return np.concatenate([dx, r[n:] + (self.slack * u)[slacked]]), -self.weights * u

    def balance(self, r: Array) -> tuple[Array, Array]:
        """The least r + Aᵀv, and its v."""
        return self.solve(r, np.zeros(self.barrier.m))

    def project(self, r: Array) -> Array:
        """On the null space of A."""
        return self.balance(r)[0]

    def restoring(self, h: Array) -> Array:
        """The shortest p with h + A p = 0."""
        return self.solve(np.zeros(self.barrier.size), h)[0]

    def move(self, p: Array) -> Array:
        return self.barrier.move(self.w, self.scales * p)

    def side_steps(self, p: Array) -> Array:
        return self.barrier.side_steps(self.scales * p)

    def cut(self, start: Array, p: Array, share: float = BOUNDARY_SHARE) -> float:
        """The longest length up to 1 at which start + length p closes no gap by over this share."""
        room = np.maximum(share * self.gaps + self.side_steps(start), 1e-3 * self.gaps)
        return to_boundary(room, self.side_steps(p), 1)


def normal_step(linear: Linearisation, h: Array, radius: float) -> Array:
    """Lessen ‖h + A p‖ along the dogleg."""
    zero, share = np.zeros(linear.barrier.size), NS
    if not h.any():
        return zero
    newton, slope = linear.restoring(h), linear.transposed(h)
    return within_limits(
        lambda reach: dogleg(linear.times, h, slope, newton, reach),
        lambda p: linear.cut(zero, p, share),
        lambda p: float(np.linalg.norm(h + linear.times(p))),
        NORMAL_SHARE * radius,
    )


def tangential_step(linear: Linearisation, model: Quadratic, normal: Array, radius: float) -> Array:
    """Lessen the model from the normal step on, by conjugate gradients that keep A p = 0."""
    onward = Quadratic(linear.project(model.g + model.times(normal)), model.times)
    forcing = 1e-4
    limit = 2 * linear.barrier.n + 10
    return within_limits(
        lambda reach: steihaug(onward.times, linear.project, onward.g, reach, forcing, limit),
        lambda p: linear.cut(normal, p),
        onward.value,
        radius * np.sqrt(1 - (np.linalg.norm(normal) / radius) ** 2),
    )


def within_limits(
    kernel: Callable[[float], Array],
    cut: Callable[[Array], float],
    value: Callable[[Array], float],
    radius: float,
) -> Array:
    """The kernel's step for this radius, cut short of the limits.

    One gap may cut a long step to nearly nothing, so steps for smaller radii then compete with it.
    """
    steps = []
    for _ in range(RETRIES):
        step = kernel(radius)
        length = cut(step)
        steps.append(length * step)
        if not length < 0.5:
            break
        radius = max(RETRY_SHARE * length, length**0.5 * RETRY_SHARE) * float(np.linalg.norm(step))
    return min(steps, key=value) if steps[1:] else steps[0]
