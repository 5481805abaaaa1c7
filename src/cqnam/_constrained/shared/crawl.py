"""The signs that a method with a merit function has begun to take useless steps without end.

Near a minimum of the violation the Jacobian loses rank, and steps mend next to nothing. Where it
does so at a solution, they wander within the rounding error. The method should then return, and
leave the frame to restore feasibility or to judge the point.
"""

import math

PATIENCE = 15  # steps in a row
PROMISING = 0.5  # of the violation: a step whose linearisation leaves less is no crawl
PROGRESS = 0.7  # of the violation: nor are steps that together leave less
NOTICEABLE = 100  # times the merit function's noise: the least fall that is not idle


class Crawl:
    def __init__(self) -> None:
        self.stuck = self.idle = 0
        self.mark = math.inf

    def note_violation(self, violation: float, left: float, error: float) -> None:
        """Take in a step from this violation, and what its linearisation leaves of it."""
        if left <= PROMISING * violation + error or violation < PROGRESS * self.mark:
            self.stuck, self.mark = 0, violation
        else:
            self.stuck += 1

    def note_fall(self, expected: float, noise: float) -> None:
        self.idle = 0 if expected > NOTICEABLE * noise else self.idle + 1

    def is_hopeless(self) -> bool:
        return max(self.stuck, self.idle) >= PATIENCE
