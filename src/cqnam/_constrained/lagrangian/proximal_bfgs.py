"""The proximal quasi-Newton method, as the inner solver of `ipalm`.

BFGS models only the Lagrangian's Hessian B, which does not depend on the penalty, so the model
lasts from one inner solve to the next. The penalty's own curvature is known from the Jacobian:

    minimise g·d + ½ dᵀBd + y·h + ρ ‖h‖² / 2  with  low ≤ c + Jd − h ≤ high  and x + d in the bounds
"""

import numpy as np

from cqnam._checks import Array
from cqnam._constrained.lagrangian.augmented import AugmentedLagrangian
from cqnam._constrained.shared.backtracking import contraction
from cqnam._constrained.shared.constants import ARMIJO
from cqnam._constrained.shared.curvature import gradient_change
from cqnam._constrained.shared.scaled import Sample, Scaled
from cqnam_core.curvature import DampedBFGS
from cqnam_core.steps import QuadraticProgram

ITERATIONS = 100
LONGEST_STEP = 1  # times each variable's unit, or its size if that is greater
BACKTRACKS = 20
PATIENCE = 3  # steps in a row that reduce neither the value, beyond its noise, nor the residual


class ProximalBfgs:
    def __init__(self, problem: Scaled) -> None:
        self.problem = problem
        self.qp = QuadraticProgram(problem.n + problem.m, problem.m)
        self.reset()

    def reset(self) -> None:
        self.bfgs, self.is_fresh = DampedBFGS(self.problem.n), True

    def minimise(self, lagrangian: AugmentedLagrangian, tolerance: float) -> Array:
        """Move the Lagrangian's `point`. Returns the model's multipliers there.

        Those are y + ρh after one more step, and are free of the rounding of c, which ρ magnifies.
        """
        least, stagnant = lagrangian.residual(), 0
        step = self.step(lagrangian, lagrangian.point.c)
        for _ in range(ITERATIONS):
            reduced = None if step is None else self.search(lagrangian, *step)
            if reduced is None:
                if self.is_fresh or (step is not None and self.is_below_noise(lagrangian, *step)):
                    lagrangian.unfinished = False
                    break
                self.reset()
            step = self.step(lagrangian, lagrangian.point.c)
            residual = lagrangian.residual()
            stagnant = 0 if reduced or residual < least else stagnant + 1
            least = min(least, residual)
            lagrangian.unfinished = residual > tolerance and stagnant < PATIENCE
            if not lagrangian.unfinished or lagrangian.should_pause():
                break
        return lagrangian.dual_step(lagrangian.point.c)[1] if step is None else step[1]

    def step(self, lagrangian: AugmentedLagrangian, c: Array) -> tuple[Array, Array] | None:
        """d and the multipliers, if the rows' values are c. The QP's variables are d and √ρ h."""
        problem, point, n = self.problem, lagrangian.point, self.problem.n
        root = np.sqrt(lagrangian.equivalent_penalty(point.c))
        matrix = np.eye(n + problem.m, order="F")
        matrix[:n, :n] = self.bfgs.export()
        jacobian = point.jacobian.toarray() if problem.sparse else point.jacobian
        longest, free = LONGEST_STEP * np.maximum(np.abs(point.x), 1), np.full(problem.m, np.inf)
        solution = self.qp.minimise(
            matrix,
            np.concatenate([point.g, lagrangian.y / root]),
            np.asfortranarray(np.vstack([jacobian.T, -np.eye(problem.m) / root])),
            np.concatenate([problem.low - c, np.maximum(problem.lower - point.x, -longest), -free]),
            np.concatenate([problem.high - c, np.minimum(problem.upper - point.x, longest), free]),
            free,
        )
        return None if solution is None else (solution[0][:n], solution[1][: problem.m])

    def is_below_noise(self, lagrangian: AugmentedLagrangian, d: Array, v: Array) -> bool:
        """Whether rounding hides what the step would gain."""
        return bool(abs(lagrangian.slope(lagrangian.point) @ d) <= lagrangian.noise(v))

    def search(self, lagrangian: AugmentedLagrangian, d: Array, v: Array) -> bool | None:
        """Backtrack, and move. Returns whether the value fell beyond its noise; None if no move."""
        old, length = lagrangian.point, 1.0
        start, noise = lagrangian.merit(old), lagrangian.noise(v)
        slope = float(lagrangian.slope(old) @ d)
        for backtracks in range(BACKTRACKS):
            x, goal = self.moved(old.x, length * d), start + ARMIJO * length * slope + noise
            if np.array_equal(x, old.x):
                break
            value = lagrangian.value(x)
            if not backtracks and self.problem.m and value > goal:
                x, value = self.correct(lagrangian, lagrangian.sampled, value, goal)
            if value <= goal and (new := lagrangian.iterate_at(x)) is not None:
                self.bfgs.update(new.x - old.x, gradient_change(old, new, v))
                lagrangian.point, self.is_fresh = new, False
                return bool(value < start - noise)
            length *= contraction(length * slope, value - start)
        return None

    def correct(
        self, lagrangian: AugmentedLagrangian, trial: Sample, value: float, goal: float
    ) -> tuple[Array, float]:
        """The second-order correction of a rejected trial, if the rows' curvature is to blame."""
        point = lagrangian.point
        change = point.jacobian @ (trial.x - point.x)
        if lagrangian.merit(trial._replace(c=point.c + change)) < value:
            step = self.step(lagrangian, trial.c - change)
            if step is not None:
                x = self.moved(point.x, step[0])
                if (corrected := lagrangian.value(x)) <= goal:
                    return x, corrected
        return trial.x, value

    def moved(self, x: Array, d: Array) -> Array:
        """x + d, which lands exactly on each bound that the QP has made active."""
        lower, upper = self.problem.lower, self.problem.upper
        return np.where(d <= lower - x, lower, np.where(d >= upper - x, upper, x + d)).clip(
            lower, upper
        )
