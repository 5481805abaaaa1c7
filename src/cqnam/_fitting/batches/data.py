"""The data of a batch of fits, which are converted a few rows at a time and never whole."""

from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from cqnam._checks import Array, finite_vector, shown
from cqnam._fitting.data import refuse
from cqnam._input.bounds import Box

REAL, COMPLEX = "fiub", "fiubc"  # kinds of dtype


class Rows(NamedTuple):
    """Some fits as the core takes them. A complex number is two entries, and rows may be shared."""

    y: Array
    weights: Array  # 1 / sigma; zero for a point that is left out
    starts: Array

    def faults(self, rows: NDArray[np.intp], box: Box) -> NDArray[np.object_]:
        """Why each of these rows cannot be fitted; None for those that can."""
        y, weights, starts = self.y[rows], self.weights[rows], self.starts[rows]
        checks: tuple[tuple[Any, str], ...] = (
            (~are_within(starts, box), "its p0 is not finite, or not within the bounds"),
            (~np.isfinite(weights), "its sigma has a zero or NaN"),
            (~np.isfinite(y) & (weights != 0), "its ydata are not all finite"),
            (~weights.any(axis=1, keepdims=True), "all its points are left out"),
        )
        faults = np.empty(rows.size, object)
        for faulty, fault in checks:
            faults[faulty.any(axis=1)] = fault
        return faults


class Table(NamedTuple):
    """The caller's arrays or frames. `sigma` and `starts` are vectors if all rows share them."""

    y: Any
    sigma: Any
    starts: Any
    is_complex: bool

    def part(self, rows: slice | NDArray[np.intp]) -> Self:
        def cut(array: Any) -> Any:
            return getattr(array, "iloc", array)[rows] if array.ndim == 2 else array

        return self._replace(y=cut(self.y), sigma=cut(self.sigma), starts=cut(self.starts))

    def converted(self) -> Rows:
        y = as_plain(self.y, complex if self.is_complex else float)
        weights = 1 / as_plain(self.sigma, float)
        for array in (self.sigma, self.y):
            if np.ma.is_masked(array):
                weights = np.where(array.mask, 0, weights)
        if self.is_complex or weights.shape[-1] < y.shape[1]:
            weights = weights.repeat(y.view(float).shape[1] // weights.shape[-1], axis=-1)
        y, starts = y.view(float), as_plain(self.starts, float)
        return Rows(
            y,
            np.broadcast_to(np.ascontiguousarray(weights), y.shape),
            np.broadcast_to(starts, (len(y), starts.shape[-1])),
        )


def are_within(starts: Array, box: Box) -> NDArray[np.bool_]:
    return np.isfinite(starts) & (starts >= box[0]) & (starts <= box[1])


def as_plain(array: Any, dtype: type) -> NDArray[Any]:
    """An aligned, row-major array, with NaN for whatever is masked or missing."""
    if hasattr(array, "iloc"):
        array = array.astype(dtype).to_numpy()
    elif np.ma.is_masked(array):
        array = array.astype(dtype).filled(np.nan)
    return np.require(array, dtype, ("C", "A", "E"))


def read_table(ydata: Any, sigma: Any, p0: Any) -> Table:
    y = read_array("ydata", ydata, COMPLEX)
    if y.ndim != 2 or not y.shape[1]:
        raise ValueError(
            "ydata must be a matrix with a row for each fit and at least one column, "
            f"but its shape is {y.shape}"
        )
    k, m = y.shape
    return Table(y, read_sigma(sigma, k, m), read_starts(p0, k), "c" in kinds(y))


def kinds(array: Any) -> set[str]:
    return {dtype.kind for dtype in (array.dtypes if hasattr(array, "columns") else [array.dtype])}


def read_array(name: str, value: Any, allowed: str) -> Any:
    """An array or a frame of numbers. One that is so already is not copied."""
    try:
        array = value if hasattr(value, "iloc") or np.ma.isMA(value) else np.asarray(value)
        if kinds(array) <= set(allowed):
            return array
    except (TypeError, ValueError):
        pass
    numbers = "numbers" if allowed == COMPLEX else "real numbers"
    raise TypeError(f"{name} must be an array of {numbers}, but it is {shown(value)}")


def read_sigma(value: Any, k: int, m: int) -> Any:
    sigma = read_array("sigma", 1.0 if value is None else value, REAL)
    if sigma.shape in ((k, m), (k, 1)):
        return sigma
    if sigma.shape not in ((), (1,), (m,)):
        raise ValueError(
            f"sigma must be a number or have shape ({m},) or ({k}, {m}), "
            f"but its shape is {sigma.shape}"
        )
    shared = np.where(np.ma.getmask(sigma), np.inf, as_plain(sigma, float)).ravel()
    refuse("sigma", shared, np.abs(shared) > 0, "have no zero or NaN")
    return shared


def read_starts(p0: Any, k: int) -> Any:
    starts = read_array("p0", p0, REAL)
    if starts.ndim < 2:
        return finite_vector("p0", starts)
    if starts.ndim > 2 or len(starts) != k or not starts.shape[1]:
        raise ValueError(
            f"p0 must be a vector, or a matrix with {k} rows as ydata has, "
            f"but its shape is {starts.shape}"
        )
    return starts
