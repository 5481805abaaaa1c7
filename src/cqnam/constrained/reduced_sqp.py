"""`reduced-sqp`: sequential quadratic programming that needs curvature only along h(x) = 0.

With A the Jacobian of h, Z an orthonormal basis of its null space and W the Lagrangian's Hessian,

    ξ = −Aᵀ(AAᵀ)⁻¹h − Z(ZᵀWZ)⁻¹Zᵀg,    and the next multipliers are −(AAᵀ)⁻¹Ag.

ξ lacks the term of W that couples the two spaces, so the rate is superlinear only over two steps
(Byrd, 1985). The correction −Aᵀ(AAᵀ)⁻¹h(x + ξ) makes the points x + ξ converge so in one.
"""

from typing import Any

import numpy as np

from cqnam._checks import Array, is_sparse
from cqnam.constrained.crawl import Crawl
from cqnam.constrained.problem import Problem
from cqnam.constrained.reduced_sqp_options import ReducedSqpOptions
from cqnam.constrained.scaled import Iterate, Iterates, Sample, Scaled, drive
from cqnam.constrained.tangent import NullSpace
from cqnam_core.curvature.damped import DampedBFGS
from cqnam_core.solvers.constrained import Driver

EPS = float(np.finfo(float).eps)
DECREASE = 1e-4  # Armijo's constant
BACKTRACKS = 60
LEAST_CURVATURE = 1e-14  # of the greatest; an eigenvalue below this is rounding
LONGEST_STEP = 10  # times the size of x: where a search begins, if ξ is longer
PENALTY_MARGIN = 1.5  # times the multipliers' norm, above which ξ leads down
LEAST_PENALTY = 1e-2  # so that the violation counts where f is flat
# A step teaches the model only if its normal part is at most this many times the rest, since the
# coupling term would pass for curvature: Nocedal and Overton (1985).
MOST_NORMAL = 3


def reduced_sqp(problem: Problem, options: ReducedSqpOptions) -> Driver:
    low, high = problem.program.limits()[2:4]
    for constraint, rows in zip(problem.constraints, problem.rows, strict=True):
        if (low[rows] < high[rows]).any():
            raise ValueError(
                f"method 'reduced-sqp' takes only equalities, but {constraint.name} has an "
                "inequality; 'sqp', 'ipm' and 'trust-constr' take both, and None chooses one"
            )
    problem.check_size("reduced-sqp", 6)
    return drive(problem, lambda scaled: ReducedSqp(scaled, options).iterates())


class Split(NullSpace):
    """The two spaces of A. Dependent rows are met in the sense of least squares."""

    def __init__(self, jacobian: Any, last: "Split | None" = None) -> None:
        jacobian = jacobian.toarray() if is_sparse(jacobian) else jacobian
        lengths = np.hypot.reduce(jacobian, axis=1, initial=0)
        lengths[lengths == 0] = 1
        super().__init__(jacobian / lengths[:, None])
        self.inverse /= lengths
        if last is not None and last.size == self.size and lengths.size:
            # The basis nearest to the last, so that a model of ZᵀWZ keeps its meaning.
            left, _, right = np.linalg.svd(self.basis.T @ last.basis)
            self.basis = self.basis @ (left @ right)


