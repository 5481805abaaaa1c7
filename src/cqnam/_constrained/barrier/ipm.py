"""`ipm`: the primal-dual interior-point method of Wächter and Biegler (2006), with its filter."""

from collections.abc import Generator

import numpy as np

from cqnam._checks import Array
from cqnam._constrained.barrier.filter import Filter
from cqnam._constrained.barrier.newton_system import NewtonSystem
from cqnam._constrained.shared.barrier import Barrier, Trial, interior_start, to_boundary
from cqnam._constrained.shared.constants import LEAST_MU, MU_FACTOR, MU_POWER
from cqnam._constrained.shared.curvature import Curvature, Model
from cqnam._constrained.shared.problem import Problem
from cqnam._constrained.shared.scaled import Iterate, Iterates, Scaled, drive
from cqnam._constrained.shared.stagnation import Stagnation
from cqnam._methods.constrained_options import IpmOptions
from cqnam_core.methods import Driver

SOLVED = 10  # times μ: the error at which a barrier problem counts as solved
SMALL_MU = 1e-10  # below this μ, a violation that hardly falls shows a Jacobian that is losing rank
LEAST_TAU, GREATEST_TAU = 0.99, 1 - 1e-8  # the fraction to the boundary is 1 − μ, kept within these
DRIFT = 1e10  # the greatest factor by which a side's multiplier may differ from μ / gap
LARGE_MULTIPLIER = 100  # the dual errors are scaled down if the mean multiplier exceeds this
GREATEST_ESTIMATE = 1e3  # a least-squares estimate of the multipliers above this is discarded
# The errors of a differenced Jacobian make dependent rows look independent. This regularisation
# keeps those errors from constraining the step.
DUAL_REGULARISATION = 1e-9
CORRECTIONS = 4  # second-order corrections of one step
CORRECTED = 0.99  # the fraction of the violation that one may leave, for another to be tried
BACKTRACKS = 40
TINY_STEP = 1e-12  # relative to w: rounding hides the effect of such a step, so it is not tested
RESTORATION_STEPS = 200
RESTORATION_BARRIER = 1e-3  # times ‖h‖², divided among the sides: it keeps steps off the limits
RESTORED = 0.9  # the fraction of the violation that a restoration may leave


def ipm(problem: Problem, options: IpmOptions) -> Driver:
    return drive(problem, lambda scaled: InteriorPoint(scaled, options).iterates())


