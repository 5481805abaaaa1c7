"""The factors of a sparse Hessian, for the default method's Newton steps."""

from typing import Any

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import reverse_cuthill_mckee

from cqnam._checks import Array
from cqnam._constrained.shared.kkt import SparseKkt
from cqnam_core.linalg import Compressed

# Prices are in quasi-Newton steps. A step takes as long as about 40 of the factorisation's
# operations for each variable, and a good ordering needs about a quarter of a banded one's.
OPERATIONS_TO_A_STEP = 160
OVERHEAD = 10  # of fetching the matrix and arranging its entries
GREATEST_PRICE = 1000  # beyond it conjugate gradients are the better bet, and need no memory
HELD = 1e30  # on the diagonal, it takes a variable out of the system


def factors_of(matrix: Any) -> "SparseFactors | None":
    """None if they would be too dear, to judge by the matrix's envelope in a banded order."""
    n = matrix.shape[0]
    place = np.empty(n, int)
    place[reverse_cuthill_mckee(matrix)] = np.arange(n)
    entries, first = matrix.tocoo(), place.copy()
    np.minimum.at(first, entries.row, place[entries.col])
    price = OVERHEAD + np.mean(np.square(place - first, dtype=float)) / OPERATIONS_TO_A_STEP
    return SparseFactors(n, float(price)) if price <= GREATEST_PRICE else None


class SparseFactors:
    """As the core's `DenseSystem`, in the units that give the diagonal's entries the size 1."""

    def __init__(self, n: int, price: float) -> None:
        self.price, self.kkt, self.no_rows = price, SparseKkt(), csr_array((0, n))

    def load(self, matrix: Any) -> bool:
        if not hasattr(matrix, "tocsr") or matrix.dtype.kind not in "fiu":
            return False
        sizes = np.abs(matrix.diagonal(), dtype=float)
        if not (np.isfinite(matrix.data).all() and sizes.any()):
            return False
        self.units = np.where(sizes, sizes, sizes.max()) ** -0.5
        entries = Compressed(matrix).scaled(self.units, self.units)
        scaled = csr_array((entries, matrix.indices, matrix.indptr), matrix.shape)
        self.kkt.load(scaled.T, self.no_rows)
        return True

    def factor(self, face: Array, shift: float) -> bool:
        self.face = face
        return self.kkt.factor(np.where(face, shift, HELD), np.empty(0))

    def solve(self, g: Array) -> Array:
        right = self.units * g
        solution = self.kkt.solve(self.face * right, np.empty(0))[0]
        step: Array = self.units * np.where(self.face, solution, right)
        return step
