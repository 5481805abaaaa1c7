"""Inverse Hessians as operators, which is the form that SciPy's L-BFGS-B gives them."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.sparse.linalg import LinearOperator

from cqnam._checks import Array

Operator = LinearOperator[np.float64] if TYPE_CHECKING else LinearOperator


class DenseInverseHessian(Operator):  # type: ignore[misc,valid-type]
    """A symmetric matrix. NumPy's functions take it as one."""

    def __init__(self, matrix: Array) -> None:
        super().__init__(dtype=matrix.dtype, shape=matrix.shape)
        self._matrix = matrix

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return np.array(self._matrix, dtype, copy=copy)

    def _matmat(self, vectors: Any) -> Array:
        product: Array = self._matrix @ vectors
        return product

    def _adjoint(self) -> "DenseInverseHessian":
        return self

    def todense(self) -> Array:
        """The operator as an n-by-n array."""
        return self._matrix.copy()


class LimitedInverseHessian(Operator):  # type: ignore[misc,valid-type]
    """A diagonal matrix after BFGS updates by the pairs (scale s, y), oldest first."""

    def __init__(
        self, diagonal: float | Array, s: Sequence[Any], y: Sequence[Any], scales: Array, n: int
    ) -> None:
        super().__init__(dtype=np.dtype(float), shape=(n, n))
        self._diagonal, self._pairs = diagonal, list(zip(s, y, scales, strict=True))

    @property
    def sk(self) -> Array:
        """The steps, a row each, as in SciPy's operator. A pair may be scaled as a whole."""
        return np.reshape([s * scale for s, _, scale in self._pairs], (-1, self.shape[0]))

    @property
    def yk(self) -> Array:
        """The changes of the gradient."""
        return np.array([y for _, y, _ in self._pairs], float).reshape(-1, self.shape[0])

    @property
    def n_corrs(self) -> int:
        """The number of pairs."""
        return len(self._pairs)

    @property
    def rho(self) -> Array:
        """1 / sᵀy for each pair."""
        curvatures: Array = np.einsum("ij,ij->i", self.sk, self.yk)
        return 1 / curvatures

    def first_diagonal(self) -> Array:
        """The diagonal matrix that the pairs update."""
        return np.full(self.shape[0], self._diagonal, float)

    def _matmat(self, vectors: Any) -> Array:
        product, weights = np.array(vectors, dtype=float), []
        for s, y, _ in reversed(self._pairs):
            weights.append(s @ product / (s.astype(float) @ y))
            product -= np.outer(y, weights[-1])
        product *= np.reshape(self._diagonal, (-1, 1))
        for s, y, scale in self._pairs:
            product += np.outer(s, scale * weights.pop() - y @ product / (s.astype(float) @ y))
        return product

    def _adjoint(self) -> "LimitedInverseHessian":
        return self

    def todense(self) -> Array:
        """The operator as an n-by-n array."""
        return self._matmat(np.eye(self.shape[0]))
