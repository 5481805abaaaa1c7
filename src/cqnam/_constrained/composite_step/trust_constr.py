"""`trust-constr`: the trust-region barrier method of Byrd, Hribar and Nocedal (1999).

With equalities alone it is the method of Byrd and Omojokun, as Lalee, Nocedal and Plantenga (1998)
give it. The merit function is φ + penalty ‖h‖, where φ is the barrier objective.

The paper tries a second-order correction where the normal step is short beside the tangential one.
Ours is tried where the curvature of h has spoilt a step, which the trial point shows directly.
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
from cqnam._constrained.shared.curvature import Curvature
from cqnam._constrained.shared.kkt import make_kkt
from cqnam._constrained.shared.problem import Problem
from cqnam._constrained.shared.scaled import Iterate, Iterates, Scaled, drive
from cqnam._constrained.shared.stagnation import Stagnation
from cqnam._methods.trust_constr_options import TrustConstrOptions
from cqnam_core.methods import Driver

ACCEPTED, GOOD, EXCELLENT = 1e-8, 0.3, 0.9  # ratios of the actual reduction to the predicted
LEAST_RADIUS, GREATEST_RADIUS = 1e-16, 1e50
# The penalty is raised until the predicted reduction is at least this fraction of its penalty term.
FOR_FEASIBILITY = 0.3
# Times the first violation. With too small a penalty the merit function may be unbounded below, so
# a step to a greater violation than this is rejected, and the penalty grows.
GREATEST_VIOLATION = 10
# A penalty that one poor point has raised would keep every later step short. One above EXCESSIVE
# times the multipliers' norm is reset to AMPLE times it, but only RESETS times, lest steps cycle.
EXCESSIVE, AMPLE, RESETS = 100, 10, 10
LEAST_MU_FACTOR = 0.02  # μ falls no faster than the gaps can follow in one step
RADIUS_GROWTH = 5  # when μ falls, since the new barrier problem needs longer steps


class Prediction(NamedTuple):
    """The merit function for a step from `start`, its predicted reduction and its noise."""

    start: Trial
    penalty: float
    reduction: float
    noise: float

    def ratio(self, trial: Trial | None) -> float:
        """Of the actual reduction to the predicted. It tends to 1 as both sink into the noise."""
        if trial is None:
            return -np.inf
        start = self.start
        actual = start.phi - trial.phi + self.penalty * (start.violation - trial.violation)
        return (actual + self.noise) / (self.reduction + self.noise)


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
        self.v, self.stagnation = np.zeros(problem.m), Stagnation()
        self.resets = 0

    def iterates(self) -> Iterates:
        if (start := interior_start(self.barrier)) is None:
            return None
        self.move_to(*start)
        self.greatest_violation = GREATEST_VIOLATION * max(1, self.current().violation)
        free, stalled = ~self.barrier.fixed[: self.problem.n], False
        while self.linear.factored and not self.stagnation.is_detected():
            if self.z.size and self.mu > LEAST_MU and (stalled or self.is_solved()):
                self.lower_mu()
            old = self.point
            if self.step():
                self.curvature.update(old, self.point, self.signed_multipliers(), free)
                self.reset_excessive_penalty()
                stalled = False
                yield self.point, self.v
            elif stalled:
                yield self.point, self.v  # the start may lack only its multipliers
                break
            else:  # the model is poor, or rounding hides the rest of this barrier problem
                self.curvature.reset()
                self.radius, stalled = 1, True
        return None

    def move_to(self, point: Iterate, w: Array) -> None:
        self.point, self.w = point, w
        self.linear = Linearisation(self.barrier, self.system, point, w)
        if self.linear.factored:
            self.estimate_multipliers()

    def estimate_multipliers(self) -> None:
        """By least squares on the scaled gradient of φ, of which they leave `residual`."""
        barrier, linear = self.barrier, self.linear
        gradient = barrier.pad(self.point.g) + barrier.gradient(linear.gaps, self.mu)
        self.gradient = linear.scales * gradient
        for _ in range(2):  # the second refines the first
            self.residual, dv = linear.least_squares(self.gradient + linear.transposed(self.v))
            self.v = self.v + dv
        # An entry's residual is attributed to the side that sets its scale.
        nearest = linear.scales[barrier.index] == linear.gaps
        products = self.mu + nearest * barrier.signs * self.residual[barrier.index]
        self.z = np.where(products > 0, products, self.mu) / linear.gaps

    def signed_multipliers(self) -> Array:
        """v, less any whose sign belongs to a limit that its row does not have."""
        v, inequalities = self.v.copy(), self.barrier.inequalities
        v[inequalities] *= v[inequalities] * self.barrier.only_side[self.barrier.n :] <= 0
        return v

    def is_solved(self) -> bool:
        """Whether the barrier problem is solved, to a tolerance that falls with μ."""
        fraction = self.mu / self.options.initial_barrier_parameter
        error = np.abs(np.concatenate([self.residual, self.current().h])).max()
        return bool(error <= fraction * self.options.initial_barrier_tolerance)

    def lower_mu(self) -> None:
        self.mu *= max(LEAST_MU_FACTOR, min(MU_FACTOR, self.mu ** (MU_POWER - 1)))
        self.radius = min(max(RADIUS_GROWTH * self.radius, 1), GREATEST_RADIUS)
        self.penalty, self.stagnation.merit_steps = self.options.initial_constr_penalty, 0
        self.estimate_multipliers()

    def reset_excessive_penalty(self) -> None:
        enough = max(self.options.initial_constr_penalty, float(norm(self.v)))
        if self.penalty > EXCESSIVE * enough and self.resets < RESETS:
            self.penalty, self.resets = AMPLE * enough, self.resets + 1

    def model(self) -> Quadratic:
        """Of φ, with the Lagrangian's curvature and the primal-dual one of the barrier."""
        scales, n = self.linear.scales, self.problem.n
        hessian = self.curvature.at(self.point.x, self.signed_multipliers())
        sigma = self.barrier.sum_sides(self.z / self.linear.gaps) * scales**2

        def times(p: Array) -> Array:
            product: Array = sigma * p
            product[:n] += scales[:n] * hessian.times(scales[:n] * p[:n])
            return product

        return Quadratic(self.gradient, times)

    def step(self) -> bool:
        """Shrink the region until a step is accepted, and take it."""
        linear, model, current = self.linear, self.model(), self.current()
        while self.radius >= LEAST_RADIUS:
            normal = normal_step(linear, current.h, self.radius)
            p = normal + tangential_step(linear, model, normal, self.radius)
            length = float(norm(p))
            if not np.isfinite(length) or np.array_equal(linear.move(p), self.w):
                break
            linearised = current.h + linear.times(p)
            gain = current.violation - float(norm(linearised))
            prediction = self.predict(current, model.value(p), gain)
            trial = self.evaluate(p) if prediction.reduction + prediction.noise > 0 else None
            if trial is not None and prediction.ratio(trial) < GOOD:
                trial = self.correct(p, linearised, trial, prediction)
            ratio = prediction.ratio(trial)
            if trial is not None and ratio >= ACCEPTED:
                if trial.violation > self.greatest_violation:
                    self.penalty *= EXACT_PENALTY_GROWTH
                elif (point := self.problem.differentiate(trial.sample)) is not None:
                    self.move_to(point, trial.w)
                    after_normal = float(norm(current.h + linear.times(normal)))
                    error = prediction.noise / self.penalty
                    self.stagnation.note_violation(current.violation, after_normal, error)
                    self.stagnation.note_reduction(prediction.reduction, prediction.noise)
                    self.radius = next_radius(self.radius, length, ratio)
                    return True
            self.radius = length / (2 if ratio > -1 else 4)
        return False

    def predict(self, current: Trial, change: float, gain: float) -> Prediction:
        """Raise the penalty as needed by a step's predicted `change` in φ and `gain` in ‖h‖."""
        error, tolerance = self.barrier.rounding(current, self.point)
        if gain > error:
            self.penalty = max(self.penalty, change / ((1 - FOR_FEASIBILITY) * gain))
        noise = tolerance + self.penalty * error
        return Prediction(current, self.penalty, self.penalty * gain - change, noise)

    def correct(self, p: Array, linearised: Array, trial: Trial, prediction: Prediction) -> Trial:
        """The better of a trial and its second-order correction."""
        if prediction.penalty * (trial.violation - norm(linearised)) <= prediction.noise:
            return trial
        h = self.barrier.residuals(self.linear.move(p), trial.sample.c, self.mu)
        correction = self.linear.least_norm_step(h - linearised)
        correction *= self.linear.max_length(p, correction)
        if not norm(correction) < norm(p):
            return trial
        other = self.evaluate(p + correction)
        return max(trial, other or trial, key=prediction.ratio)

    def current(self) -> Trial:
        return self.barrier.trial(self.w, self.point, self.mu)

    def evaluate(self, p: Array) -> Trial | None:
        """A slack is reset to its row's value where that lowers both the barrier and ‖h‖."""
        barrier, w, n = self.barrier, self.linear.move(p), self.problem.n
        if (sample := barrier.sample(w)) is None:
            return None
        h = barrier.residuals(w, sample.c, self.mu)[barrier.inequalities]
        w[n:] += h * (h * barrier.only_side[n:] > 0)
        return barrier.trial(w, sample, self.mu)
