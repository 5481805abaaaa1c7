"""A model's values at a block of points, by the quickest way that gives the same as plain calls."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from itertools import count
from typing import Any, NamedTuple

import numpy as np

from cqnam._checks import Array, is_sparse
from cqnam._fitting.batch_numba import compiled_loop, is_jitted
from cqnam._input.bounds import Box
from cqnam_core.objective import WrongShape, conform

SAMPLES = 5  # points, at least, on which a block's values are compared with those of plain calls
SPREAD = 0.05  # the most by which they differ from the start, as a share of each parameter
AGREEMENT = 1e-11  # of the values' size; vector and scalar functions may round differently
MOST_AXES = 3  # of a grid of points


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


def candidates(model: Model) -> Iterator[BlockModel]:
    """The ways to evaluate a block in one call, with the quickest first."""
    import os
    if is_jitted(model.f):
        if os.environ.get("PYF"):
            yield ByColumns(model._replace(f=model.f.py_func), 1)
        yield ByNumba(model)
    else:
        yield from map(partial(ByColumns, model), range(1, MOST_AXES + 1))


def block_model(model: Model, starts: Array, box: Box) -> BlockModel:
    """The first candidate that agrees with plain calls near one of the `starts`."""
    for start in starts:
        if (sample := sample_near(model, start, box)) is not None:
            return next((way for way in candidates(model) if agrees(way, *sample)), ByRows(model))
    return ByRows(model)


def sample_near(model: Model, start: Array, box: Box) -> tuple[Array, Array] | None:
    """Points that differ in every parameter, and the values there; None unless most are finite.

    An output of the wrong form would fail every row, so it is raised now.
    """
    try:
        model.values(start)
        if callable(model.jac):
            model.columns(start)
    except Misshapen as error:
        raise ValueError(*error.args) from None
    except Exception:
        return None
    size = unmistakable(SAMPLES, lengths_of(model) | {start.size})
    centre, lower, upper = (side[:, None] for side in (start, *box))
    reach = SPREAD * np.where(centre, np.abs(centre), 1)
    low, high = np.maximum(centre - reach, lower), np.minimum(centre + reach, upper)
    points = np.random.default_rng(0).uniform(low, high, (start.size, size)).clip(lower, upper)
    values = ByRows(model)(points)
    return (points, values) if np.isfinite(values).any(axis=1).sum() > 1 else None


def agrees(way: BlockModel, points: Array, expected: Array) -> bool:
    size = np.abs(expected).max(axis=1, keepdims=True, where=np.isfinite(expected), initial=0)
    try:
        values = way.evaluate(points)
    except Exception:
        return False
    return bool(np.isclose(values, expected, 0, AGREEMENT * size, equal_nan=True).all())
