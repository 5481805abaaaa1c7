"""`trust-constr`: the trust-region barrier method of Byrd, Hribar and Nocedal (1999).

With equalities alone it is the method of Byrd and Omojokun, as Lalee, Nocedal and Plantenga (1998)
give it. Steps are judged by the merit function φ + penalty ‖h‖, where φ is f with its barrier.

The paper tries a second-order correction where the normal step is short beside the tangential one.
Ours is tried where the bending of h has spoilt a step, which the trial point shows directly.
"""

from typing import NamedTuple

import numpy as np
from numpy.linalg import norm

from cqnam._checks import Array
from cqnam._constrained.composite_step.byrd_omojokun import (
    Linearisation,
    Quadratic,
    normal_step,
    tangential_step,
)
from cqnam._constrained.shared.barrier import Barrier, Trial, interior_start
from cqnam._constrained.shared.constants import EXACT_PENALTY_GROWTH, LEAST_MU, MU_FACTOR, MU_POWER
from cqnam._constrained.shared.crawl import Crawl
from cqnam._constrained.shared.curvature import Curvature
from cqnam._constrained.shared.kkt import make_kkt
from cqnam._constrained.shared.problem import Problem
from cqnam._constrained.shared.scaled import Iterate, Iterates, Scaled, drive
from cqnam._methods.trust_constr_options import TrustConstrOptions
from cqnam_core.methods import Driver

ACCEPTED, GOOD, EXCELLENT = 1e-8, 0.3, 0.9  # ratios of the merit's fall to the model's
LEAST_RADIUS, GREATEST_RADIUS = 1e-16, 1e50
FOR_FEASIBILITY = 0.3  # of the fall in the penalty term, that the model's fall must keep
# Times the first violation. With too light a penalty the merit function may have no minimum, so a
# step that it favours beyond this is refused, and the penalty grows.
CEILING = 10
# A penalty that one poor point has raised would keep every later step short. One above HEAVY times
# the multipliers' norm is cut to AMPLE times that, but only so often that steps cannot cycle.
HEAVY, AMPLE, RELIEFS = 100, 10, 10
LEAST_MU_FACTOR = 0.02  # which the gaps can follow in one step, since none may close entirely
REOPENING = 5  # times the radius, for a new barrier problem


class Forecast(NamedTuple):
    """The merit function for a step from `start`, with the model's fall and the rounding error."""

    start: Trial
    penalty: float
    fall: float
    noise: float

    def ratio(self, trial: Trial | None) -> float:
        """Of the true fall to the model's. It tends to 1 as both sink into the noise."""
        if trial is None:
            return -np.inf
        fall = self.start.phi - trial.phi + self.penalty * (self.start.violation - trial.violation)
        return (fall + self.noise) / (self.fall + self.noise)


def trust_constr(problem: Problem, options: TrustConstrOptions) -> Driver:
    return drive(problem, lambda scaled: TrustConstr(scaled, options).iterates())


def next_radius(radius: float, length: float, ratio: float) -> float:
    """After a step of this length has been accepted."""
    if ratio < GOOD:
        return max(radius / 4, length / 2)
    return min(max(radius, (7 if ratio >= EXCELLENT else 2) * length), GREATEST_RADIUS)


