"""The primal-dual Newton system of a barrier problem, with its inertia corrected."""

from typing import Any

import numpy as np

from cqnam._checks import Array
from cqnam._constrained.shared.barrier import Barrier
from cqnam._constrained.shared.constants import LEAST_BARRIER_CURVATURE
from cqnam._constrained.shared.curvature import Model, ModelSystem
from cqnam._constrained.shared.kkt import make_kkt

# Algorithm IC of Wächter and Biegler (2006).
FIRST_SHIFT, LEAST_SHIFT, GREATEST_SHIFT = 1e-4, 1e-20, 1e30
FIRST_GROWTH, GROWTH, DECAY = 100, 8, 3
FIXED_CURVATURE = 1e30  # so large that a fixed variable's step is zero


class NewtonSystem:
    """Solves (W + Σ) dw + ∇h dv = −gradient and ∇hᵀdw − δ dv = −h, for a diagonal Σ.

    δ is the dual regularisation. The slacks are eliminated, so the matrix has the order n + m.
    """

    def __init__(self, barrier: Barrier, sparse: bool) -> None:
        self.barrier, self.system = barrier, ModelSystem(make_kkt(sparse))
        self.last_shift = 0.0

    def factor(self, model: Model, jacobian: Any, sigma: Array, delta: float = 0) -> bool:
        """Add the least multiple of I that makes W + Σ positive definite along the constraints."""
        self.system.load(model, jacobian)
        sigma = np.where(self.barrier.fixed, FIXED_CURVATURE, sigma)
        if self.try_shift(sigma, delta):
            return True
        shift = max(LEAST_SHIFT, self.last_shift / DECAY) if self.last_shift else FIRST_SHIFT
        while not self.try_shift(sigma + shift, delta):
            shift *= GROWTH if self.last_shift else FIRST_GROWTH
            if shift > GREATEST_SHIFT:
                return False
        self.last_shift = shift
        return True

    def try_shift(self, sigma: Array, delta: float) -> bool:
        n, dual = self.barrier.n, np.full(self.barrier.m, delta, float)
        self.inverse_sigma = 1 / np.maximum(sigma[n:], LEAST_BARRIER_CURVATURE)
        dual[self.barrier.inequalities] += self.inverse_sigma
        return self.system.factor(sigma[:n], dual)

    def solve(self, gradient: Array, h: Array) -> tuple[Array, Array]:
        n, inequalities = self.barrier.n, self.barrier.inequalities
        bottom = -h
        bottom[inequalities] -= self.inverse_sigma * gradient[n:]
        dx, dv = self.system.solve(-gradient[:n], bottom)
        dw = np.concatenate([dx, self.inverse_sigma * (dv[inequalities] - gradient[n:])])
        dw[self.barrier.fixed] = 0
        return dw, dv
