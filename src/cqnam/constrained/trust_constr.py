"""`trust-constr`: the trust-region barrier method of Byrd, Hribar and Nocedal (1999).

With equalities alone it is the method of Byrd and Omojokun, as Lalee, Nocedal and Plantenga (1998)
give it. Steps are judged by the merit function φ + penalty ‖h‖, where φ is f with its barrier.
"""

from typing import NamedTuple

import numpy as np

from cqnam._checks import Array
from cqnam.constrained.barrier import PUSH, Barrier
from cqnam.constrained.composite_step import Linearisation, Quadratic, normal_step, tangential_step
from cqnam.constrained.curvature import Curvature
from cqnam.constrained.kkt import make_kkt
from cqnam.constrained.problem import Problem
from cqnam.constrained.scaled import Iterates, Sample, Scaled, drive
from cqnam.constrained.trust_constr_options import TrustConstrOptions
from cqnam_core.solvers.constrained import Driver

EPS = float(np.finfo(float).eps)
ACCEPTED, GOOD, EXCELLENT = 1e-8, 0.3, 0.9  # ratios of the merit's fall to the model's
FOR_FEASIBILITY = 0.3  # of the fall in the penalty term, that the model's fall must keep
MU_FACTOR, MU_POWER, LEAST_MU = 0.2, 1.5, 1e-22
STEEPEST_MU_FACTOR = 0.02  # which one step can follow, though it may not close a whole gap
TINY_STEP = 1e-14  # relative to w


class Trial(NamedTuple):
    w: Array
    sample: Sample
    h: Array
    violation: float
    phi: float


def trust_constr(problem: Problem, options: TrustConstrOptions) -> Driver:
    return drive(problem, lambda scaled: TrustConstr(scaled, options).iterates())


