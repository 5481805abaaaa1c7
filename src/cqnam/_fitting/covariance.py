"""The covariance of fitted parameters, when the data may not determine them all."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cqnam._checks import Array
from cqnam._fitting.signature import parameter_names
from cqnam._results.result import Verdict
from cqnam._squares.run import FitRun

CLEAR = 10  # a singular value or a share within this many of its errors of zero counts as zero
SURE_SHARE = 0.1  # a parameter with this share of a flat direction is in it, whatever the errors
ROUNDED_SHARE = 1e-14  # and one with less is not
FEW_DIGITS = " to the few digits that the model has. Compute that more accurately, remove"
BLOCK = 2**20  # entries of the Jacobian that are dense, or are copied, at one time
NONE = np.empty(0, np.intp)
RUNS_OFF = 0.1  # of the greatest relative move along a direction to infinity
MOST_NAMES = 12  # to spell out in a warning


class Inverse(NamedTuple):
    matrix: Array  # of JᵀJ; right in the rows and columns of the determined parameters
    rank: int
    undetermined: NDArray[np.intp]


def estimate_covariance(
    fit: FitRun, f: Callable[..., Any], absolute_sigma: bool
) -> tuple[Array, str]:
    """The covariance, and the end of a warning's sentence if any of it is infinite."""
    (x, cost, *_), m = fit.end, fit.m
    covariance, rank, undetermined = fit.view.normal_inverse(), x.size, NONE
    if covariance is None:
        jacobian, errors = linearise(fit)
        if errors is None:
            return np.full((x.size, x.size), np.inf), ": the Jacobian is not finite at the fit."
        fixed = np.zeros(x.size, bool) if fit.box is None else fit.box[0] == fit.box[1]
        covariance, rank, undetermined = invert(jacobian, errors, fixed)
    if not absolute_sigma:
        if m <= rank:
            return np.full_like(covariance, np.inf), (
                f": the {m} data points leave no degree of freedom from which to estimate their "
                "scatter. Add points, or give sigma with absolute_sigma=True."
            )
        covariance *= 2 * cost / (m - rank)
    if not (undetermined.size or fit.has_no_minimiser()):
        return covariance, ""
    cause = f"the Jacobian has rank {rank} of {x.size}. Remove or fix a redundant parameter, or try"
    if fit.has_no_minimiser():
        result = fit.result()
        undetermined = np.union1d(undetermined, np.flatnonzero(runs_off(result)))
        cause = "the fit improves without end towards a limit. Bound it, simplify the model, or try"
        if result["verdict"] == Verdict.PLATEAU:
            cause = "the model does not change near p0. Try"
    elif fit.view.singular_floor() is not None:
        cause = cause.replace(". Remove", FEW_DIGITS)
    covariance[undetermined] = covariance[:, undetermined] = np.inf
    names = [parameter_names(f, x.size)[i] for i in undetermined]
    listed = ", ".join(names[:MOST_NAMES]) + ", ..." * (len(names) > MOST_NAMES)
    return covariance, f" for {listed}, which the data do not determine: {cause} another p0."


def linearise(fit: FitRun, weighted: bool = True) -> tuple[Any, Array | None]:
    """As `fit.linearise`, with the errors that the run has measured if the model has few digits."""
    noisy = fit.view.singular_floor()
    jacobian, errors = fit.linearise(weighted)
    if noisy is not None and errors is not None:
        units, floor = noisy
        np.divide(floor / CLEAR, units, out=errors, where=floor * units > 0)
    return jacobian, errors


def invert(jacobian: Any, errors: Array, fixed: NDArray[np.bool_]) -> Inverse:
    """(JᵀJ)⁻¹ for the parameters that are not fixed. J's columns have errors of the given norms."""
    units = np.divide(1, errors, out=np.zeros_like(errors), where=errors > 0)
    factor, _, undetermined = invert_along(triangle(jacobian), errors, np.diag(units)[:, ~fixed])
    undetermined |= (errors == 0) & ~fixed
    return Inverse(factor @ factor.T, factor.shape[1], np.flatnonzero(undetermined))


def invert_along(
    jacobian: Array, errors: Array, tangents: Array
) -> tuple[Array, Array, NDArray[np.bool_]]:
    """A factor of (JᵀJ)⁻¹ along some tangents, the flat ones, and the parameters in those.

    The tangents are orthonormal once each parameter is multiplied by its column's error. That
    removes the units, and leaves errors of size 1 by which to judge the singular values. A
    parameter is determined if it has no share in the directions that are left flat, and any
    generalised inverse then gives its variance.
    """
    _, values, directions = np.linalg.svd(jacobian @ tangents)
    rank = int(np.count_nonzero(values > CLEAR))
    factor, flat = tangents @ directions[:rank].T / values[:rank], tangents @ directions[rank:].T
    doubt = np.minimum(CLEAR * errors * np.linalg.norm(factor, axis=1), SURE_SHARE)
    return factor, flat, errors * np.linalg.norm(flat, axis=1) > np.maximum(doubt, ROUNDED_SHARE)


def runs_off(result: Mapping[str, Any]) -> NDArray[np.bool_]:
    """The parameters with no best value, as the run has ended at infinity or on a plateau."""
    x, direction = result["x"], result.get("direction")
    if direction is None:
        return np.full(x.size, result["verdict"] == Verdict.PLATEAU)
    share = np.abs(direction) / np.maximum(np.abs(x), np.finfo(float).tiny)
    return np.asarray(share > RUNS_OFF * share.max())


def minpack_factors(jacobian: Array, residuals: Array) -> dict[str, Any]:
    """The pivoted QR factors of J, laid out as SciPy's `leastsq` gives them: Rᵀ starts `fjac`."""
    from scipy.linalg import qr

    q, r, order = qr(jacobian, mode="economic", pivoting=True, check_finite=False)
    fjac = np.zeros(jacobian.shape[::-1])
    fjac[:, : len(r)] = r.T
    return {"fjac": fjac, "ipvt": order, "qtf": q.T @ residuals}


def triangle(jacobian: Any) -> Array:
    """The R of a dense or sparse matrix's QR factorisation, taken a block of rows at a time."""
    m, n = jacobian.shape
    rows, factor = max(BLOCK // n, n), np.empty((0, n))
    for first in range(0, m, rows):
        block = jacobian[first : first + rows]
        block = block if isinstance(block, np.ndarray) else block.toarray()
        factor = np.asarray(np.linalg.qr(np.vstack([factor, block]), mode="r"))
    return factor
