"""The tangent space of some constraints, whose normals are the rows of a matrix A."""

from typing import Any, Protocol

import numpy as np

from cqnam._checks import Array

DEPENDENT = 1e-7  # unit normals with a singular value below this are taken to be dependent


class Tangent(Protocol):
    size: int  # the number of coordinates
    excess: int  # that number less the space's dimension

    def lift(self, u: Array) -> Array:
        """Z u: the step with these coordinates, where the columns of Z span the null space of A."""

    def lower(self, g: Array) -> Array:
        """Zᵀg: the reduced gradient."""

    def normal(self, r: Array) -> Array:
        """A⁺r: the shortest d that minimises ‖A d − r‖."""

    def weights(self, g: Array) -> Array:
        """A⁺ᵀg: the least-squares multipliers v, which minimise ‖Aᵀv − g‖."""

    def spread(self, errors: Array) -> Array:
        """The errors of `lower(g)`, if those of g are independent."""


class NullSpace:
    """By an orthonormal basis, from the singular values of a dense A."""

    def __init__(self, normals: Array) -> None:
        wide = normals.shape[0] < normals.shape[1]  # otherwise the thin SVD has all of `right`
        left, values, right = np.linalg.svd(normals, full_matrices=wide)
        rank = np.count_nonzero(values > DEPENDENT)
        self.basis, self.inverse = right[rank:].T, right[:rank].T / values[:rank] @ left[:, :rank].T
        self.size, self.excess = self.basis.shape[1], 0

    def lift(self, u: Array) -> Array:
        return self.basis @ u

    def lower(self, g: Array) -> Array:
        return g @ self.basis

    def normal(self, r: Array) -> Array:
        return self.inverse @ r

    def weights(self, g: Array) -> Array:
        return g @ self.inverse

    def spread(self, errors: Array) -> Array:
        return np.sqrt(errors**2 @ self.basis**2)


class Projection:
    """By solves with [I Aᵀ; A 0], for a sparse A. The coordinates are those of the whole space."""

    def __init__(self, normals: Any) -> None:
        from cqnam._constrained.shared.kkt import SparseKkt

        self.excess, self.size = normals.shape
        self.system = SparseKkt()
        self.system.load(None, normals.tocsc())
        self.system.factor(np.ones(self.size), np.zeros(self.excess))

    def lift(self, u: Array) -> Array:
        return self.system.solve(u, np.zeros(self.excess))[0]

    lower = lift

    def normal(self, r: Array) -> Array:
        return self.system.solve(np.zeros(self.size), r)[0]

    def weights(self, g: Array) -> Array:
        return self.system.solve(g, np.zeros(self.excess))[1]

    def spread(self, errors: Array) -> Array:
        return np.full(self.size, np.sqrt(np.mean(errors**2)))
