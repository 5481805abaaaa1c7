"""`reduced-sqp`: sequential quadratic programming that needs curvature only along h(x) = 0.

With A the Jacobian of h, Z an orthonormal basis of its null space and W the Lagrangian's Hessian,

    ξ = −Aᵀ(AAᵀ)⁻¹h − Z(ZᵀWZ)⁻¹Zᵀg,    and the next multipliers are −(AAᵀ)⁻¹Ag.

ξ lacks the term of W that couples the two spaces, so the rate is superlinear only over two steps
(Byrd, 1985). The correction −Aᵀ(AAᵀ)⁻¹h(x + ξ) makes the points x + ξ converge so in one.
"""

from typing import Any

import numpy as np
from numpy.linalg import norm

from cqnam._checks import Array, is_sparse
from cqnam._constrained.shared.backtracking import shortening
from cqnam._constrained.shared.constants import ARMIJO
from cqnam._constrained.shared.crawl import Crawl
from cqnam._constrained.shared.curvature import gradient_change
from cqnam._constrained.shared.problem import Problem
from cqnam._constrained.shared.rounding import rounding_errors
from cqnam._constrained.shared.scaled import Iterate, Iterates, Sample, Scaled, drive
from cqnam._constrained.shared.tangent import NullSpace
from cqnam._methods.reduced_sqp_options import ReducedSqpOptions
from cqnam._methods.table import METHODS
from cqnam_core.curvature import DampedBFGS
from cqnam_core.methods import Driver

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
    problem.check_size("reduced-sqp", METHODS["reduced-sqp"].matrices)
    return drive(problem, lambda scaled: ReducedSqp(scaled, options).iterates())


class Split(NullSpace):
    """The two spaces of A.

    They come from its singular values, where the paper has QR and needs independent rows.
    Dependent ones are then met in the sense of least squares.
    """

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
                break
            self.advance(new)
            yield new, v
        return None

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
        """Backtrack until f + penalty ‖h‖ has fallen enough, or with no search until all is finite.

        Once a search has refused a step it corrects each trial, since the bending of h may
        otherwise let only the shortest pass: the Maratos effect.
        """
        x, searching = self.point.x, self.options.line_search is not None
        if not 0 < (size := np.abs(step).max()) < np.inf:
            return None
        length = min(1, LONGEST_STEP * max(1, np.abs(x).max()) / size) if searching else 1
        slope = self.choose_penalty(step)
        start, noise, corrected = self.merit(self.point), self.noise(), self.options.correction
        last = x
        for _ in range(BACKTRACKS):
            move = self.correct(length * step) if corrected else length * step
            if np.array_equal(x + move, x):
                break
            if not np.array_equal(x + move, last):
                sample = self.problem.sample(last := x + move)
            rise = np.inf if sample is None else self.merit(sample) - start
            if sample is not None and (not searching or rise <= ARMIJO * length * slope + noise):
                if (point := self.problem.differentiate(sample)) is not None:
                    left = self.violation(length * step)
                    self.crawl.note_violation(self.violation(), left, noise / self.penalty)
                    self.crawl.note_fall(abs(slope), noise)
                    return point
                sample, rise = None, np.inf
            if corrected or not searching:
                length *= shortening(length * slope, rise)
            corrected |= searching
        return None

    def correct(self, step: Array) -> Array:
        """The step, with one more that takes away what h has beyond its linearisation.

        A search leaves out a correction that is longer than the step, since A is no guide there.
        """
        if (c := self.problem.constraints(self.point.x + step)) is None:
            return step
        correction = -self.split.normal(c - self.point.c - self.point.jacobian @ step)
        wild = self.options.line_search and not norm(correction) <= norm(step)
        return step if wild else step + correction

    def choose_penalty(self, step: Array) -> float:
        """Make the merit function fall along the step, by Powell's rule. Returns its slope."""
        gain = self.violation() - self.violation(step)
        least = max(PENALTY_MARGIN * float(norm(self.multipliers())), LEAST_PENALTY)
        self.penalty = max(least, (self.penalty + least) / 2)
        return float(self.point.g @ step) - self.penalty * gain

    def violation(self, step: Array | None = None) -> float:
        """‖h‖, or what its linearisation leaves after a step."""
        h = self.point.c - self.problem.low
        return float(norm(h if step is None else h + self.point.jacobian @ step))

    def merit(self, point: Sample | Iterate) -> float:
        return point.f + self.penalty * float(norm(point.c - self.problem.low))

    def noise(self) -> float:
        """The rounding error of the merit function."""
        of_violation, of_f = rounding_errors(self.problem, self.point)
        return of_f + self.penalty * of_violation

    def advance(self, new: Iterate) -> None:
        """Move on, and let the model learn how the Lagrangian's gradient has changed along Z."""
        old, last = self.point, self.split
        self.point, self.split = new, Split(new.jacobian, last)
        if self.split.size != last.size:
            self.bfgs = DampedBFGS(self.split.size)
            return
        v, move = self.multipliers(), new.x - old.x
        s = last.lower(move)
        y = last.lower(gradient_change(old, new, v))
        if s.size and norm(move - last.lift(s)) <= MOST_NORMAL * norm(s):
            self.bfgs.update(s, y)
