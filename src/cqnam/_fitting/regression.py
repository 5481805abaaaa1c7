"""A model with its data, as a sum of squares that can be minimised from any start."""

from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from typing import Any

import numpy as np

from cqnam._checks import Array, is_sparse
from cqnam._fitting.data import Data
from cqnam._input.bounds import Box
from cqnam._input.derivatives import differentiate, is_engine
from cqnam._results.result import Result
from cqnam._running.lookahead import spread
from cqnam._squares.interruption import fit_so_far
from cqnam._squares.options import FitOptions
from cqnam._squares.run import FitRun, wrap_functions
from cqnam_core.objective import Meter, ModelResiduals, VectorFunction, WrongShape, conform

DOMAIN_ERRORS = (ArithmeticError, ValueError)  # as from math.exp(1000) and math.log(-1)


class RegressionRun(FitRun):
    """A run that may be the pick of several."""

    other_calls = 0  # of the model, by the other runs and the search for their starts
    doubt = ""  # why no faith should be put in this fit, whatever its verdict; or nothing

    def result(self) -> Result:
        result = super().result()
        result["nfev"] += self.other_calls
        return result


class Regression:
    """`f(data.x, *parameters)` against `data.y`. A `transposed` jac gives a row to a parameter."""

    meter: Meter  # of the latest run

    def __init__(
        self,
        f: Callable[..., Any],
        jac: Any,
        data: Data,
        n: int,
        box: Box | None,
        options: FitOptions,
        transposed: bool = False,
    ) -> None:
        if data.y.dtype.kind == "c" and isinstance(jac, str) and (jac == "cs" or is_engine(jac)):
            raise ValueError(f"jac={jac!r} needs real ydata; give a function, or leave jac out")
        if is_engine(jac):
            (f, jac), transposed = with_exact_jacobian(f, str(jac), data, n), False
        self.f, self.jac, self.transposed = f, jac, transposed
        self.data, self.box, self.options = data, box, options
        self.so_far: Callable[[BaseException], Result | None] = lambda _: None

    def residuals(self, parameters: Array) -> Any:
        """The whitened residuals as a vector, or a `WrongShape`.

        Those of complex data are the real parts, and then the imaginary ones.
        """
        return residuals(self.f, self.data, parameters)

    def jacobian(self, parameters: Array) -> Any:
        """Their Jacobian, if `jac` is callable."""
        matrix: Any = self.jac(self.data.x, *parameters)
        matrix = matrix if is_sparse(matrix) else np.asarray(matrix)
        matrix, kept = matrix.T if self.transposed else matrix, self.data.kept
        if kept is not None and matrix.shape[:1] == (kept.size,):
            matrix = (matrix.tocsr() if is_sparse(matrix) else matrix)[kept.ravel()]
        return in_parts(self.data.whiten(matrix), self.data)

    def solve(
        self, start: Array, stack: ExitStack, limit: int | None = None, forgiving: bool = False
    ) -> RegressionRun:
        """One run. Its workers, if it has any, live as long as the stack.

        `limit` takes the place of `max_nfev`. A `forgiving` run takes a domain error for NaN.
        """
        self.meter = meter = Meter(limit or self.options.max_nfev)
        self.so_far = partial(fit_so_far, None, meter, start, self.options)
        f = partial(forgive, self.f) if forgiving else self.f
        function, first = self.for_the_core(f, start, meter, stack)
        run = RegressionRun(function, self.jac, first, start, self.box, self.options, thrifty=True)
        self.so_far = partial(fit_so_far, run, meter, start, self.options)
        run.solve()
        return run

    def for_the_core(
        self, f: Callable[..., Any], start: Array, meter: Meter, stack: ExitStack
    ) -> tuple[VectorFunction, Any]:
        """The residuals as the core takes them, and the first Jacobian if there is a `jac`."""
        data, workers, exact = self.data, self.options.workers, callable(self.jac)
        plain = data.factor is None and data.kept is None and data.y.dtype.kind == "f"
        if plain and data.y.size > 1 and not exact and workers is None:
            return ModelResiduals(meter, start.size, f, data.x, data.y, data.weights), None
        fun: Any = partial(residuals, f, data)
        fun = fun if workers is None else spread(fun, workers, False, meter, stack)
        return wrap_functions(fun, self.jacobian if exact else self.jac, start, meter)


def forgive(f: Callable[..., Any], *arguments: Any) -> Any:
    try:
        return f(*arguments)
    except DOMAIN_ERRORS:
        return np.nan


def residuals(f: Callable[..., Any], data: Data, parameters: Array) -> Any:
    values = f(data.x, *parameters)
    if data.kept is not None:
        values = conform(values, data.kept)
        values = values if isinstance(values, WrongShape) else values[data.kept]
    elif data.y.size > 1:  # one y stands for all
        values = conform(values, data.y)
    if isinstance(values, WrongShape):
        return values
    return in_parts(data.whiten(np.ravel(values - data.y)), data)


def in_parts(rows: Any, data: Data) -> Any:
    """For complex data, the real parts of the rows above their imaginary parts."""
    if data.y.dtype.kind != "c":
        return rows
    if is_sparse(rows):
        from scipy.sparse import vstack

        return vstack([rows.real, rows.imag], format="csr")
    return np.concatenate([rows.real, rows.imag])


def with_exact_jacobian(f: Callable[..., Any], engine: str, data: Data, n: int) -> tuple[Any, Any]:
    """A model and its Jacobian, both in the forms that `curve_fit` takes."""
    shape = data.y.shape if data.kept is None else data.kept.shape
    zeros = np.zeros(shape, int)  # which spread the model's value over the data
    exact = differentiate(engine, "f", lambda p: zeros + f(data.x, *p), (), n)

    def model(_: Any, *parameters: float) -> Any:
        values = conform(exact.value(np.array(parameters)), zeros.ravel())
        if isinstance(values, WrongShape):
            raise ValueError(values.message)
        return values.reshape(shape)

    return model, lambda _, *p: exact.jacobian(np.array(p))
