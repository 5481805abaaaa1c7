"""`radam` with bounds or constraints: RAdam on each problem of the central path, as μ falls.

    minimise f(x) − μ Σ log(gaps) + Σ (violation / span)² / 2μ

Bounds and inequalities have the barrier, and equalities the penalty (Fiacco and McCormick, 1968).
So has an inequality that does not hold strictly, until an iterate is found where it does. A row's
span is its slope over f's, at the start.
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
STALE = 100  # the factor by which a gap may change before the coordinates are chosen anew
LEAST_CURVATURE = 1e-2  # over the size of x: what a linear problem is taken to have


def radam(problem: Problem, options: RadamOptions) -> Driver:
    return drive(problem, lambda scaled: iterates(scaled, options))


def iterates(
    problem: Scaled, options: RadamOptions
) -> Generator[tuple[Iterate, Array], None, None]:
    if (start := interior_start(Barrier(problem), off_kept_rows(problem))) is None:
        return
    solver, system = partial(Radam, **options.for_solver()), make_kkt(problem.sparse)
    point = start[0]
    slope = max(1, np.abs(point.g).max())
    spans = np.maximum(1, abs(point.jacobian) @ np.ones(problem.n)) / slope
    mu, curvature = options.initial_barrier_parameter * slope, slope
    centre = ahead = None  # the last point of the path, and a guess at the next
    while mu >= LEAST_PRIMAL_MU * min(1, options.initial_barrier_parameter):
        limits = Limits(point, problem, mu, spans)
        point = limits.lower_of(point, ahead)
        path = PathProblem(problem, point, limits, curvature, system)
        if not path.is_factored:
            return
        end, ahead = path.solve(solver), None
        if path.has_strayed():
            spans = spans * MU_FACTOR
            continue
        path = PathProblem(problem, end, limits, curvature, system)  # judge in fresh coordinates
        if not path.is_factored:
            return
        v = path.multipliers()
        yield end, v
        if path.decrement() <= CENTRED * np.sqrt(mu) or np.array_equal(end.x, point.x):
            if centre is not None:  # near its end the path is linear in μ
                ahead = end.x + MU_FACTOR * (end.x - centre)
            mu, centre = MU_FACTOR * mu, end.x
        curvature = secant_curvature(point, end, v) or curvature
        point = problem.differentiate(Sample(*end[:3])) or end  # differences may be finer now


def off_kept_rows(problem: Scaled) -> Array:
    """A direction from the start into the rows that are kept feasible, and are at a limit there."""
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


class Limits:
    """The barrier and the penalty on w = (x, c). Which limit has which is settled at `start`."""

    def __init__(self, start: Iterate, problem: Scaled, mu: float, spans: Array) -> None:
        self.problem, self.mu = problem, mu
        self.give = mu * np.concatenate([np.ones(problem.n), spans**2])
        low = np.concatenate([problem.lower, problem.low])
        high = np.concatenate([problem.upper, problem.high])
        self.roomy = np.nextafter(low, np.inf) < high
        w = np.concatenate([start.x, start.c])
        inside = np.array([w > low, w < high]) & self.roomy
        none = np.array([[-np.inf], [np.inf]])
        self.walls = np.where(inside, [low, high], none)
        self.targets = np.where(inside, none, [low, high])
        self.walled = np.isfinite(self.walls)

    def measure(self, x: Array, c: Array) -> tuple[Array, Array]:
        """The gaps below and above, which are infinite with no barrier; and the violations."""
        w = np.concatenate([x, c])
        return np.array([w - self.walls[0], self.walls[1] - w]), w - w.clip(*self.targets)

    def contain(self, x: Array) -> bool:
        c = self.problem.constraints(x)
        return c is not None and bool((self.measure(x, c)[0] > 0).all())

    def merit(self, point: Sample | Iterate) -> float:
        gaps, h = self.measure(point.x, point.c)
        return float(point.f + h @ (h / self.give) / 2 - self.mu * np.log(gaps[self.walled]).sum())

    def forces(self, point: Iterate) -> Array:
        """The gradient by w."""
        gaps, h = self.measure(point.x, point.c)
        forces: Array = self.mu / gaps[1] - self.mu / gaps[0] + h / self.give
        return forces

    def stiffness(self, point: Iterate) -> Array:
        """The Hessian by w, which is diagonal."""
        gaps, _ = self.measure(point.x, point.c)
        stiffness: Array = (self.mu / gaps / gaps).sum(axis=0)
        return stiffness + np.isfinite(self.targets).any(axis=0) / self.give

    def lower_of(self, point: Iterate, x: Array | None) -> Iterate:
        """The iterate at x if that has the lower merit, and otherwise `point`."""
        sample = self.problem.sample(x) if x is not None and self.contain(x) else None
        if sample is None or self.merit(sample) > self.merit(point) + self.problem.rounding()[0]:
            return point
        return self.problem.differentiate(sample) or point


class PathProblem(Subproblem):
    """The problem for one μ, in coordinates where the limits add nothing to its condition.

    Their Hessian grows as 1 / μ, which would stop any first-order method, but it is known from the
    Jacobian. With D the bounds' stiffness plus `curvature`, and S the rows', the model is
    M = D + JᵀSJ. Then x = x₀ + length P u, where P = M⁻¹ [√D, Jᵀ√S], so that PPᵀ = M⁻¹.
    The length makes the first gradient and the curvature both about 1.
    """

    def __init__(
        self, problem: Scaled, start: Iterate, limits: Limits, curvature: float, system: Kkt
    ) -> None:
        super().__init__(problem, start)
        self.start, self.limits, self.system, n = start, limits, system, problem.n
        self.gaps = limits.measure(start.x, start.c)[0][limits.walled]
        stiffness = limits.stiffness(start)
        self.scales = limits.roomy[:n] / np.sqrt(curvature + stiffness[:n])
        self.roots = 1 / np.sqrt(np.maximum(stiffness[n:], LEAST_BARRIER_CURVATURE))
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
        noise = self.noise(self.limits.forces(self.start)[self.problem.n :]) / length / length
        tolerance = INNER_FORCING * np.abs(first).max() / length
        return self.minimise(solver, np.zeros(first.size), noise, tolerance, INNER_ITERATIONS)

    def place(self, u: Array) -> Array:
        n = self.problem.n
        step = self.system.solve(u[:n], self.roots * u[n:])[0]
        x: Array = self.start.x + self.length * self.scales * step
        return x

    def is_defined(self, x: Array) -> bool:
        return self.limits.contain(x)

    def merit(self, sample: Sample) -> float:
        return self.limits.merit(sample) / self.length / self.length

    def slope(self, point: Iterate) -> Array:
        forces, n = self.limits.forces(point), self.problem.n
        gradient = point.g + forces[:n] + forces[n:] @ point.jacobian
        top, bottom = self.system.solve(self.scales * gradient, np.zeros(self.problem.m))
        return np.concatenate([top, self.roots * bottom]) / self.length

    def multipliers(self) -> Array:
        """The rows' forces, as they would be after the model's Newton step.

        That cancels the rounding of c, which the forces themselves magnify by 1 / μ.
        """
        change = self.length * self.slope(self.point)[self.problem.n :] / self.roots
        return self.limits.forces(self.point)[self.problem.n :] - change

    def should_pause(self) -> bool:
        ratios = self.limits.measure(self.point.x, self.point.c)[0][self.limits.walled] / self.gaps
        return super().should_pause() or bool(((ratios > STALE) | (ratios < 1 / STALE)).any())
