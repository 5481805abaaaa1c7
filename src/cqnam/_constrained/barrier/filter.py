"""The filter of Wächter and Biegler (2006), section 2.3, with the constants that they give.

A point is a pair of its violation θ and its barrier objective φ.
"""

import math

MARGIN_THETA, MARGIN_PHI = 1e-5, 1e-8
POWER_THETA, POWER_PHI = 1.1, 2.3
DECREASE = 1e-8  # Armijo's constant
SPAN = 1e4  # the first violation times this is too great, and divided by it is small
SAFETY = 0.05  # on the least step length


class Filter:
    def __init__(self, theta: float) -> None:
        self.greatest, self.small = SPAN * max(1, theta), max(1, theta) / SPAN
        self.corners: list[tuple[float, float]] = []

    def clear(self) -> None:
        self.corners = []

    def begin(self, theta: float, phi: float, slope: float, errors: tuple[float, float]) -> None:
        """Start a search from this point, whose θ and φ have these rounding errors."""
        self.theta, self.phi, self.slope, self.errors = theta, phi, slope, errors

    def least_length(self) -> float:
        """Below this no step can be accepted, by the linear models."""
        if self.slope >= 0:
            return SAFETY * MARGIN_THETA
        least = min(MARGIN_THETA, MARGIN_PHI * self.theta / -self.slope)
        return SAFETY * (min(least, self.switch()) if self.theta <= self.small else least)

    def switch(self) -> float:
        """The length beyond which a step is one for φ, and not for θ."""
        slope = min(max(-self.slope, 1e-100), 1e100)
        return float(self.theta**POWER_THETA / slope**POWER_PHI)

    def admits(self, theta: float, phi: float) -> bool:
        theta, phi = theta - self.errors[0], phi - self.errors[1]
        finite = theta < self.greatest and phi < math.inf
        return finite and all(theta < t or phi < p for t, p in self.corners)

    def accepts(self, length: float, theta: float, phi: float) -> bool:
        """Judge a trial point. Unless its step was one for φ, the start then joins the filter."""
        if not self.admits(theta, phi):
            return False
        rise = phi - self.phi - self.errors[1]
        for_phi = self.slope < 0 and length > self.switch()
        if for_phi and rise <= DECREASE * length * self.slope:
            return True
        if (for_phi and self.theta <= self.small) or not (
            theta < (1 - MARGIN_THETA) * self.theta or rise <= -MARGIN_PHI * self.theta
        ):
            return False
        self.close()
        return True

    def close(self) -> None:
        """Forbid a return to the start of this search."""
        self.corners.append(((1 - MARGIN_THETA) * self.theta, self.phi - MARGIN_PHI * self.theta))