class TrustConstr:
    """The state is w with its `point`, the rows' multipliers v, and the sides' multipliers z."""

    def __init__(self, problem: Scaled, options: TrustConstrOptions) -> None:
        self.problem, self.options, self.barrier = problem, options, Barrier(problem)
        self.system, self.curvature = make_kkt(problem.sparse), Curvature(problem, options.maxcor)
        self.radius = min(options.initial_tr_radius, GREATEST_RADIUS)
        self.penalty, self.mu = options.initial_constr_penalty, options.initial_barrier_parameter
        self.v, self.crawl = np.zeros(problem.m), Crawl()
        self.reliefs = 0

    def iterates(self) -> Iterates:
        if (start := interior_start(self.barrier)) is None:
            return None
        self.settle(*start)
        self.ceiling = CEILING * max(1, self.here().violation)
        moving, stalled = ~self.barrier.fixed[: self.problem.n], False
        while self.linear.factored and not self.crawl.is_hopeless():
            if self.z.size and self.mu > LEAST_MU and (stalled or self.is_solved()):
                self.lower_mu()
            old = self.point
            if self.step():
                self.curvature.learn(old, self.point, self.signed_multipliers(), moving)
                self.relieve_penalty()
                stalled = False
                yield self.point, self.v
            elif stalled:
                yield self.point, self.v  # the start may lack only its multipliers
                break
            else:  # the model is poor, or rounding hides the rest of this barrier problem
                self.curvature.forget()
                self.radius, stalled = 1, True
        return None

    def settle(self, point: Iterate, w: Array) -> None:
        self.point, self.w = point, w
        self.linear = Linearisation(self.barrier, self.system, point, w)
        if self.linear.factored:
            self.estimate_multipliers()

    def estimate_multipliers(self) -> None:
        """Those that best balance the scaled gradient of φ, of which they leave `residual`."""
        barrier, linear = self.barrier, self.linear
        gradient = barrier.lift(self.point.g) + barrier.gradient(linear.gaps, self.mu)
        self.gradient = linear.scales * gradient
        for _ in range(2):  # the second refines the first
            self.residual, dv = linear.balance(self.gradient + linear.transposed(self.v))
            self.v = self.v + dv
        # An entry's residual is put down to the side that sets its scale.
        nearest = linear.scales[barrier.index] == linear.gaps
        products = self.mu + nearest * barrier.signs * self.residual[barrier.index]
        self.z = np.where(products > 0, products, self.mu) / linear.gaps

    def signed_multipliers(self) -> Array:
        """v, less any whose sign belongs to a limit that its row does not have."""
        v, slacked = self.v.copy(), self.barrier.slacked
        v[slacked] *= v[slacked] * self.barrier.outward[self.barrier.n :] <= 0
        return v

    def is_solved(self) -> bool:
        """Whether the barrier problem is, to a tolerance that falls with μ."""
        share = self.mu / self.options.initial_barrier_parameter
        error = np.abs(np.concatenate([self.residual, self.here().h])).max()
        return bool(error <= share * self.options.initial_barrier_tolerance)

    def lower_mu(self) -> None:
        self.mu *= max(LEAST_MU_FACTOR, min(MU_FACTOR, self.mu ** (MU_POWER - 1)))
        self.radius = min(max(REOPENING * self.radius, 1), GREATEST_RADIUS)
        self.penalty, self.crawl.idle = self.options.initial_constr_penalty, 0
        self.estimate_multipliers()

    def relieve_penalty(self) -> None:
        enough = max(self.options.initial_constr_penalty, float(norm(self.v)))
        if self.penalty > HEAVY * enough and self.reliefs < RELIEFS:
            self.penalty, self.reliefs = AMPLE * enough, self.reliefs + 1

    def model(self) -> Quadratic:
        """Of φ, with the Lagrangian's curvature and the primal-dual one of the barrier."""
        scales, n = self.linear.scales, self.problem.n
        hessian = self.curvature.at(self.point.x, self.signed_multipliers())
        sigma = self.barrier.gather(self.z / self.linear.gaps) * scales**2

        def times(p: Array) -> Array:
            product: Array = sigma * p
            product[:n] += scales[:n] * hessian.times(scales[:n] * p[:n])
            return product

        return Quadratic(self.gradient, times)

    def step(self) -> bool:
        """Shrink the region until a step is accepted, and take it."""
        linear, model, here = self.linear, self.model(), self.here()
        while self.radius >= LEAST_RADIUS:
            normal = normal_step(linear, here.h, self.radius)
            p = normal + tangential_step(linear, model, normal, self.radius)
            length = float(norm(p))
            if not np.isfinite(length) or np.array_equal(linear.move(p), self.w):
                break
            left = here.h + linear.times(p)
            forecast = self.forecast(here, model.value(p), here.violation - float(norm(left)))
            trial = self.attempt(p) if forecast.fall + forecast.noise > 0 else None
            if trial is not None and forecast.ratio(trial) < GOOD:
                trial = self.correct(p, left, trial, forecast)
            ratio = forecast.ratio(trial)
            if trial is not None and ratio >= ACCEPTED:
                if trial.violation > self.ceiling:
                    self.penalty *= EXACT_PENALTY_GROWTH
                elif (point := self.problem.differentiate(trial.sample)) is not None:
                    self.settle(point, trial.w)
                    unmended = float(norm(here.h + linear.times(normal)))
                    error = forecast.noise / self.penalty
                    self.crawl.note_violation(here.violation, unmended, error)
                    self.crawl.note_fall(forecast.fall, forecast.noise)
                    self.radius = next_radius(self.radius, length, ratio)
                    return True
            self.radius = length / (2 if ratio > -1 else 4)
        return False

    def forecast(self, here: Trial, rise: float, gain: float) -> Forecast:
        """Raise the penalty as far as needed by a step with this rise in φ and fall in ‖h‖."""
        error, tolerance = self.barrier.rounding(here, self.point)
        if gain > error:
            self.penalty = max(self.penalty, rise / ((1 - FOR_FEASIBILITY) * gain))
        noise = tolerance + self.penalty * error
        return Forecast(here, self.penalty, self.penalty * gain - rise, noise)

    def correct(self, p: Array, left: Array, trial: Trial, forecast: Forecast) -> Trial:
        """The better of a trial and its second-order correction, which undoes the bending of h."""
        if forecast.penalty * (trial.violation - norm(left)) <= forecast.noise:
            return trial
        bend = self.barrier.residuals(self.linear.move(p), trial.sample.c, self.mu) - left
        correction = self.linear.restoring(bend)
        correction *= self.linear.cut(p, correction)
        if not norm(correction) < norm(p):
            return trial
        other = self.attempt(p + correction)
        return max(trial, other or trial, key=forecast.ratio)

    def here(self) -> Trial:
        return self.barrier.measure(self.w, self.point, self.mu)

    def attempt(self, p: Array) -> Trial | None:
        """A slack is reset to its row's value where that lowers both the barrier and ‖h‖."""
        barrier, w, n = self.barrier, self.linear.move(p), self.problem.n
        if (sample := barrier.sample(w)) is None:
            return None
        h = barrier.residuals(w, sample.c, self.mu)[barrier.slacked]
        w[n:] += h * (h * barrier.outward[n:] > 0)
        return barrier.measure(w, sample, self.mu)
