"""The ways to get a model's values at a block of points."""

from collections.abc import Callable
from contextlib import suppress
from itertools import count
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cqnam._checks import Array, is_sparse
from cqnam._fitting.batches.jitted import compiled_loop
from cqnam_core.objective import WrongShape, conform

# NumPy copies a broadcast column into a buffer, so as to loop over several rows at once. That does
# not pay for rows of this many entries, and a buffer no longer than that prevents it.
LONG_ROW = 192


class Misshapen(ValueError):
    """The model's output cannot be compared with the data."""


class Model(NamedTuple):
    """`f(x, *parameters)` and its `jac`, for m data points. A complex value is two real ones."""

    f: Callable[..., Any]
    jac: Any
    x: Any
    m: int
    is_complex: bool

    def in_parts(self, returned: Any, name: str = "model") -> Array:
        """What a function has returned, as a row-major real array."""
        if np.ma.is_masked(returned):
            returned = np.where(returned.mask, np.nan, returned.data)
        array = np.asarray(returned)
        if array.dtype.kind not in "fiub" + "c" * self.is_complex:
            numbers = "numbers" if self.is_complex else "real numbers, as ydata are"
            raise Misshapen(f"{name} must return {numbers}, but it returned dtype {array.dtype}")
        return np.ascontiguousarray(array, complex if self.is_complex else float).view(float)

    def values(self, parameters: Any) -> Array:
        returned = self.f(self.x, *parameters)
        if np.shape(returned) != (self.m,):
            shape, returned = np.shape(returned), conform(returned, np.empty(self.m))
            if isinstance(returned, WrongShape):
                raise Misshapen(
                    f"model must return a vector like a row of ydata, of shape ({self.m},), "
                    f"but it returned shape {shape}"
                )
        return self.in_parts(returned)

    def columns(self, parameters: Any) -> Array:
        """The Jacobian's, as rows."""
        matrix, shape = self.jac(self.x, *parameters), (self.m, len(parameters))
        matrix = matrix.toarray() if is_sparse(matrix) else np.asarray(matrix)
        if matrix.squeeze().shape != np.empty(shape).squeeze().shape:
            raise Misshapen(f"jac must return shape {shape}, but it returned shape {matrix.shape}")
        return self.in_parts(matrix.reshape(shape).T, "jac")

    def on_points(self, kept: NDArray[np.bool_]) -> tuple[Any, Any]:
        """`f` and `jac` as `curve_fit` takes them, for some of the real values."""

        def f(_: Any, *parameters: float) -> Array:
            try:
                return self.values(parameters)[kept]
            except Misshapen:  # which a probe may get, from an integrator that has failed
                return np.empty(0)

        def jac(_: Any, *parameters: float) -> Array:
            return self.columns(parameters).T[kept]

        return f, jac if callable(self.jac) else None


class BlockModel:
    """Gives a row of values for each column of `points`; NaN where the model raises."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self.width = model.m * (1 + model.is_complex)

    def __call__(self, points: Array) -> Array:
        try:
            return self.evaluate(points)
        except Exception:
            if points.shape[1] == 1:
                return np.full((1, self.width), np.nan)
        return np.vstack([self(half) for half in np.array_split(points, 2, axis=1)])

    def evaluate(self, points: Array) -> Array:
        raise NotImplementedError


class ByRows(BlockModel):
    """A plain call for each point."""

    def __call__(self, points: Array) -> Array:
        values = np.full((points.shape[1], self.width), np.nan)
        for row, point in zip(values, points.T, strict=True):
            with suppress(Exception):
                row[:] = self.model.values(point)
        return values


class ByColumns(BlockModel):
    """One call, in which each parameter is a column that broadcasts against `axes` axes of x."""

    def __init__(self, model: Model, axes: int) -> None:
        super().__init__(model)
        self.ones, self.lengths = (1,) * axes, lengths_of(model)

    def evaluate(self, points: Array) -> Array:
        (n, wanted), m = points.shape, self.model.m
        size = unmistakable(wanted, self.lengths)
        columns = points.copy() if size == wanted else points[:, np.arange(size) % wanted]
        with np.errstate():  # which restores the buffer's size
            if m >= LONG_ROW:
                np.setbufsize(LONG_ROW)
            returned = self.model.f(self.model.x, *columns.reshape(n, size, *self.ones))
        if np.shape(returned) == (size, 1):  # from a model that is a constant
            returned = returned.repeat(m, axis=1)
        return self.model.in_parts(returned).reshape(size, self.width)[:wanted]


class ByNumba(BlockModel):
    """A compiled loop over the points, which runs without the GIL."""

    def evaluate(self, points: Array) -> Array:
        f, _, x, m, is_complex = self.model
        values = np.empty((points.shape[1], m), complex if is_complex else float)
        compiled_loop(f, len(points))(x, np.ascontiguousarray(points), values)
        return values.view(float)


def lengths_of(model: Model) -> set[int]:
    """Those of the axes that the model might take a block's axis for."""
    return {1, model.m, *getattr(model.x, "shape", ())}


def unmistakable(least: int, lengths: set[int]) -> int:
    return next(size for size in count(least) if size not in lengths)