class ReducedSqp:
    def __init__(self, problem: Scaled, options: ReducedSqpOptions) -> None:
        self.problem, self.options = problem, options
        self.point, self.split = problem.start, Split(problem.start.jacobian)
        self.bfgs = DampedBFGS(self.split.size)
        self.penalty, self.crawl = 0.0, Crawl()

    def iterates(self) -> Iterates:
        v = self.multipliers()
        while not self.crawl.is_hopeless():
            normal = -self.split.normal(self.point.c - self.problem.low)
            tangent = -self.solve(self.reduced_hessian(v), self.split.lower(self.point.g))
            new = self.search(normal + self.split.lift(tangent))
            v = self.multipliers()
            if new is None:
                yield self.point, v  # whose own multipliers these now are
                return
            self.advance(new)
            yield new, v

    def multipliers(self) -> Array:
        return -self.split.weights(self.point.g)

    def reduced_hessian(self, v: Array) -> Array:
        hessian, basis = self.problem.hessian(self.point.x, v), self.split.basis
        return self.bfgs.export() if hessian is None else basis.T @ (hessian @ basis)

    def solve(self, matrix: Array, g: Array) -> Array:
        """matrix⁻¹g. For a search, the eigenvalues are made positive, so that it leads down."""
        if not np.isfinite(matrix).all():
            return g
        values, vectors = np.linalg.eigh(matrix)
        if self.options.line_search:
            values = np.abs(values)
        least = LEAST_CURVATURE * np.abs(values).max(initial=0) or 1
        solution: Array = vectors @ (g @ vectors / np.where(np.abs(values) < least, least, values))
        return solution

    def search(self, step: Array) -> Iterate | None:
        """Backtrack on x + tξ + t² correction until f + penalty ‖h‖ has fallen enough.

        Without a line search, any point at which all is finite will do.
        """
        x, searching = self.point.x, self.options.line_search is not None
        if not np.isfinite(size := float(np.abs(step).max())):
            return None
        reach = LONGEST_STEP * max(1, np.abs(x).max())
        first = reach / size if searching and size > reach else 1.0
        slope = self.choose_penalty(step)
        start, noise = self.merit(self.point), self.noise()
        bend, length = self.correction(first * step) / first**2, first
        for _ in range(BACKTRACKS):
            if np.array_equal(at := x + length * step + length**2 * bend, x):
                break
            sample = self.problem.sample(at)
            rise = np.inf if sample is None else self.merit(sample) - start
            if sample is not None and (not searching or rise <= DECREASE * length * slope + noise):
                if (point := self.problem.differentiate(sample)) is not None:
                    self.crawl.note(
                        self.violation(), self.violation(length * step), noise / self.penalty
                    )
                    return point
                rise = np.inf
            excess = rise - length * slope
            length *= min(max(-length * slope / (2 * excess), 0.1), 0.5) if excess > 0 else 0.5
        return None

    def correction(self, step: Array) -> Array:
        """A search leaves out one that is longer than the step, where A has lost its meaning."""
        if (
            self.options.correction
            and (c := self.problem.constraints(self.point.x + step)) is not None
        ):
            correction = -self.split.normal(c - self.problem.low)
            if not self.options.line_search or np.abs(correction).max() <= np.abs(step).max():
                return correction
        return np.zeros_like(step)

    def choose_penalty(self, step: Array) -> float:
        """Make the merit function fall along the step, by Powell's rule. Returns its slope."""
        gain = self.violation() - self.violation(step)
        least = max(PENALTY_MARGIN * float(np.linalg.norm(self.multipliers())), LEAST_PENALTY)
        self.penalty = max(least, (self.penalty + least) / 2)
        return float(self.point.g @ step) - self.penalty * gain

    def violation(self, step: Array | None = None) -> float:
        """‖h‖, or what its linearisation leaves after a step."""
        h = self.point.c - self.problem.low
        return float(np.linalg.norm(h if step is None else h + self.point.jacobian @ step))

    def merit(self, point: Sample | Iterate) -> float:
        return point.f + self.penalty * float(np.linalg.norm(point.c - self.problem.low))

    def noise(self) -> float:
        """The rounding error of the merit function."""
        tolerance, errors = self.problem.rounding()
        tolerance += 10 * EPS * float(np.abs(self.point.g) @ np.abs(self.point.x))
        return tolerance + 4 * self.penalty * float(np.linalg.norm(errors))

    def advance(self, new: Iterate) -> None:
        """Move on, and let the model learn how the Lagrangian's gradient has changed along Z."""
        old, last = self.point, self.split
        self.point, self.split = new, Split(new.jacobian, last)
        if self.split.size != last.size:
            self.bfgs = DampedBFGS(self.split.size)
            return
        v, move = self.multipliers(), new.x - old.x
        s = last.lower(move)
        y = last.lower(new.g - old.g + v @ new.jacobian - v @ old.jacobian)
        if s.size and np.linalg.norm(move - last.lift(s)) <= MOST_NORMAL * np.linalg.norm(s):
            self.bfgs.update(s, y)
