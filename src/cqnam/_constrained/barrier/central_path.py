"""`radam` with bounds or constraints: RAdam on each problem of the central path, as μ falls.

    minimise f(x) − μ Σ log(gaps) + Σ (violation / scale)² / 2μ

Bounds and inequalities have the barrier, and equalities the penalty (Fiacco and McCormick, 1968).
An inequality that does not hold strictly has the penalty too, until an iterate is found where it
does. A row's scale is the size of its gradient over that of f's, at the start.
"""

from collections.abc import Generator
from functools import partial

import numpy as np

from cqnam._checks import Array
from cqnam._constrained.shared.barrier import Barrier, interior_start
from cqnam._constrained.shared.constants import INNER_FORCING, LEAST_BARRIER_CURVATURE, MU_FACTOR
from cqnam._constrained.shared.curvature import gradient_change
from cqnam._constrained.shared.kkt import Kkt, make_kkt
from cqnam._constrained.shared.problem import Problem
from cqnam._constrained.shared.scaled import Iterate, Sample, Scaled, drive, scale_matrix
from cqnam._constrained.shared.subproblem import Subproblem
from cqnam._methods.first_order_options import RadamOptions
from cqnam_core.methods import Driver, Radam

# A primal method's multipliers are μ / gap, so it must stop once gaps of about μ are mere rounding.
LEAST_PRIMAL_MU = 1e-15
INNER_ITERATIONS = 50
CENTRED = 0.3  # times √μ: the Newton decrement at which a point counts as on the path
STALE = 100  # the factor by which a gap may change before the preconditioner is rebuilt
LEAST_CURVATURE = 1e-2  # divided by the size of x: the curvature assumed of a linear problem


def radam(problem: Problem, options: RadamOptions) -> Driver:
    return drive(problem, lambda scaled: iterates(scaled, options))


def iterates(
    problem: Scaled, options: RadamOptions
) -> Generator[tuple[Iterate, Array], None, None]:
    if (start := interior_start(Barrier(problem), inward_direction(problem))) is None:
        return
    solver, system = partial(Radam, **options.for_solver()), make_kkt(problem.sparse)
    point = start[0]
    slope = max(1, np.abs(point.g).max())
    row_scales = np.maximum(1, abs(point.jacobian) @ np.ones(problem.n)) / slope
    mu, curvature = options.initial_barrier_parameter * slope, slope
    centre = predictor = None  # the last point on the path, and the next by extrapolation
    while mu >= LEAST_PRIMAL_MU * min(1, options.initial_barrier_parameter):
        terms = BarrierPenalty(point, problem, mu, row_scales)
        point = terms.lower_of(point, predictor)
        path = PathProblem(problem, point, terms, curvature, system)
        if not path.is_factored:
            return
        end, predictor = path.solve(solver), None
        if path.has_strayed():
            row_scales = row_scales * MU_FACTOR
            continue
        path = PathProblem(problem, end, terms, curvature, system)  # preconditioned at `end`
        if not path.is_factored:
            return
        v = path.multipliers()
        yield end, v
        if path.decrement() <= CENTRED * np.sqrt(mu) or np.array_equal(end.x, point.x):
            if centre is not None:  # near its end the path is linear in μ
                predictor = end.x + MU_FACTOR * (end.x - centre)
            mu, centre = MU_FACTOR * mu, end.x
        curvature = secant_curvature(point, end, v) or curvature
        point = problem.differentiate(Sample(*end[:3])) or end  # differences may be finer now


def inward_direction(problem: Scaled) -> Array:
    """A direction into the interior of the `keep_feasible` rows that are active at the start."""
    start = problem.start
    sides = problem.kept * (1.0 * (start.c <= problem.low) - (start.c >= problem.high))
    inward: Array = sides @ start.jacobian
    inward /= np.abs(inward).max() or 1
    return inward


def secant_curvature(old: Iterate, new: Iterate, v: Array) -> float:
    """The size of the Lagrangian's Hessian along a move; 0 if there was none."""
    move = np.linalg.norm(new.x - old.x)
    change = np.linalg.norm(gradient_change(old, new, v))
    least = LEAST_CURVATURE / np.abs(new.x).max(initial=1)
    return float(max(change / move, least)) if move else 0.0


