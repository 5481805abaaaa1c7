"""Sequential quadratic programming by gradient sampling, after Curtis and Overton (2012).

They penalise the sum of the violations. We penalise the greatest, for which the quadratic program
needs one more variable and not one for each row. The penalty is steered as by Byrd, Nocedal and
Waltz (2008), which need not wait for the radius to fall.
"""

import numpy as np

from cqnam._constrained.sampling.hull import Hull, Step
from cqnam._constrained.sampling.sampled_descent import Descent
from cqnam._constrained.shared.constants import EXACT_PENALTY_GROWTH
from cqnam._constrained.shared.scaled import Iterate, Scaled
from cqnam_core.curvature import DampedBFGS

STEERING = 0.1  # the fraction of the attainable reduction in the violation that a step must achieve
FEASIBILITY_ONLY = 1e4  # times the penalty: so large that the step only reduces the violation
GREATEST_PENALTY = 1e10
QP_ERROR = 1e-10  # of the step's size: a violation that the quadratic program may leave


class SqpDescent(Descent):
    """The model gains the rows and a BFGS metric."""

    def __init__(
        self, problem: Scaled, start: Iterate, radius: float, size: int, rng: np.random.Generator
    ) -> None:
        super().__init__(problem, start, radius, size, rng)
        self.bfgs = DampedBFGS(problem.n)

    def model(self) -> Step | None:
        hull = Hull(self.problem, self.point, self.samples)
        step = self.steer(hull)
        if step is None:
            self.bfgs, self.metric = DampedBFGS(self.problem.n), np.eye(self.problem.n)
            return self.steer(hull)
        return step

    def steer(self, hull: Hull) -> Step | None:
        """Raise the penalty until the step achieves enough of the attainable feasibility."""
        step = hull.step(self.metric, self.penalty)
        if not self.problem.m or step is None:
            return step
        allowance = self.problem.rounding()[1].max() + QP_ERROR * np.abs(step.d).max()
        if step.violation <= (1 - STEERING) * hull.violation + step.disagreement + allowance:
            return step
        if (
            best := hull.step(self.metric, min(FEASIBILITY_ONLY * self.penalty, GREATEST_PENALTY))
        ) is None:
            return step
        goal = hull.violation - STEERING * (hull.violation - best.violation) + allowance
        while step is not None and step.violation > goal + step.disagreement:
            if self.penalty >= GREATEST_PENALTY:
                break
            self.penalty *= EXACT_PENALTY_GROWTH
            step = hull.step(self.metric, self.penalty)
        return step

    def update_metric(self, step: Step, length: float, end: Iterate) -> None:
        old = self.point
        self.bfgs.update(end.x - old.x, end.g - old.g + step.v @ (end.jacobian - old.jacobian))
        self.metric = self.bfgs.export()
