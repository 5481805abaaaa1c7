"""The sign that a method with a merit function will not reach the constraints.

Near a minimum of the violation the Jacobian loses rank and the penalty grows, so that the method
takes short steps without end. It should then return, and leave the violation to the frame.
"""

import math

PATIENCE = 15  # steps in a row
PROMISING = 0.5  # of the violation: a step whose linearisation leaves less is no crawl
PROGRESS = 0.7  # of the violation: nor are steps that together leave less


class Crawl:
    def __init__(self) -> None:
        self.steps, self.mark = 0, math.inf

    def note(self, violation: float, left: float, error: float) -> None:
        """Take in a step from this violation, with what its linearisation leaves and the rounding."""
        if left <= PROMISING * violation + error or violation < PROGRESS * self.mark:
            self.steps, self.mark = 0, violation
        else:
            self.steps += 1

    def is_hopeless(self) -> bool:
        return self.steps >= PATIENCE
