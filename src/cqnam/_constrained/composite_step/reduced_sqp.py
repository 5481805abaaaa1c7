"""`reduced-sqp`: sequential quadratic programming that needs curvature only along h(x) = 0.

With A the Jacobian of h, Z an orthonormal basis of its null space and W the Lagrangian's Hessian,

    ξ = −Aᵀ(AAᵀ)⁻¹h − Z(ZᵀWZ)⁻¹Zᵀg,    and the next multipliers are −(AAᵀ)⁻¹Ag.

ξ lacks the term of W that couples the two spaces, so the rate is superlinear only over two steps
(Byrd, 1985). The correction −Aᵀ(AAᵀ)⁻¹h(x + ξ) makes it so in one, at the points x + ξ.
"""

from typing import Any

import numpy as np
from numpy.linalg import norm

from cqnam._checks import Array, is_sparse
from cqnam._constrained.shared.backtracking import contraction
from cqnam._constrained.shared.constants import ARMIJO
from cqnam._constrained.shared.curvature import gradient_change
from cqnam._constrained.shared.problem import Problem
from cqnam._constrained.shared.rounding import rounding_errors
from cqnam._constrained.shared.scaled import Iterate, Iterates, Sample, Scaled, drive
from cqnam._constrained.shared.stagnation import Stagnation
from cqnam._constrained.shared.tangent import NullSpace
from cqnam._methods.reduced_sqp_options import ReducedSqpOptions
from cqnam._methods.table import METHODS
from cqnam_core.curvature import DampedBFGS
from cqnam_core.methods import Driver

BACKTRACKS = 60
LEAST_CURVATURE = 1e-14  # of the greatest; an eigenvalue below this is rounding
LONGEST_STEP = 10  # times the size of x: where a search begins, if ξ is longer
PENALTY_MARGIN = 1.5  # times the multipliers' norm, above which ξ is a descent direction
LEAST_PENALTY = 1e-2  # so that the violation counts where f is flat
# A step updates the model only if its normal part is at most this many times the rest, since the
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


class Decomposition(NullSpace):
    """The null space of A and the range of Aᵀ.

    They come from its singular values, where the paper has QR and needs independent rows.
    Dependent ones are then met in the sense of least squares.
    """

    def __init__(self, jacobian: Any, last: "Decomposition | None" = None) -> None:
        jacobian = jacobian.toarray() if is_sparse(jacobian) else jacobian
        lengths = np.hypot.reduce(jacobian, axis=1, initial=0)
        lengths[lengths == 0] = 1
        super().__init__(jacobian / lengths[:, None])
        self.inverse /= lengths
        if last is not None and last.size == self.size and lengths.size:
            # The basis nearest to the last, so that a model of ZᵀWZ keeps its meaning.
            linearised, _, right = np.linalg.svd(self.basis.T @ last.basis)
            self.basis = self.basis @ (linearised @ right)


class ReducedSqp:
    def __init__(self, problem: Scaled, options: ReducedSqpOptions) -> None:
        self.problem, self.options = problem, options
        self.point, self.spaces = problem.start, Decomposition(problem.start.jacobian)
        self.bfgs = DampedBFGS(self.spaces.size)
        self.penalty, self.stagnation = 0.0, Stagnation()

    def iterates(self) -> Iterates:
        v = self.multipliers()
        while not self.stagnation.is_detected():
            normal = -self.spaces.normal(self.point.c - self.problem.low)
            tangent = -self.solve(self.reduced_hessian(v), self.spaces.lower(self.point.g))
            new = self.search(normal + self.spaces.lift(tangent))
            v = self.multipliers()
            if new is None:
                yield self.point, v  # whose own multipliers these now are
                break
            self.advance(new)
            yield new, v
        return None

    def multipliers(self) -> Array:
        return -self.spaces.weights(self.point.g)

    def reduced_hessian(self, v: Array) -> Array:
        hessian, basis = self.problem.hessian(self.point.x, v), self.spaces.basis
        return self.bfgs.export() if hessian is None else basis.T @ (hessian @ basis)

    def solve(self, matrix: Array, g: Array) -> Array:
        """matrix⁻¹g. For a search, the eigenvalues are made positive, to ensure descent."""
        if not np.isfinite(matrix).all():
            return g
        values, vectors = np.linalg.eigh(matrix)
        if self.options.line_search:
            values = np.abs(values)
        least = LEAST_CURVATURE * np.abs(values).max(initial=0) or 1
        solution: Array = vectors @ (g @ vectors / np.where(np.abs(values) < least, least, values))
        return solution

    def search(self, step: Array) -> Iterate | None:
        """Backtrack until f + penalty ‖h‖ meets Armijo's condition.

        Without `line_search` any point with finite values will do. Once a search has rejected a
        step it corrects each trial, since the curvature of h may otherwise let only the shortest
        pass: the Maratos effect.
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
            change = np.inf if sample is None else self.merit(sample) - start
            if sample is not None and (not searching or change <= ARMIJO * length * slope + noise):
                if (point := self.problem.differentiate(sample)) is not None:
                    linearised = self.violation(length * step)
                    self.stagnation.note_violation(
                        self.violation(), linearised, noise / self.penalty
                    )
                    self.stagnation.note_reduction(abs(slope), noise)
                    return point
                sample, change = None, np.inf
            if corrected or not searching:
                length *= contraction(length * slope, change)
            corrected |= searching
        return None

    def correct(self, step: Array) -> Array:
        """The step with its second-order correction.

        A search leaves out a correction that is longer than the step, since A is no guide there.
        """
        if (c := self.problem.constraints(self.point.x + step)) is None:
            return step
        correction = -self.spaces.normal(c - self.point.c - self.point.jacobian @ step)
        too_long = self.options.line_search and not norm(correction) <= norm(step)
        return step if too_long else step + correction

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
        """Move to the new iterate, and update the BFGS model of ZᵀWZ."""
        old, last = self.point, self.spaces
        self.point, self.spaces = new, Decomposition(new.jacobian, last)
        if self.spaces.size != last.size:
            self.bfgs = DampedBFGS(self.spaces.size)
            return
        v, move = self.multipliers(), new.x - old.x
        s = last.lower(move)
        y = last.lower(gradient_change(old, new, v))
        if s.size and norm(move - last.lift(s)) <= MOST_NORMAL * norm(s):
            self.bfgs.update(s, y)
