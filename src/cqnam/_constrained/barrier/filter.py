"""The filter of Wächter and Biegler (2006), section 2.3, with the constants that they give.

A point is a pair of its violation θ and its barrier objective φ.
"""

import math

MARGIN_THETA, MARGIN_PHI = 1e-5, 1e-8  # γ: the sufficient decrease in θ or φ, as fractions of θ
POWER_THETA, POWER_PHI = 1.1, 2.3  # s: the exponents of the switching condition
FILTER_ARMIJO = 1e-8  # η: the paper's constant for Armijo's condition on φ
THETA_RANGE = 1e4  # θ_max and θ_min are the first violation times this, and divided by it
SAFETY = 0.05  # γ_α: the factor on the least step length, for the error of the linear models


class Filter:
    def __init__(self, theta: float) -> None:
        self.theta_max, self.theta_min = THETA_RANGE * max(1, theta), max(1, theta) / THETA_RANGE
        self.pairs: list[tuple[float, float]] = []

    def clear(self) -> None:
        self.pairs = []

    def begin(self, theta: float, phi: float, slope: float, errors: tuple[float, float]) -> None:
        """Start a search from this point, whose θ and φ have these rounding errors."""
        self.theta, self.phi, self.slope, self.errors = theta, phi, slope, errors

    def least_length(self) -> float:
        """Below this no step can be accepted, by the linear models."""
        if self.slope >= 0:
            return SAFETY * MARGIN_THETA
        least = min(MARGIN_THETA, MARGIN_PHI * self.theta / -self.slope)
        return SAFETY * (
            min(least, self.switching_length()) if self.theta <= self.theta_min else least
        )

    def switching_length(self) -> float:
        """The length beyond which the switching condition holds, so that a step must lower φ."""
        slope = min(max(-self.slope, 1e-100), 1e100)
        return float(self.theta**POWER_THETA / slope**POWER_PHI)

    def admits(self, theta: float, phi: float) -> bool:
        theta, phi = theta - self.errors[0], phi - self.errors[1]
        finite = theta < self.theta_max and phi < math.inf
        return finite and all(theta < t or phi < p for t, p in self.pairs)

    def accepts(self, length: float, theta: float, phi: float) -> bool:
        """Test a trial point. Unless it passes by Armijo's condition, the filter is augmented."""
        if not self.admits(theta, phi):
            return False
        change = phi - self.phi - self.errors[1]
        switching = self.slope < 0 and length > self.switching_length()
        if switching and change <= FILTER_ARMIJO * length * self.slope:
            return True
        if (switching and self.theta <= self.theta_min) or not (
            theta < (1 - MARGIN_THETA) * self.theta or change <= -MARGIN_PHI * self.theta
        ):
            return False
        self.augment()
        return True

    def augment(self) -> None:
        """Add the start of this search to the filter, which forbids a return to it."""
        self.pairs.append(((1 - MARGIN_THETA) * self.theta, self.phi - MARGIN_PHI * self.theta))
