"""The symmetric system of a Newton step under constraints, dense or sparse.

    [ W + diag(primal)   Jᵀ         ] [ dx ]   [ top    ]
    [ J                 −diag(dual) ] [ dv ] = [ bottom ]

The step is one of descent if the matrix has as many negative eigenvalues as J has rows.
"""

from typing import Any, Protocol

import numpy as np

from cqnam._checks import Array
from cqnam_core.linalg import Compressed

DENSE_SHIFT = 1e-13  # added to `dual`, so that the matrix is regular even with dependent rows
CONDENSE_FROM = 1e-2  # a row with so large a `dual` is eliminated, at no risk to accuracy
SPARSE_SHIFT = 1e-11  # on both diagonals, since the sparse factorisation does not pivot
REFINEMENTS = 10
CONVERGING = 0.7  # refinement goes on while each step leaves less than this of the residual
ACCURATE, ACCEPTABLE = 1e-11, 1e-6  # relative residuals: to stop refining, and to need no pivoting


class Kkt(Protocol):
    def load(self, hessian: Any, jacobian: Any) -> None:
        """Take W, which may be None for zero, and J."""

    def factor(self, primal: Array, dual: Array) -> bool:
        """Factor with these diagonals, and say whether the inertia is right."""

    def solve(self, top: Array, bottom: Array) -> tuple[Array, Array]: ...


def make_kkt(sparse: bool) -> Kkt:
    return SparseKkt() if sparse else DenseKkt()


class DenseKkt:
    """By Bunch and Kaufman's factorisation, after the rows with a large `dual` are eliminated."""

    def load(self, hessian: Array | None, jacobian: Array) -> None:
        self.hessian, self.jacobian = hessian, jacobian

    def factor(self, primal: Array, dual: Array) -> bool:
        from scipy.linalg.lapack import dsytrf, dsytrf_lwork

        n, self.condensed = primal.size, dual >= CONDENSE_FROM
        self.eliminated = self.jacobian[self.condensed] / dual[self.condensed, None]
        self.dual = dual[self.condensed]
        diagonal = np.concatenate([primal, -dual[~self.condensed] - DENSE_SHIFT])
        matrix = np.diag(diagonal).T
        matrix[:n, :n] += self.jacobian[self.condensed].T @ self.eliminated
        if self.hessian is not None:
            matrix[:n, :n] += self.hessian
        matrix[n:, :n] = self.jacobian[~self.condensed]
        work = int(dsytrf_lwork(diagonal.size)[0])
        self.factors, self.pivots, info = dsytrf(matrix, lower=1, lwork=work, overwrite_a=1)
        # A block of two has one eigenvalue of each sign, and shows as two negative pivot numbers.
        singles = self.factors.diagonal()[self.pivots > 0]
        negative = np.count_nonzero(singles < 0) + (diagonal.size - singles.size) // 2
        return not info and negative == diagonal.size - n and bool(np.isfinite(singles).all())

    def solve(self, top: Array, bottom: Array) -> tuple[Array, Array]:
        from scipy.linalg.lapack import dsytrs

        right = np.concatenate(
            [top + bottom[self.condensed] @ self.eliminated, bottom[~self.condensed]]
        )
        solution = dsytrs(self.factors, self.pivots, right[:, None], lower=1)[0][:, 0]
        dx, dv = solution[: top.size], np.empty_like(bottom)
        dv[~self.condensed] = solution[top.size :]
        dv[self.condensed] = self.eliminated @ dx - bottom[self.condensed] / self.dual
        return dx, dv


