"""The inverse Hessian of a limited-memory method, which is never formed as a matrix."""

from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.sparse.linalg import LinearOperator

from cqnam._checks import Array

Operator = LinearOperator[np.float64] if TYPE_CHECKING else LinearOperator


class LimitedInverseHessian(Operator):  # type: ignore[misc,valid-type]
    """A diagonal matrix after BFGS updates by the rows of `sk` and `yk`, oldest first."""

    def __init__(self, diagonal: float | Array, sk: Array, yk: Array) -> None:
        super().__init__(dtype=np.dtype(float), shape=(sk.shape[1], sk.shape[1]))
        self.diagonal, self.sk, self.yk = diagonal, sk, yk

    def _matmat(self, vectors: Any) -> Array:
        pairs = [(s, y, s @ y) for s, y in zip(self.sk, self.yk, strict=True)]
        product, weights = np.array(vectors, dtype=float), []
        for s, y, curvature in reversed(pairs):
            weights.append(s @ product / curvature)
            product -= np.outer(y, weights[-1])
        product *= np.reshape(self.diagonal, (-1, 1))
        for s, y, curvature in pairs:
            product += np.outer(s, weights.pop() - y @ product / curvature)
        return product

    def _adjoint(self) -> "LimitedInverseHessian":
        return self

    def todense(self) -> Array:
        """The operator as an n-by-n array."""
        return self._matmat(np.eye(self.shape[0]))
