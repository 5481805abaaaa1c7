"""The model of a function that is not smooth, from gradients sampled round an iterate.

With gₖ and aₖ the gradients of f and of a row at sample k, and `excess` the distance of a value
outside the row's limits, the step d minimises within the bounds

    max gₖ·d + π max excess(c + aₖ·d) + ½ dᵀBd

By duality −Bd is then a convex combination of the gₖ, plus the constraints' normals times their
multipliers. With no constraints it is the point of the gradients' hull with least norm in B⁻¹.
"""

from typing import NamedTuple

import numpy as np

from cqnam._checks import Array
from cqnam._constrained.shared.scaled import Iterate, Scaled
from cqnam._constrained.shared.violation import violation
from cqnam_core.steps import QuadraticProgram

# The QP must be strictly convex, so each maximum gets a little curvature of its own. That changes
# its weight by about this fraction at most, and leaves the least-norm point exactly as it is.
REWEIGHTING = 0.1


class Step(NamedTuple):
    d: Array
    v: Array  # the rows' multipliers
    residual: Array  # the sampled gradient of the Lagrangian
    terms: Array  # for each entry of that, the size of the terms that cancel in it
    complementarity: float  # the sum of the multipliers times their slacks
    slope: float  # max gₖ·d
    violation: float  # the greatest that the model leaves
    disagreement: float  # the most by which the samples disagree on a row's change


class Hull:
    """Each finite limit of a row is a "side", whose sign is 1 if upper and −1 if lower."""

    def __init__(self, problem: Scaled, point: Iterate, samples: list[Iterate]) -> None:
        self.problem, self.x, self.violation = problem, point.x, violation(problem, point)
        self.gradients = np.array([sample.g for sample in samples])
        self.jacobians = np.array(
            [each.jacobian.toarray() if problem.sparse else each.jacobian for each in samples]
        )
        distinct = (self.jacobians != self.jacobians[0]).any(axis=2)  # a linear row counts once
        distinct[0] = True
        limits = np.array([problem.high, problem.low])
        side, sample, self.rows = np.nonzero(np.isfinite(limits)[:, None] & distinct)
        self.signs = 1.0 - 2 * side
        self.normals = self.signs[:, None] * self.jacobians[sample, self.rows]
        self.slacks = self.signs * (limits[side, self.rows] - point.c[self.rows])

    def step(self, metric: Array, penalty: float) -> Step | None:
        """The model's minimiser, or None if rounding defeats the QP."""
        if (solution := self.solve(metric, penalty)) is None:
            return None
        d, weights, of_sides, of_bounds = solution
        room = np.where(of_bounds > 0, self.problem.upper - self.x, self.x - self.problem.lower)
        room = np.where(of_bounds, room, 0)  # an absent bound has infinite room
        changes = self.jacobians @ d
        return Step(
            d,
            np.bincount(self.rows, self.signs * of_sides, self.problem.m).astype(float),
            weights @ self.gradients + of_sides @ self.normals + of_bounds,
            np.abs(self.gradients).max(axis=0) + of_sides @ np.abs(self.normals),
            float(of_sides @ np.abs(self.slacks) + np.abs(of_bounds) @ room),
            float((self.gradients @ d).max()),
            float((self.normals @ d - self.slacks).max(initial=0)),
            float((changes.max(axis=0) - changes.min(axis=0)).max(initial=0)),
        )

    def solve(self, metric: Array, penalty: float) -> tuple[Array, Array, Array, Array] | None:
        """d, and the multipliers of the gradients, of the sides and of the bounds.

        The two maxima are the QP's last two variables, in units that bound their sizes.
        """
        problem, (count, n) = self.problem, self.gradients.shape
        rows = count + self.slacks.size
        try:
            images = np.linalg.solve(metric, self.gradients.T)
        except np.linalg.LinAlgError:
            return None
        magnitude = (self.gradients.T * images).sum(axis=0).max() + penalty * self.violation
        if not 0 <= magnitude < np.inf:
            return None
        unit = np.sqrt((magnitude or 1) / REWEIGHTING)
        matrix, costs = np.eye(n + 2, order="F"), np.zeros(n + 2)
        matrix[:n, :n], costs[n:] = metric, unit
        normals = np.zeros((rows, n + 2))
        normals[:count, :n], normals[count:, :n] = self.gradients, penalty * self.normals
        normals[:count, n] = normals[count:, n + 1] = -unit
        low = np.concatenate([np.full(rows, -np.inf), problem.lower - self.x, [-np.inf, 0]])
        high = np.concatenate(
            [np.zeros(count), penalty * self.slacks, problem.upper - self.x, [np.inf, np.inf]]
        )
        sizes = np.abs(normals).max(axis=1)  # since the QP's accuracy is the same for every row
        high[:rows] /= sizes
        solution = QuadraticProgram(n + 2, rows).minimise(
            matrix, costs, (normals / sizes[:, None]).T, low, high, np.full(rows, np.inf)
        )
        if solution is None:
            return None
        d, v = solution
        v[:rows] /= sizes
        if not (total := v[:count].sum()) > 0:
            return None
        v /= total
        return d[:n], v[:count], penalty * v[count:rows], v[rows : rows + n]
