"""Noticing that a method with a merit function has stagnated: it takes steps, but to no effect.

Near a minimum of the violation the Jacobian loses rank, and steps hardly reduce the violation.
Where it loses rank at a solution, they wander within the rounding error. The method should then
return, so that the run can restore feasibility or pass the point to the judge.
"""

import math

PATIENCE = 15  # steps in a row without progress
# A step makes progress towards feasibility if its linearisation leaves at most the first fraction
# of the violation, or if the steps since the last progress have together left less than the second.
PREDICTED_PROGRESS, ACTUAL_PROGRESS = 0.5, 0.7
SIGNIFICANT = 100  # times the merit function's noise: the least reduction that counts as progress


class Stagnation:
    """Counts the steps in a row without progress, in feasibility and in the merit function."""

    def __init__(self) -> None:
        self.feasibility_steps = self.merit_steps = 0
        self.reference = math.inf  # the violation at the last progress

    def note_violation(self, violation: float, linearised: float, error: float) -> None:
        """Record a step from this violation, and the violation that its linearisation leaves."""
        if (
            linearised <= PREDICTED_PROGRESS * violation + error
            or violation < ACTUAL_PROGRESS * self.reference
        ):
            self.feasibility_steps, self.reference = 0, violation
        else:
            self.feasibility_steps += 1

    def note_reduction(self, predicted: float, noise: float) -> None:
        self.merit_steps = 0 if predicted > SIGNIFICANT * noise else self.merit_steps + 1

    def is_detected(self) -> bool:
        return max(self.feasibility_steps, self.merit_steps) >= PATIENCE
