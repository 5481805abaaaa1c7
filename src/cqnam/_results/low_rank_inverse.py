"""The inverse Hessian of the method "least-change", which is never formed as a matrix."""

from typing import Any

import numpy as np

from cqnam._checks import Array
from cqnam._results.inverse_hessian import Operator


class LowRankInverseHessian(Operator):  # type: ignore[misc,valid-type]
    """diag(diagonal) + basis middle basisᵀ, where `middle` is small and symmetric."""

    def __init__(self, diagonal: float | Array, basis: Array, middle: Array) -> None:
        super().__init__(dtype=np.dtype(float), shape=(len(basis), len(basis)))
        self._diagonal, self._basis, self._middle = np.reshape(diagonal, (-1, 1)), basis, middle

    def _matmat(self, vectors: Any) -> Array:
        product: Array = self._basis @ (self._middle @ (self._basis.T @ vectors))
        product += self._diagonal * vectors
        return product

    def _adjoint(self) -> "LowRankInverseHessian":
        return self

    def todense(self) -> Array:
        """The operator as an n-by-n array."""
        return self._matmat(np.eye(self.shape[0]))
