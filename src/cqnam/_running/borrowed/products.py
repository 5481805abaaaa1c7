"""The user's second derivatives, as the products that `trust-krylov` takes."""

import math
from importlib import import_module
from typing import Any

import numpy as np

from cqnam._checks import Array, function, is_sparse, returned_array
from cqnam._input.hessian import check_hess
from cqnam._input.objective import Functions
from cqnam._results.result import Reason
from cqnam._running.borrowed.calls import Calls, Point

approx_derivative = import_module("scipy.optimize._numdiff").approx_derivative


class Products:
    """As in SciPy, `hess` overrules `hessp`. It is called once at each point."""

    def __init__(self, calls: Calls, given: Functions) -> None:
        self.calls, self.args = calls, given.args
        self.hess: Any = "2-point" if given.hess is None else check_hess(given.hess)
        by_products = given.hess is None and given.hessp is not None
        self.hessp = function("hessp", given.hessp) if by_products else None
        self.last: tuple[Array, Any] | None = None

    def __call__(self, x: Array, v: Array) -> Array:
        if self.hessp is not None:
            product = self.calls.gate.call(self.hessp, (x.copy(), v.copy(), *self.args), True)
        elif callable(self.hess):
            product = self.calls.gate.call(self.matrix(x).dot, (v.copy(),))
        else:
            product = self.differences(x) @ v
        vector = returned_array("hessp", product).flatten()
        check_shape("hessp", vector.shape, x.shape)
        if not np.isfinite(vector).all():
            self.calls.stop(Reason.NOT_FINITE)
        return vector

    def matrix(self, x: Array) -> Any:
        if self.last is None or (self.last[0] != x).any():
            matrix = self.calls.gate.call(self.hess, (x.copy(), *self.args), True)
            if is_sparse(matrix):
                matrix = matrix.copy()
            elif not hasattr(matrix, "matvec"):
                matrix = np.array(returned_array("hess", matrix), ndmin=2)
            check_shape("hess", matrix.shape, (x.size, x.size))
            self.last = x.copy(), matrix
        return self.last[1]

    def differences(self, x: Array) -> Any:
        """SciPy's, of the gradient. The gate takes no complex x, so "cs" gets central ones."""

        def gradient(x: Array) -> Array:
            point = self.calls.known(x) or Point(x.copy(), math.nan)
            self.calls.differentiate(point)
            return point.gradient()

        scheme = "3-point" if self.hess == "cs" else self.hess
        return approx_derivative(gradient, x, scheme, f0=gradient(x), as_linear_operator=True)


def check_shape(name: str, shape: tuple[int, ...], expected: tuple[int, ...]) -> None:
    if shape != expected:
        raise ValueError(f"{name} must return the shape {expected}, but it returned {shape}")