class SparseKkt:
    """By QDLDL, which keeps its ordering while the pattern lasts, and iterative refinement.

    Where refinement cannot make up for the lack of pivoting, SuperLU does the solves.
    """

    def __init__(self) -> None:
        self.keys = np.empty(0, np.int64)  # column * order + row, of the upper triangle's entries
        self.patterns: list[Any] = []
        self.ldl: Any = None

    def load(self, hessian: Any, jacobian: Any) -> None:
        from scipy.sparse import csc_array

        n = self.n = jacobian.shape[1]
        hessian, jacobian = csc_array((n, n) if hessian is None else hessian), csc_array(jacobian)
        patterns = [hessian.indptr, hessian.indices, jacobian.indptr, jacobian.indices]
        if not (self.patterns and all(map(np.array_equal, patterns, self.patterns))):
            self.patterns = patterns
            self.arrange(hessian.tocoo(), jacobian.tocoo())
        entries = np.concatenate([hessian.data[self.upper], jacobian.data])
        self.entries = np.bincount(self.places, entries, self.keys.size).astype(float, copy=False)

    def arrange(self, hessian: Any, jacobian: Any) -> None:
        """Find each entry's place. The pattern only grows, so zeros may come and go."""
        from scipy.sparse import csc_array

        order = self.n + jacobian.shape[0]
        self.upper = hessian.row <= hessian.col
        rows = np.concatenate([hessian.row[self.upper], jacobian.col])
        columns = np.concatenate([hessian.col[self.upper], self.n + jacobian.row.astype(np.int64)])
        keys, diagonal = columns * order + rows, np.arange(order, dtype=np.int64) * (order + 1)
        self.places = self.keys.searchsorted(keys)
        if self.keys.size and (self.keys.take(self.places, mode="clip") == keys).all():
            return
        merged = np.sort(np.concatenate([self.keys, keys, diagonal]))
        self.keys = merged[np.diff(merged, prepend=-1) > 0]
        self.places, self.diagonal = self.keys.searchsorted(keys), self.keys.searchsorted(diagonal)
        starts = np.concatenate([[0], self.diagonal + 1])
        self.matrix = csc_array(
            (np.zeros(self.keys.size), self.keys % order, starts), (order, order)
        )
        self.triangle, self.ldl = Compressed(self.matrix), None  # it shares the matrix's data

    def factor(self, primal: Array, dual: Array) -> bool:
        import qdldl

        self.shift = np.repeat([SPARSE_SHIFT, -SPARSE_SHIFT], [primal.size, dual.size])
        self.matrix.data[:] = self.entries
        self.matrix.data[self.diagonal] += np.concatenate([primal, -dual]) + self.shift
        self.lu: Any = None
        try:
            if self.ldl is None:
                self.ldl = qdldl.Solver(self.matrix, upper=True)
            else:
                self.ldl.update(self.matrix, upper=True)
        except (RuntimeError, ValueError):  # a pivot of zero
            return False
        pivots = self.ldl.factors()[1]
        return np.count_nonzero(pivots < 0) == dual.size and np.count_nonzero(pivots > 0) == self.n

    def solve(self, top: Array, bottom: Array) -> tuple[Array, Array]:
        right = np.concatenate([top, bottom])
        solution, residual = self.refine(self.lu or self.ldl, right)
        if self.lu is None and not residual <= ACCEPTABLE and self.pivot():
            solution = self.refine(self.lu, right)[0]
        return solution[: self.n], solution[self.n :]

    def refine(self, factors: Any, right: Array) -> tuple[Array, float]:
        """Refine towards the solution of the unshifted system. Returns it and a relative residual.

        If refinement stalls, that is the residual of the shifted system, which tells an unstable
        factorisation from a singular matrix.
        """
        size = np.abs(right).max(initial=0) or 1
        solution = factors.solve(right)
        residual = self.triangle.residual(right, self.shift, solution)
        for _ in range(REFINEMENTS):
            if (error := np.abs(residual).max()) <= ACCURATE * size:
                return solution, error / size
            better = solution + factors.solve(residual)
            remaining = self.triangle.residual(right, self.shift, better)
            if not np.abs(remaining).max() < CONVERGING * error:
                break
            solution, residual = better, remaining
        return solution, np.abs(residual - self.shift * solution).max() / size

    def pivot(self) -> bool:
        from scipy.sparse import triu
        from scipy.sparse.linalg import splu

        try:
            self.lu = splu((self.matrix + triu(self.matrix, 1).T).tocsc())
        except RuntimeError:  # singular
            return False
        return True
