"""The data of `curve_fit`: their checks, missing values and uncertainties."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cqnam._checks import Array, one_of, shown
from cqnam._fitting.predictors import (
    Mask,
    as_numbers,
    coordinates,
    is_missing,
    points_with,
    take_points,
    variables,
)
from cqnam_core.objective import is_point

check_nan_policy = one_of(None, "raise", "omit")


class Data(NamedTuple):
    x: Any  # what the model gets
    y: NDArray[Any]  # the measurements that are kept, real or complex
    weights: Array | None  # 1 / sigma, if that is a number or a vector
    factor: Array | None  # the lower Cholesky factor of sigma, if that is a matrix
    kept: NDArray[Any] | None = None  # a mask of the model's values, if x could not be cut like y

    def whiten(self, rows: Any) -> Any:
        """Residuals or their Jacobian, with the data's errors made independent and of unit size."""
        if self.factor is not None:
            from scipy.linalg import solve_triangular

            return solve_triangular(self.factor, rows, lower=True, check_finite=False)
        if self.weights is None:
            return rows
        if hasattr(rows, "multiply") and hasattr(rows, "tocsr"):
            return rows.multiply(self.weights[:, None])
        return (self.weights * np.transpose(rows)).T

    def coordinates(self) -> list[Array]:
        """The numbers in x that place the points of y, a vector to a variable."""
        if self.kept is None:
            return coordinates(self.x, self.y.size)
        return [x[self.kept.ravel()] for x in coordinates(self.x, self.kept.size)]


def read_data(xdata: Any, ydata: Any, sigma: Any, check_finite: Any, nan_policy: Any) -> Data:
    """Check the data, and leave out the points that are masked or, by `nan_policy`, missing.

    An array, list or tuple of numbers becomes float64 or complex128. Any other xdata is left alone.
    """
    if nan_policy is not None:
        nan_policy = check_nan_policy("nan_policy", nan_policy)
    x, y, kept = xdata, ydata, None
    if is_point(x) and is_point(y) and (sigma is None or is_point(sigma)):
        sigma = None if sigma is None else read_sigma(sigma, y)
    else:
        y = read_numbers("ydata", ydata)
        sigma = None if sigma is None else read_sigma(sigma, y)
        plain = isinstance(x, np.ndarray | list | tuple)
        if plain and (numbers := as_numbers(x)) is not None:
            x = numbers
        finite = check_finite or (check_finite is None and nan_policy is None)
        left_out = gaps(x, y, sigma, nan_policy == "omit")
        if finite:
            refuse_points(x if plain else None, y, left_out, is_unusable, "be finite")
        if nan_policy == "raise":
            refuse_points(x, y, left_out, is_missing, "have no NaN, since nan_policy is 'raise'")
        x, y, sigma, kept = leave_out(x, y, sigma, left_out)
    if sigma is None:
        return Data(x, y, None, None, kept)
    if sigma.ndim == 2:
        return Data(x, y, None, cholesky_factor(sigma), kept)
    refuse("sigma", sigma, np.abs(sigma) > 0, "have no zero or NaN")
    return Data(x, y, 1 / sigma, None, kept)


def read_numbers(name: str, value: Any) -> NDArray[Any]:
    if (array := as_numbers(value)) is None:
        raise TypeError(f"{name} must be a number or an array of them, but it is {shown(value)}")
    if not array.size:
        raise ValueError(f"{name} must have at least one entry, but it has none")
    return array


def read_sigma(value: Any, y: NDArray[Any]) -> Array:
    """A vector with an entry to a point, or a matrix with a row to a point. It keeps its mask."""
    sigma = value if is_point(value) else read_numbers("sigma", value)
    if sigma.dtype.kind == "c":
        raise TypeError("sigma must be real. It holds for both parts of complex data")
    if sigma.size == 1:
        return sigma.repeat(y.size)
    if sigma.shape == y.shape:
        return sigma.ravel()
    if sigma.shape not in ((y.size,), (y.size, y.size)):
        raise ValueError(
            f"sigma must be a number or have shape ({y.size},) or ({y.size}, {y.size}), "
            f"but its shape is {sigma.shape}"
        )
    return sigma


def gaps(x: Any, y: NDArray[Any], sigma: Array | None, omit_nan: bool) -> Mask:
    """The points at which x, y or sigma is masked or, with `omit_nan`, missing."""
    arrays = [y]
    if omit_nan or isinstance(x, np.ndarray | list | tuple | dict):
        arrays += variables(x, y.size)
    if sigma is not None:
        arrays.append(sigma.diagonal() if sigma.ndim == 2 else sigma)
    found = np.zeros(y.shape, bool)
    for values in arrays:
        if isinstance(values, np.ma.MaskedArray):
            found |= points_with(np.ma.getmaskarray(values), y.shape)
        if omit_nan:
            found |= points_with(is_missing(values), y.shape)
    return found


def leave_out(
    x: Any, y: NDArray[Any], sigma: Array | None, left_out: Mask
) -> tuple[Any, NDArray[Any], Array | None, Mask | None]:
    """x, y and sigma without these points and without masks, and `Data.kept`."""
    x = x.data if isinstance(x, np.ma.MaskedArray) else x
    sigma = None if sigma is None else np.ma.filled(sigma, np.nan)
    if not left_out.any():
        return x, np.ascontiguousarray(y), sigma, None
    if left_out.all():
        raise ValueError("ydata must have at least one point that is neither masked nor missing")
    kept = np.atleast_1d(~left_out)
    if sigma is not None:
        sigma = sigma[np.ix_(*[kept.ravel()] * sigma.ndim)]
    cut = take_points(x, kept.ravel())
    return cut, np.asarray(y)[kept], sigma, kept if cut is x else None


def is_unusable(values: NDArray[Any]) -> Mask:
    return ~np.isfinite(values) if values.dtype.kind in "fc" else is_missing(values)


def refuse_points(
    x: Any, y: NDArray[Any], left_out: Mask, is_bad: Callable[[NDArray[Any]], Mask], demand: str
) -> None:
    """Refuse a bad entry of x or y, unless its point is left out."""
    for name, values in [("ydata", y), *(("xdata", each) for each in variables(x, y.size))]:
        bad = is_bad(np.asarray(values)) & ~np.ma.getmask(values)
        if bad.any() and left_out.any():
            index = np.arange(bad.size).reshape(bad.shape)
            bad &= np.isin(index, take_points(index, ~left_out.ravel()))
        refuse(name, values, ~bad, demand)


def refuse_missing(data: Data) -> None:
    """Blame a fit that is nowhere finite on a gap in x.

    The x of pandas is not checked beforehand, since the model may not use the column that has one.
    """
    for values in variables(data.x, data.y.size):
        refuse("xdata", values, ~is_missing(values), "have no NaN, unless nan_policy is 'omit'")


def refuse(name: str, values: NDArray[Any], good: Any, demand: str) -> None:
    if np.count_nonzero(good) < values.size:
        place = np.unravel_index(np.argmin(good), values.shape)
        index = ", ".join(map(str, place))
        raise ValueError(f"{name} must {demand}, but {name}[{index}] is {values[place]}")


def cholesky_factor(sigma: Array) -> Array:
    refuse("sigma", sigma, np.isfinite(sigma), "be finite")
    try:
        return np.linalg.cholesky(sigma).astype(float, copy=False)
    except np.linalg.LinAlgError:
        least = np.linalg.eigvalsh(sigma)[0]
        raise ValueError(
            f"sigma must be positive definite, but it has the eigenvalue {least:g}"
        ) from None