class BarrierPenalty:
    """The barrier and penalty terms in w = (x, c).

    A limit that holds strictly at `start` has the barrier, and any other has the penalty.
    """

    def __init__(self, start: Iterate, problem: Scaled, mu: float, row_scales: Array) -> None:
        self.problem, self.mu = problem, mu
        self.inverse_weights = mu * np.concatenate([np.ones(problem.n), row_scales**2])
        low = np.concatenate([problem.lower, problem.low])
        high = np.concatenate([problem.upper, problem.high])
        self.has_interior = np.nextafter(low, np.inf) < high
        w = np.concatenate([start.x, start.c])
        inside = np.array([w > low, w < high]) & self.has_interior
        none = np.array([[-np.inf], [np.inf]])
        self.barrier_limits = np.where(inside, [low, high], none)
        self.penalty_limits = np.where(inside, none, [low, high])
        self.has_barrier = np.isfinite(self.barrier_limits)

    def gaps(self, x: Array, c: Array) -> Array:
        """Those below and those above, which are infinite where there is no barrier."""
        w = np.concatenate([x, c])
        return np.array([w - self.barrier_limits[0], self.barrier_limits[1] - w])

    def violations(self, x: Array, c: Array) -> Array:
        w = np.concatenate([x, c])
        return w - w.clip(*self.penalty_limits)

    def is_interior(self, x: Array) -> bool:
        c = self.problem.constraints(x)
        return c is not None and bool((self.gaps(x, c) > 0).all())

    def merit(self, point: Sample | Iterate) -> float:
        gaps, h = self.gaps(point.x, point.c), self.violations(point.x, point.c)
        barrier = self.mu * np.log(gaps[self.has_barrier]).sum()
        return float(point.f + h @ (h / self.inverse_weights) / 2 - barrier)

    def gradient(self, point: Iterate) -> Array:
        """The gradient by w."""
        gaps, h = self.gaps(point.x, point.c), self.violations(point.x, point.c)
        return self.mu / gaps[1] - self.mu / gaps[0] + h / self.inverse_weights

    def hessian(self, point: Iterate) -> Array:
        """The Hessian by w, which is diagonal."""
        gaps = self.gaps(point.x, point.c)
        of_barrier = (self.mu / gaps / gaps).sum(axis=0)
        return of_barrier + np.isfinite(self.penalty_limits).any(axis=0) / self.inverse_weights

    def lower_of(self, point: Iterate, x: Array | None) -> Iterate:
        """The iterate at x if that has the lower merit, and otherwise `point`."""
        sample = self.problem.sample(x) if x is not None and self.is_interior(x) else None
        if sample is None or self.merit(sample) > self.merit(point) + self.problem.rounding()[0]:
            return point
        return self.problem.differentiate(sample) or point


class PathProblem(Subproblem):
    """The problem for one μ, preconditioned against the barrier and the penalty.

    Their Hessian grows as 1 / μ, which would stop any first-order method, but it is known from the
    Jacobian. With D its diagonal for the bounds plus `curvature`, and S that for the rows, the
    model is M = D + JᵀSJ. Then x = x₀ + length P u, where P = M⁻¹ [√D, Jᵀ√S], so that PPᵀ = M⁻¹.
    The length makes the first gradient and the curvature both about 1.
    """

    def __init__(
        self, problem: Scaled, start: Iterate, terms: BarrierPenalty, curvature: float, system: Kkt
    ) -> None:
        super().__init__(problem, start)
        self.start, self.terms, self.system, n = start, terms, system, problem.n
        self.gaps = terms.gaps(start.x, start.c)[terms.has_barrier]
        hessian = terms.hessian(start)
        self.scales = terms.has_interior[:n] / np.sqrt(curvature + hessian[:n])
        self.roots = 1 / np.sqrt(np.maximum(hessian[n:], LEAST_BARRIER_CURVATURE))
        system.load(None, scale_matrix(start.jacobian, np.ones(problem.m), self.scales))
        self.is_factored = system.factor(np.ones(n), self.roots**2)
        self.length = 1.0

    def decrement(self) -> float:
        return float(np.linalg.norm(self.slope(self.point))) * self.length

    def solve(self, solver: "partial[Radam]") -> Iterate:
        first = self.slope(self.start)
        if not (length := float(np.linalg.norm(first))):
            return self.start
        self.length = length
        noise = self.noise(self.terms.gradient(self.start)[self.problem.n :]) / length / length
        tolerance = INNER_FORCING * np.abs(first).max() / length
        return self.minimise(solver, np.zeros(first.size), noise, tolerance, INNER_ITERATIONS)

    def place(self, u: Array) -> Array:
        n = self.problem.n
        step = self.system.solve(u[:n], self.roots * u[n:])[0]
        x: Array = self.start.x + self.length * self.scales * step
        return x

    def is_defined(self, x: Array) -> bool:
        return self.terms.is_interior(x)

    def merit(self, sample: Sample) -> float:
        return self.terms.merit(sample) / self.length / self.length

    def slope(self, point: Iterate) -> Array:
        by_w, n = self.terms.gradient(point), self.problem.n
        gradient = point.g + by_w[:n] + by_w[n:] @ point.jacobian
        top, bottom = self.system.solve(self.scales * gradient, np.zeros(self.problem.m))
        return np.concatenate([top, self.roots * bottom]) / self.length

    def multipliers(self) -> Array:
        """The terms' gradient by c, as it would be after the model's Newton step.

        That cancels the rounding of c, which the gradient at the point magnifies by 1 / μ.
        """
        change = self.length * self.slope(self.point)[self.problem.n :] / self.roots
        return self.terms.gradient(self.point)[self.problem.n :] - change

    def should_pause(self) -> bool:
        ratios = self.terms.gaps(self.point.x, self.point.c)[self.terms.has_barrier] / self.gaps
        return super().should_pause() or bool(((ratios > STALE) | (ratios < 1 / STALE)).any())
