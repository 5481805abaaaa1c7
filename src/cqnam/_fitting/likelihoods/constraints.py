"""The constraints on a fit's parameters: their values, and the surface of the active ones."""

from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np

from cqnam._checks import Array, is_sparse
from cqnam._fitting.likelihoods.differences import derivatives, guarded
from cqnam._fitting.parameters import of_the_vector, takes_names
from cqnam._input.bounds import Box
from cqnam._input.constraints import Constraint, read_constraints

ACTIVE = 1e-8  # a row is on its limit within this share of the size of its terms
DEPENDENT = 1e-7  # unit normals that are independent by less are taken for one


class Rows(NamedTuple):
    """low ≤ values + normals (y − x) ≤ high, the constraints linearised at x."""

    values: Array
    normals: Array
    low: Array
    high: Array

    def active(self, sizes: Array) -> Any:
        slack = np.minimum(self.values - self.low, self.high - self.values)
        return slack <= ACTIVE * (np.abs(self.normals) @ sizes)


class Constraints:
    """Those of `minimize`, whose functions may also take the parameters by name."""

    def __init__(self, given: Any, names: tuple[str, ...]) -> None:
        self.each = [for_scipy(constraint, names) for constraint in read_constraints(given)]

    def __bool__(self) -> bool:
        return bool(self.each)

    def values(self, x: Array) -> Array:
        return np.concatenate([np.empty(0), *(values_of(each, x) for each in self.each)])

    def at(self, x: Array, steps: Array, box: Box) -> Rows:
        if not self.each:
            return Rows(np.empty(0), np.empty((0, x.size)), np.empty(0), np.empty(0))
        parts = [np.broadcast_arrays(values_of(each, x), each.lb, each.ub) for each in self.each]
        values, low, high = np.concatenate(parts, axis=1, dtype=float)
        return Rows(values, derivatives(self.values, x, values, steps, box, True), low, high)


def for_scipy(constraint: Constraint, names: tuple[str, ...]) -> SimpleNamespace:
    """In the form of SciPy's classes, with functions of the parameters' vector."""
    limits = {"lb": constraint.low, "ub": constraint.high, "keep_feasible": constraint.kept}
    fun, jac = constraint.fun, constraint.jac
    if fun is None:
        matrix = constraint.matrix
        return SimpleNamespace(A=matrix.toarray() if is_sparse(matrix) else matrix, **limits)
    if takes_names(fun, names):
        fun, jac = of_the_vector(fun, names), None
    return SimpleNamespace(fun=fun, jac=jac, **limits)


def values_of(constraint: SimpleNamespace, x: Array) -> Array:
    if hasattr(constraint, "A"):
        return np.ravel(np.dot(constraint.A, x))
    return np.ravel(guarded(constraint.fun, x))


def tangent_space(normals: Array, units: Array) -> Array:
    """A basis of the moves that keep the normals' rows, orthonormal in x / units.

    A variable whose unit is zero does not move.
    """
    free = np.flatnonzero(units)
    scaled = normals[:, free] * units[free]
    sizes = np.linalg.norm(scaled, axis=1)
    _, values, directions = np.linalg.svd(scaled[sizes > 0] / sizes[sizes > 0, None])
    inside = directions[np.count_nonzero(values > DEPENDENT) :].T
    basis = np.zeros((units.size, inside.shape[1]))
    basis[free] = units[free, None] * np.where(np.abs(inside) > DEPENDENT**2, inside, 0)
    return basis
