"""`ipm`: the primal-dual interior-point method of Wächter and Biegler (2006), with its filter."""

from collections.abc import Generator

import numpy as np

from cqnam._checks import Array
from cqnam._constrained.barrier.filter import Filter
from cqnam._constrained.barrier.newton_system import NewtonSystem
from cqnam._constrained.shared.barrier import Barrier, Trial, interior_start, to_boundary
from cqnam._constrained.shared.constants import LEAST_MU, MU_FACTOR, MU_POWER
from cqnam._constrained.shared.crawl import Crawl
from cqnam._constrained.shared.curvature import Curvature, Model
from cqnam._constrained.shared.problem import Problem
from cqnam._constrained.shared.scaled import Iterate, Iterates, Scaled, drive
from cqnam._methods.constrained_options import IpmOptions
from cqnam_core.methods import Driver

SOLVED = 10  # times μ: the error at which a barrier problem counts as solved
LATE = 1e-10  # below this μ, a violation that hardly falls shows a Jacobian that is losing rank
LEAST_SHARE = 0.99  # of the way to the boundary that a step may go; it tends to 1 with μ
GREATEST_SHARE = 1 - 1e-8
DRIFT = 1e10  # the most by which a side's multiplier may differ from μ / gap
LARGE_MULTIPLIER = 100  # errors are measured against a mean multiplier beyond this
FIRST_MULTIPLIERS = 1e3  # a first estimate above this is discarded
# Differences make dependent rows look independent. This much give keeps their errors from binding.
SOFTNESS = 1e-9
CORRECTIONS = 4
BACKTRACKS = 40
TINY_STEP = 1e-12  # relative to w: too short for any function to judge
RESTORATIONS = 200  # steps in one restoration
RESTORING_BARRIER = 1e-3  # of ‖h‖², shared among the sides: it keeps steps off the limits
RESTORED = 0.9  # of the violation


def ipm(problem: Problem, options: IpmOptions) -> Driver:
    return drive(problem, lambda scaled: InteriorPoint(scaled, options).iterates())