class InteriorPoint:
    """The state is `current`, its derivatives in `point`, and multipliers of rows v and sides z."""

    def __init__(self, problem: Scaled, options: IpmOptions) -> None:
        self.problem, self.barrier = problem, Barrier(problem, order=1)
        self.system = NewtonSystem(self.barrier, problem.sparse)
        self.curvature = Curvature(problem, options.maxcor)
        self.mu = options.initial_barrier_parameter
        self.delta = DUAL_REGULARISATION * problem.program.has_rough_jacobian
        self.free = ~self.barrier.fixed

    def iterates(self) -> Iterates:
        if not self.begin():
            return None
        stalled, stagnation = False, Stagnation()
        while not stagnation.is_detected():
            old, jtv = self.point, self.barrier.constraint_gradient(self.point, self.v)
            self.lower_mu(jtv, stalled)
            if (length := self.newton_step(jtv)) is not None:
                self.curvature.update(old, self.point, self.v, self.free[: self.problem.n])
                stalled = length < TINY_STEP
                if self.mu < SMALL_MU:
                    stagnation.note_violation(
                        self.filter.theta, self.current.violation, self.filter.errors[0]
                    )
                yield self.point, self.v
            elif self.current.violation > self.filter.errors[0] + self.mu / SOLVED:
                if not (yield from self.restore()):
                    return None
            elif stalled:
                return None
            else:  # feasible, and no step helps: the model is poor, or rounding hides the rest
                self.curvature.reset()
                stalled = True
        return None

    def begin(self) -> bool:
        """Find a start inside the bounds, and first multipliers."""
        if (start := interior_start(self.barrier)) is None:
            return False
        self.point, w = start
        self.current = self.barrier.trial(w, self.point, self.mu)
        self.z = np.ones(self.barrier.index.size)
        self.filter = Filter(self.current.violation)
        self.estimate_multipliers()
        return True

    def estimate_multipliers(self) -> None:
        """The least-squares estimate of v."""
        self.v = np.zeros(self.problem.m)
        if self.problem.m and self.system.factor(
            Model(None), self.point.jacobian, np.ones(self.barrier.size), self.delta
        ):
            v = self.system.solve(self.dual_residual(0), np.zeros(self.problem.m))[1]
            self.v = v if np.abs(v).max() <= GREATEST_ESTIMATE else self.v

    def dual_residual(self, jtv: Array | float) -> Array:
        """The Lagrangian's gradient. Here and below, `jtv` is the gradient of v·h by w."""
        barrier = self.barrier
        of_constraints = jtv - barrier.sum_sides(barrier.signs * self.z)
        return (barrier.pad(self.point.g) + of_constraints) * self.free

    def lower_mu(self, jtv: Array, stalled: bool) -> None:
        """Lower μ for as long as its barrier problem is solved, and at least once if `stalled`."""
        count = self.v.size + self.z.size
        size = max(1, (np.abs(self.v).sum() + self.z.sum()) / (LARGE_MULTIPLIER * max(count, 1)))
        dual = np.abs(self.dual_residual(jtv)).max() / size
        products = self.current.gaps * self.z
        while self.z.size:
            primal = np.abs(self.current.h).max(initial=0)
            error = max(dual, primal, np.abs(products - self.mu).max() / size)
            if self.mu <= LEAST_MU or not (stalled or error <= SOLVED * self.mu):
                break
            self.mu = max(LEAST_MU, min(MU_FACTOR * self.mu, self.mu**MU_POWER))
            self.current = self.barrier.trial(self.current.w, self.point, self.mu)
            self.filter.clear()
            stalled = False

    def tau(self) -> float:
        return min(max(LEAST_TAU, 1 - self.mu), GREATEST_TAU)

    def newton_step(self, jtv: Array) -> float | None:
        """Take a step. Returns the relative size of the full one, or None if none was accepted."""
        barrier, current, gaps = self.barrier, self.current, self.current.gaps
        gradient = barrier.pad(self.point.g) + barrier.gradient(gaps, self.mu)
        self.filter.begin(current.violation, current.phi, 0, barrier.rounding(current, self.point))
        model = self.curvature.at(self.point.x, self.v)
        if not self.system.factor(
            model, self.point.jacobian, barrier.sum_sides(self.z / gaps), self.delta
        ):
            return None
        residual = gradient + jtv
        dw, dv = self.system.solve(residual, current.h)
        self.filter.slope = float(gradient @ dw)
        if not np.isfinite(self.filter.slope + dv.sum()):
            return None
        size = float(np.abs(dw / (1 + np.abs(current.w))).max())
        if (found := self.search(residual, dw, dv, size < TINY_STEP)) is None:
            return None
        length, dw, dv = found
        dz = (self.mu - self.z * barrier.gap_changes(dw)) / gaps - self.z
        self.v = self.v + length * dv
        self.z = self.z + to_boundary(self.z, dz, self.tau()) * dz
        central = self.mu / self.current.gaps
        self.z = self.z.clip(central / DRIFT, central * DRIFT)
        return size

    def search(
        self, residual: Array, dw: Array, dv: Array, tiny: bool
    ) -> tuple[float, Array, Array] | None:
        """Backtrack until the filter accepts, and move there. Returns the step that was taken."""
        current, length = self.current, self.max_length(dw)
        for backtracks in range(BACKTRACKS):
            trial = self.evaluate(length * dw)
            if trial is not None:
                accepted = tiny or self.filter.accepts(length, trial.violation, trial.phi)
                if accepted and self.move_to(trial):
                    return length, dw, dv
                if not backtracks and (trial.violation >= current.violation or trial.phi == np.inf):
                    found = self.correct(residual, length, trial)
                    if found is not None:
                        return found
            length /= 2
            if length < self.filter.least_length():
                break
        return None

    def correct(
        self, residual: Array, first: float, rejected: Trial
    ) -> tuple[float, Array, Array] | None:
        """Second-order corrections, for a first trial that has raised the violation."""
        h, length, last = self.current.h, first, rejected
        for _ in range(CORRECTIONS if rejected.violation > self.filter.errors[0] else 0):
            h = length * h + last.h
            dw, dv = self.system.solve(residual, h)
            length = self.max_length(dw)
            if (trial := self.evaluate(length * dw)) is None:
                break
            if self.filter.accepts(first, trial.violation, trial.phi) and self.move_to(trial):
                return length, dw, dv
            if trial.violation > CORRECTED * last.violation:
                break
            last = trial
        return None

    def restore(self) -> Generator[tuple[Iterate, Array], None, bool]:
        """Reduce ‖h‖ by interior Levenberg–Marquardt steps, until the filter admits a point.

        The paper solves a second barrier problem, in the 1-norm. This one reuses the Newton system.
        """
        barrier, current, damping = self.barrier, self.current, 1e-4
        self.filter.augment()
        goal = RESTORED * current.violation
        for _ in range(RESTORATION_STEPS):
            gaps, square = current.gaps, current.h @ current.h
            weight = RESTORATION_BARRIER * square / max(gaps.size, 1)
            sigma = barrier.sum_sides(weight / gaps**2) + damping * np.sqrt(square)
            if not self.system.factor(Model(None), self.point.jacobian, sigma, 1.0):
                return False
            dw, linear = self.system.solve(np.zeros(barrier.size), current.h)
            length = self.max_length(dw)
            linear = current.h + length * (linear - current.h)
            if not (predicted := square - linear @ linear) > 1e-6 * square:
                return False
            trial = self.evaluate(length * dw)
            ratio = -1 if trial is None else (square - trial.h @ trial.h) / predicted
            damping *= 0.1 if ratio > 0.7 else 1 if ratio > 0.2 else 10
            if trial is not None and ratio > 1e-4 and self.move_to(trial):
                current = trial
                yield self.point, np.zeros(self.problem.m)
                if current.violation <= goal and self.filter.admits(current.violation, current.phi):
                    self.z = np.minimum(self.mu / current.gaps, GREATEST_ESTIMATE)
                    self.estimate_multipliers()
                    self.curvature.reset()
                    return True
        return False

    def max_length(self, dw: Array) -> float:
        return to_boundary(self.current.gaps, self.barrier.gap_changes(dw), self.tau())

    def evaluate(self, dw: Array) -> Trial | None:
        w = self.barrier.move(self.current.w, dw)
        sample = self.barrier.sample(w)
        return None if sample is None else self.barrier.trial(w, sample, self.mu)

    def move_to(self, trial: Trial) -> bool:
        """Move to a trial point, if its derivatives are finite."""
        point = self.problem.differentiate(trial.sample) if trial.phi < np.inf else None
        if point is not None:
            self.point, self.current = point, trial
        return point is not None
