"""The limits that hold at a point which meets the first-order conditions."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from cqnam._checks import Array, is_sparse
from cqnam._constrained.shared.scaled import scale_matrix
from cqnam_core.methods import Constrained

# A limit holds firmly if its force is this share of f's slope, and well above its slack.
FIRM = 1e-5
NEAR = 1e-4  # one that does not is loose if its slack is within this share of the scales
INDEPENDENT = 1e-4  # the least sine between a loose limit's normal and the others' span
LIKE_SCALES = 1e3  # variables whose scales are within this factor of the greatest share it
NEGLIGIBLE = 1e-12  # of the greatest term of the Lagrangian's gradient, over the scales
KEPT_ROUNDINGS = 8  # by which a row that is kept feasible is held inside its limit


class ActiveSet:
    """Firm bounds fix their variables. The other limits are equations on the `free` ones.

    They are numbered from the firm rows, through the loose rows, to the loose bounds. A loose limit
    has no multiplier to speak of, so f may yet fall on leaving it. Lengths are in `units`, and each
    equation is divided by its `norm`.
    """

    def __init__(self, steps: Constrained, sparse: bool) -> None:
        self.sparse = sparse
        x, _, c, g, jacobian, _ = steps.program.iterate()
        lower, upper, low, high, kept = steps.program.limits()
        v, z, _ = steps.multipliers()
        self.units, self.length = choose_units(steps, x, np.abs(g) + np.abs(v) @ abs(jacobian))
        units = self.units
        self.slope = np.abs(g * units)[lower < upper].max(initial=0)
        floor = max(self.slope, FIRM * steps.lagrangian.first_slope)

        firm, loose, bounds, self.bound_sides = classify(x, z, lower, upper, units, floor)
        self.x = np.where(firm, bounds, x)
        self.firm_bounds, self.free = firm & (lower < upper), np.flatnonzero(~firm)
        self.loose_bounds = np.flatnonzero(loose)

        spans = row_norms(scale_matrix(jacobian, np.ones(c.size), units))
        norms = row_norms(scale_matrix(jacobian, np.ones(c.size), units * ~firm))
        firm, loose, limits, self.row_sides = classify(c, v, low, high, spans, floor)
        # A firm row whose gradient has vanished cannot serve as an equation.
        self.regular = not (firm & (spans == 0) & (v != 0)).any()
        firm, loose = firm & (norms > 0), loose & (norms > 0)
        self.rows = np.concatenate([np.flatnonzero(firm), np.flatnonzero(loose)])
        self.firm, self.inequalities = int(firm.sum()), low < high
        self.norms = np.concatenate([norms[self.rows], units[self.loose_bounds]])
        if not sparse and self.norms.size > self.firm:
            self.drop_dependent(self.normals(jacobian))

        errors = steps.program.rounding()[1]
        limits = limits - KEPT_ROUNDINGS * kept * self.row_sides * errors
        self.limits = self.gather(limits, bounds) / self.norms
        self.sides = self.gather(self.row_sides, self.bound_sides)
        self.errors = self.gather(errors, np.finfo(float).eps * np.abs(x)) / self.norms
        self.widths = (self.gather(high - low, upper - lower) / self.norms)[self.firm :]
        self.slacks = (self.sides * (self.limits - self.values(x, c)))[self.firm :].clip(0)

    def gather(self, by_row: Array, by_variable: Array) -> Array:
        return np.concatenate([by_row[self.rows], by_variable[self.loose_bounds]])

    def values(self, x: Array, c: Array) -> Array:
        return self.gather(c, x) / self.norms

    def normals(self, jacobian: Any) -> Any:
        """The equations' gradients by the free variables, one to a row."""
        count, n = self.loose_bounds.size, self.units.size
        if self.sparse:
            from scipy.sparse import csr_array, vstack

            axes = csr_array((np.ones(count), (np.arange(count), self.loose_bounds)), (count, n))
            stacked: Any = vstack([csr_array(jacobian)[self.rows], axes], format="csc")
        else:
            stacked = np.vstack([jacobian[self.rows], self.loose_bounds[:, None] == np.arange(n)])
        return scale_matrix(stacked[:, self.free], 1 / self.norms, self.units[self.free])

    def drop_dependent(self, normals: Array) -> None:
        """Leave out each loose limit that the others decide, since it cannot be left alone."""
        _, values, basis = np.linalg.svd(normals[: self.firm], full_matrices=False)
        basis, keep = basis[values > INDEPENDENT**2], np.ones(len(normals), bool)
        for k in range(self.firm, len(normals)):
            rest = normals[k] - basis.T @ (basis @ normals[k])
            keep[k] = (size := np.linalg.norm(rest)) > INDEPENDENT
            basis = np.vstack([basis, rest / size]) if keep[k] else basis
        self.loose_bounds = self.loose_bounds[keep[self.rows.size :]]
        self.rows, self.norms = self.rows[keep[: self.rows.size]], self.norms[keep]


def choose_units(steps: Constrained, x: Array, terms: Array) -> tuple[Array, float]:
    """The variables' units, and the length in them over which f changes.

    `terms` are the sizes of what makes up the Lagrangian's gradient. A variable whose term is
    negligible stands for zero, and so takes the unit that the start suggested.
    """
    lengths, extent = steps.scales.read(x)
    units = np.maximum(np.maximum(np.abs(x), extent), lengths)
    shares = lengths / units
    negligible = terms * units < NEGLIGIBLE * (terms * units).max()
    units[negligible] = np.maximum(units, steps.program.scaling()[0])[negligible]
    units = np.minimum(units, LIKE_SCALES * np.maximum(np.abs(x), 1))  # a far start is forgotten
    lengths = shares * units
    units[LIKE_SCALES * units > units.max()] = units.max()
    units = 2 ** np.floor(np.log2(units))
    return units, float(np.exp(np.log(lengths / units).mean()))


def classify(
    values: Array, forces: Array, low: Array, high: Array, spans: Array, slope: float
) -> tuple[NDArray[np.bool_], NDArray[np.bool_], Array, Array]:
    """Which limits are firm and which loose, with the nearer limit of each and its side, ±1."""
    sides = np.where(high - values < values - low, 1.0, -1.0)
    limits = np.where(sides > 0, high, low)
    slacks = sides * (limits - values)
    pushes = sides * forces * spans
    near = slacks <= NEAR * spans
    firm = (low == high) | (near & (pushes > FIRM * slope))
    return firm, near & ~firm, limits, sides


def row_norms(matrix: Any) -> Array:
    if is_sparse(matrix):
        return np.sqrt(np.bincount(matrix.indices, matrix.data**2, matrix.shape[0]))
    norms: Array = np.linalg.norm(matrix, axis=1)
    return norms