class TrustConstr:
    """The state is w with its `point`, the rows' multipliers v, and the sides' multipliers z."""

    def __init__(self, problem: Scaled, options: TrustConstrOptions) -> None:
        self.problem, self.options, self.barrier = problem, options, Barrier(problem)
        self.system, self.curvature = make_kkt(problem.sparse), Curvature(problem, options.maxcor)
        self.radius, self.penalty = options.initial_tr_radius, options.initial_constr_penalty
        self.mu = options.initial_barrier_parameter
        self.v = np.zeros(problem.m)

    def iterates(self) -> Iterates:
        if not self.begin():
            return
        stalled = failed = False
        while self.linear.factored:
            self.lower_mu(stalled)
            old = self.point
            if self.step():
                moving = ~self.barrier.fixed[: self.problem.n]
                self.curvature.learn(old, self.point, self.signed_multipliers(), moving)
                stalled = failed = False
                yield self.point, self.v
            elif failed:
                yield self.point, self.v
                return
            else:
                self.curvature.forget()
                self.radius = 1
                stalled = failed = True

    def begin(self) -> bool:
        """Find a start inside the bounds."""
        start = self.problem.start
        for share in PUSH, PUSH**2, PUSH**4, 0:
            x = self.barrier.push_inside(start.x, share)
            if np.array_equal(x, start.x):
                self.settle(start, self.barrier.with_slacks(start))
                return True
            sample = self.problem.sample(x)
            if sample is not None and self.go(self.measure(self.barrier.with_slacks(sample), sample)):
                return True
        return False

    def go(self, trial: Trial) -> bool:
        """Move to a trial point, if its derivatives are finite."""
        if (point := self.problem.differentiate(trial.sample)) is not None:
            self.settle(point, trial.w)
        return point is not None

    def settle(self, point, w):
        self.point, self.w = point, w
        self.linear = Linearisation(self.barrier, self.system, point, w)
        if self.linear.factored:
            self.estimate_multipliers()

    def estimate_multipliers(self) -> None:
        """Those that best balance the scaled gradient of φ, which leaves `residual`."""
        barrier, linear = self.barrier, self.linear
        gradient = barrier.lift(self.point.g) + barrier.gradient(linear.gaps, self.mu)
        self.gradient = linear.scales * gradient
        for _ in range(2):
            self.residual, dv = linear.solve(self.gradient + linear.transposed(self.v), 0 * self.v)
            self.v = self.v + dv
        central = self.mu / linear.gaps
        share = linear.scales[barrier.index] / linear.gaps
        z = central + barrier.signs * self.residual[barrier.index] * share / linear.gaps * (linear.gaps < np.where(barrier.index < barrier.n, 1, np.inf))
        self.z = np.where(z > 0, z, central)

    def signed_multipliers(self) -> Array:
        """v, less any that pulls towards a limit that its row does not have."""
        v, slacked = self.v.copy(), self.barrier.slacked
        v[slacked] *= v[slacked] * self.barrier.outward[self.barrier.n :] <= 0
        return v

    def lower_mu(self, stalled: bool) -> None:
        """Lower μ for as long as its barrier problem is solved."""
        options = self.options
        solved = options.initial_barrier_tolerance / options.initial_barrier_parameter
        if self.z.size and self.mu > LEAST_MU:
            error = max(np.abs(self.residual).max(), np.abs(self.here().h).max(initial=0))
            if not (stalled or error <= solved * self.mu):
                return
            self.mu *= max(STEEPEST_MU_FACTOR, min(MU_FACTOR, self.mu ** (MU_POWER - 1)))
            self.radius = max(5 * self.radius, 1)
            self.penalty = options.initial_constr_penalty
            self.estimate_multipliers()

    def model(self) -> Quadratic:
        """Of φ, with the Lagrangian's curvature and the primal-dual one of the barrier."""
        barrier, scales, n = self.barrier, self.linear.scales, self.problem.n
        hessian = self.curvature.at(self.point.x, self.signed_multipliers())
        sigma = barrier.gather(self.z / self.linear.gaps) * scales**2

        def times(p: Array) -> Array:
            product = sigma * p
            product[:n] += scales[:n] * hessian.times(scales[:n] * p[:n])
            return product

        return Quadratic(self.gradient, times)

    def step(self) -> bool:
        """Shrink the region until a step is accepted, and take it."""
        linear, model, here = self.linear, self.model(), self.here()
        tolerance, errors = self.problem.rounding()
        tolerance += 10 * EPS * (abs(here.phi) + np.abs(self.point.g) @ np.abs(self.point.x))
        error = 4 * float(np.linalg.norm(errors))
        while True:
            normal = normal_step(linear, here.h, self.radius)
            tangent = tangential_step(linear, model, normal, self.radius)
            p = normal + tangent
            length = float(np.linalg.norm(p))
            if not np.isfinite(length) or np.array_equal(self.barrier.move(self.w, linear.scales * p), self.w):
                return False
            rise = model.value(p)
            gain = here.violation - float(np.linalg.norm(here.h + linear.times(p)))
            if gain > error:
                self.penalty = max(self.penalty, rise / ((1 - FOR_FEASIBILITY) * gain))
            noise = tolerance + self.penalty * error
            predicted = max(self.penalty * gain - rise, 0) + noise

            def ratio(trial):
                if trial is None:
                    return -1
                fall = here.phi - trial.phi + self.penalty * (here.violation - trial.violation)
                return (fall + noise) / predicted if predicted else -1

            trial = self.attempt(p)
            rho = ratio(trial)
            if rho < GOOD and trial is not None and trial.violation > error and np.linalg.norm(normal) <= 0.1 * np.linalg.norm(tangent):
                y = linear.restoring(trial.h)
                other = self.attempt(p + linear.cut(p, y) * y)
                if ratio(other) > rho:
                    trial, rho = other, ratio(other)
            if DEBUG: print(f"   mu={self.mu:.1e} R={self.radius:.1e} n={np.linalg.norm(normal):.1e} t={np.linalg.norm(tangent):.1e} rho={rho:.2g} pen={self.penalty:.1e} h={here.violation:.1e} gain={gain:.1e} pred={predicted:.1e} noise={noise:.1e} res={np.abs(self.residual).max():.1e} v={np.abs(self.v).max(initial=0):.1e}")
            if rho >= ACCEPTED and self.go(trial):
                self.radius = max(self.radius, (7 if rho >= EXCELLENT else 2 if rho >= GOOD else 0) * length)
                return True
            self.radius = length * (0.5 if rho > -1 else 0.25)
            if self.radius < TINY_STEP:
                return False

    def here(self) -> Trial:
        return self.measure(self.w, Sample(*self.point[:3]))

    def attempt(self, p: Array) -> Trial | None:
        barrier, n = self.barrier, self.problem.n
        w = barrier.move(self.w, self.linear.scales * p)
        if (sample := self.problem.sample(w[:n])) is None:
            return None
        h = barrier.residuals(w, sample.c, self.mu)[barrier.slacked]
        w[n:] += h * (h * barrier.outward[n:] > 0)
        return self.measure(w, sample)

    def measure(self, w: Array, sample: Sample) -> Trial:
        h = self.barrier.residuals(w, sample.c, self.mu)
        phi = sample.f + self.barrier.value(w, self.mu)
        return Trial(w, sample, h, float(np.linalg.norm(h)), phi)
import os
DEBUG = os.environ.get("D")
