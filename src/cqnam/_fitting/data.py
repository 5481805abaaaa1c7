"""The data of `curve_fit`: their checks, missing values and uncertainties."""

from typing import Any, NamedTuple

import numpy as np

from cqnam._checks import Array, one_of, real_array
from cqnam_core.objective import is_point

check_nan_policy = one_of(None, "raise", "omit")


class Data(NamedTuple):
    x: Any  # what the model gets
    y: Array
    weights: Array | None  # 1 / sigma, if that is a number or a vector
    factor: Array | None  # the lower Cholesky factor of sigma, if that is a matrix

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


def read_data(xdata: Any, ydata: Any, sigma: Any, check_finite: Any, nan_policy: Any) -> Data:
    """Check the data. Arrays, lists and tuples become float64; any other xdata is left alone."""
    y = real_array("ydata", ydata)
    numeric = isinstance(xdata, (np.ndarray, list, tuple))
    x = real_array("xdata", xdata) if numeric else xdata
    if nan_policy is not None:
        nan_policy = check_nan_policy("nan_policy", nan_policy)
    if check_finite or (check_finite is None and nan_policy is None):
        if not is_point(y):
            refuse("ydata", y, np.isfinite(y), "be finite")
        if numeric and not is_point(x):
            refuse("xdata", x, np.isfinite(x), "be finite")
    if sigma is not None:
        sigma = real_array("sigma", sigma)
        if sigma.size == 1 or sigma.shape == y.shape:
            sigma = np.broadcast_to(sigma.ravel(), y.size)
        elif sigma.shape not in ((y.size,), (y.size, y.size)):
            raise ValueError(
                f"sigma must be a number or have shape ({y.size},) or ({y.size}, {y.size}), "
                f"but its shape is {sigma.shape}"
            )
    if nan_policy == "raise":
        for name, values in (("xdata", real_array("xdata", x)), ("ydata", y)):
            refuse(name, values, ~np.isnan(values), "have no NaN, since nan_policy is 'raise'")
    elif nan_policy == "omit":
        x, y, sigma = omit_nan(x, y, sigma)
    if not y.size:
        raise ValueError("ydata must have at least one entry, but it has none")
    y = np.ascontiguousarray(y)
    if sigma is None:
        return Data(x, y, None, None)
    if sigma.ndim == 2:
        return Data(x, y, None, cholesky_factor(sigma))
    refuse("sigma", sigma, np.abs(sigma) > 0, "have no zero or NaN")
    return Data(x, y, 1 / sigma, None)


def refuse(name: str, values: Array, good: Any, demand: str) -> None:
    if np.count_nonzero(good) < values.size:
        place = np.unravel_index(np.argmin(good), values.shape)
        index = ", ".join(map(str, place))
        raise ValueError(f"{name} must {demand}, but {name}[{index}] is {values[place]}")


def omit_nan(xdata: Any, y: Array, sigma: Array | None) -> tuple[Any, Array, Array | None]:
    """Drop the points with a NaN in y or in any of their x. Points lie along x's last axes."""
    x = real_array("xdata", xdata)
    by_rows = hasattr(xdata, "iloc") and len(x) == y.size  # as in a data frame
    missing = np.isnan(x.T if by_rows else x)
    if not (missing.any() or np.isnan(y).any()):
        return xdata, y, sigma
    if missing.shape[missing.ndim - y.ndim :] != y.shape:
        raise ValueError(
            f"with nan_policy='omit', the shape of xdata must end in that of ydata, {y.shape}, "
            f"but it is {x.shape}"
        )
    kept = ~(missing.reshape(-1, *y.shape).any(axis=0) | np.isnan(y))
    if sigma is not None:
        sigma = sigma[np.ix_(*[kept.ravel()] * sigma.ndim)]
    return xdata.iloc[kept] if by_rows else x[..., kept], y[kept], sigma


def cholesky_factor(sigma: Array) -> Array:
    refuse("sigma", sigma, np.isfinite(sigma), "be finite")
    try:
        return np.linalg.cholesky(sigma).astype(float, copy=False)
    except np.linalg.LinAlgError:
        least = np.linalg.eigvalsh(sigma)[0]
        raise ValueError(
            f"sigma must be positive definite, but it has the eigenvalue {least:g}"
        ) from None
