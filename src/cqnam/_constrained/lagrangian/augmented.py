"""The power augmented Lagrangian, f(x) + y·h + β φ(h).

Here h = c(x) − s for slacks s within the rows' limits, and φ(h) = ‖h‖^(1+ν) / (1 + ν).
"""

import math

import numpy as np
from numpy.typing import NDArray

from cqnam._checks import Array
from cqnam._constrained.shared.constants import EPS
from cqnam._constrained.shared.scaled import Iterate, Sample, Scaled
from cqnam._constrained.shared.subproblem import Subproblem

ROOT_STEPS = 60  # enough for bisection alone


class AugmentedLagrangian(Subproblem):
    """As a function of x alone: the slacks are minimised out."""

    def __init__(self, problem: Scaled, start: Iterate, y: Array, beta: float, nu: float) -> None:
        super().__init__(problem, start)
        self.y, self.beta, self.nu = y, beta, nu

    def place(self, u: Array) -> Array:
        return u.clip(self.problem.lower, self.problem.upper)

    def merit(self, sample: Sample | Iterate) -> float:
        h = self.dual_step(sample.c)[0]
        penalty = np.linalg.norm(h) ** (1 + self.nu) / (1 + self.nu)
        return float(sample.f + self.y @ h + self.beta * penalty)

    def slope(self, point: Iterate) -> Array:
        gradient: Array = point.g + self.dual_step(point.c)[1] @ point.jacobian
        return gradient

    def residual(self) -> float:
        """The greatest entry of the projected gradient at `point`."""
        x, slope = self.point.x, self.slope(self.point)
        free = x != np.where(slope > 0, self.problem.lower, self.problem.upper)
        return float(np.abs(slope[free]).max(initial=0))

    def dual_step(self, c: Array) -> tuple[Array, Array]:
        """h at the optimal slacks, and y + β ∇φ(h)."""
        rho = self.equivalent_penalty(c)
        h, inactive = self.residuals(c, rho)
        return h, np.where(inactive, 0, self.y + rho * h)

    def residuals(self, c: Array, rho: float) -> tuple[Array, NDArray[np.bool_]]:
        """h under the penalty ρ ‖h‖² / 2, and the rows whose slacks are off their limits."""
        free = -self.y / rho
        least, most = c - self.problem.high, c - self.problem.low
        return free.clip(least, most), (least < free) & (free < most)

    def equivalent_penalty(self, c: Array) -> float:
        """The ρ with ρh = β ∇φ(h), at which the quadratic penalty has the same optimal slacks.

        It is the root of log ρ + (1 − ν) log ‖h‖ − log β, whose slope in log ρ lies between ν and
        1. Newton's method finds it, inside a bracket.
        """
        if self.nu == 1:
            return self.beta
        low, high = math.log(self.beta) + 4 * math.log(EPS), math.log(self.beta) - 4 * math.log(EPS)
        log_rho = math.log(self.beta)
        for _ in range(ROOT_STEPS):
            h, inactive = self.residuals(c, math.exp(log_rho))
            if not 0 < (square := float(h @ h)) < math.inf:
                break
            error = log_rho + (1 - self.nu) * math.log(square) / 2 - math.log(self.beta)
            low, high = (low, log_rho) if error > 0 else (log_rho, high)
            step = -error / (self.nu + (1 - self.nu) * float(h[~inactive] @ h[~inactive]) / square)
            if abs(step) <= math.sqrt(EPS):  # the next would be lost in rounding
                return math.exp(log_rho + step)
            log_rho = log_rho + step if low < log_rho + step < high else (low + high) / 2
        return math.exp(log_rho)