class InteriorPoint:
    """The state is `here` with its `point`, and the multipliers: v for rows and z for sides."""

    def __init__(self, problem: Scaled, options: IpmOptions) -> None:
        self.problem, self.barrier = problem, Barrier(problem, order=1)
        self.system = NewtonSystem(self.barrier, problem.sparse)
        self.curvature = Curvature(problem, options.maxcor)
        self.mu = options.initial_barrier_parameter
        self.softness = SOFTNESS * problem.program.has_rough_jacobian
        self.moving = ~self.barrier.fixed

    def iterates(self) -> Iterates:
        if not self.begin():
            return None
        stalled, crawl = False, Crawl()
        while not crawl.is_hopeless():
            old, forces = self.point, self.barrier.transposed(self.point, self.v)
            self.lower_mu(forces, stalled)
            if (length := self.newton_step(forces)) is not None:
                self.curvature.learn(old, self.point, self.v, self.moving[: self.problem.n])
                stalled = length < TINY_STEP
                if self.mu < LATE:
                    crawl.note_violation(
                        self.filter.theta, self.here.violation, self.filter.errors[0]
                    )
                yield self.point, self.v
            elif self.here.violation > self.filter.errors[0] + self.mu / SOLVED:
                if not (yield from self.restore()):
                    return None
            elif stalled:
                return None
            else:  # feasible, and no step helps: the model is poor, or rounding hides the rest
                self.curvature.forget()
                stalled = True
        return None

    def begin(self) -> bool:
        """Find a start inside the bounds, and first multipliers."""
        if (start := interior_start(self.barrier)) is None:
            return False
        self.point, w = start
        self.here = self.barrier.measure(w, self.point, self.mu)
        self.z = np.ones(self.barrier.index.size)
        self.filter = Filter(self.here.violation)
        self.estimate_multipliers()
        return True

    def estimate_multipliers(self) -> None:
        """Those that best balance the gradient, by least squares."""
        self.v = np.zeros(self.problem.m)
        if self.problem.m and self.system.factor(
            Model(None), self.point.jacobian, np.ones(self.barrier.size), self.softness
        ):
            v = self.system.solve(self.dual_residual(0), np.zeros(self.problem.m))[1]
            self.v = v if np.abs(v).max() <= FIRST_MULTIPLIERS else self.v

    def dual_residual(self, forces: Array | float) -> Array:
        """The Lagrangian's gradient. Here and below, `forces` is the gradient of v·h."""
        barrier = self.barrier
        forces = forces - barrier.gather(barrier.signs * self.z)
        return (barrier.lift(self.point.g) + forces) * self.moving

    def lower_mu(self, forces: Array, stalled: bool) -> None:
        """Lower μ for as long as its barrier problem is solved, and at least once if `stalled`."""
        count = self.v.size + self.z.size
        size = max(1, (np.abs(self.v).sum() + self.z.sum()) / (LARGE_MULTIPLIER * max(count, 1)))
        dual = np.abs(self.dual_residual(forces)).max() / size
        products = self.here.gaps * self.z
        while self.z.size:
            primal = np.abs(self.here.h).max(initial=0)
            error = max(dual, primal, np.abs(products - self.mu).max() / size)
            if self.mu <= LEAST_MU or not (stalled or error <= SOLVED * self.mu):
                break
            self.mu = max(LEAST_MU, min(MU_FACTOR * self.mu, self.mu**MU_POWER))
            self.here = self.barrier.measure(self.here.w, self.point, self.mu)
            self.filter.clear()
            stalled = False

    def share(self) -> float:
        return min(max(LEAST_SHARE, 1 - self.mu), GREATEST_SHARE)

    def newton_step(self, forces: Array) -> float | None:
        """Take a step. Returns the relative size of the full one, or None if none was accepted."""
        barrier, here, gaps = self.barrier, self.here, self.here.gaps
        gradient = barrier.lift(self.point.g) + barrier.gradient(gaps, self.mu)
        self.filter.begin(here.violation, here.phi, 0, barrier.rounding(here, self.point))
        model = self.curvature.at(self.point.x, self.v)
        if not self.system.factor(
            model, self.point.jacobian, barrier.gather(self.z / gaps), self.softness
        ):
            return None
        residual = gradient + forces
        dw, dv = self.system.solve(residual, here.h)
        self.filter.slope = float(gradient @ dw)
        if not np.isfinite(self.filter.slope + dv.sum()):
            return None
        size = float(np.abs(dw / (1 + np.abs(here.w))).max())
        if (found := self.search(residual, dw, dv, size < TINY_STEP)) is None:
            return None
        length, dw, dv = found
        dz = (self.mu - self.z * barrier.side_steps(dw)) / gaps - self.z
        self.v = self.v + length * dv
        self.z = self.z + to_boundary(self.z, dz, self.share()) * dz
        central = self.mu / self.here.gaps
        self.z = self.z.clip(central / DRIFT, central * DRIFT)
        return size

    def search(
        self, residual: Array, dw: Array, dv: Array, tiny: bool
    ) -> tuple[float, Array, Array] | None:
        """Backtrack until the filter accepts, and move there. Returns the step that was taken."""
        here, length = self.here, self.longest(dw)
        for attempt in range(BACKTRACKS):
            trial = self.attempt(length * dw)
            if trial is not None:
                accepted = tiny or self.filter.accepts(length, trial.violation, trial.phi)
                if accepted and self.go(trial):
                    return length, dw, dv
                if not attempt and (trial.violation >= here.violation or trial.phi == np.inf):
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
        h, length, last = self.here.h, first, rejected
        for _ in range(CORRECTIONS if rejected.violation > self.filter.errors[0] else 0):
            h = length * h + last.h
            dw, dv = self.system.solve(residual, h)
            length = self.longest(dw)
            if (trial := self.attempt(length * dw)) is None:
                break
            if self.filter.accepts(first, trial.violation, trial.phi) and self.go(trial):
                return length, dw, dv
            if trial.violation > 0.99 * last.violation:
                break
            last = trial
        return None

    def restore(self) -> Generator[tuple[Iterate, Array], None, bool]:
        """Lessen ‖h‖ by damped Gauss–Newton steps inside the limits, until the filter admits.

        The paper solves a second barrier problem, in the 1-norm. This one reuses the Newton system.
        """
        barrier, here, damping = self.barrier, self.here, 1e-4
        self.filter.close()
        goal = RESTORED * here.violation
        for _ in range(RESTORATIONS):
            gaps, square = here.gaps, here.h @ here.h
            weight = RESTORING_BARRIER * square / max(gaps.size, 1)
            sigma = barrier.gather(weight / gaps**2) + damping * np.sqrt(square)
            if not self.system.factor(Model(None), self.point.jacobian, sigma, 1.0):
                return False
            dw, linear = self.system.solve(np.zeros(barrier.size), here.h)
            length = self.longest(dw)
            linear = here.h + length * (linear - here.h)
            if not (predicted := square - linear @ linear) > 1e-6 * square:
                return False
            trial = self.attempt(length * dw)
            ratio = -1 if trial is None else (square - trial.h @ trial.h) / predicted
            damping *= 0.1 if ratio > 0.7 else 1 if ratio > 0.2 else 10
            if trial is not None and ratio > 1e-4 and self.go(trial):
                here = trial
                yield self.point, np.zeros(self.problem.m)
                if here.violation <= goal and self.filter.admits(here.violation, here.phi):
                    self.z = np.minimum(self.mu / here.gaps, FIRST_MULTIPLIERS)
                    self.estimate_multipliers()
                    self.curvature.forget()
                    return True
        return False

    def longest(self, dw: Array) -> float:
        return to_boundary(self.here.gaps, self.barrier.side_steps(dw), self.share())

    def attempt(self, dw: Array) -> Trial | None:
        w = self.barrier.move(self.here.w, dw)
        sample = self.barrier.sample(w)
        return None if sample is None else self.barrier.measure(w, sample, self.mu)

    def go(self, trial: Trial) -> bool:
        """Move to a trial point, if its derivatives are finite."""
        point = self.problem.differentiate(trial.sample) if trial.phi < np.inf else None
        if point is not None:
            self.point, self.here = point, trial
        return point is not None
