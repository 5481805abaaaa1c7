"""The covariance of fitted parameters, when the data may not determine them all."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cqnam._checks import Array

CLEAR = 10  # a singular value or a share within this many of its errors of zero counts as zero
SURE_SHARE = 0.1  # a parameter with this share of a flat direction is in it, whatever the errors
BLOCK = 2**20  # entries of the Jacobian that are dense, or are copied, at one time


class Inverse(NamedTuple):
    matrix: Array  # of JᵀJ; right in the rows and columns of the determined parameters
    rank: int
    undetermined: NDArray[np.intp]


def invert(jacobian: Any, errors: Array, fixed: NDArray[np.bool_]) -> Inverse:
    """(JᵀJ)⁻¹ by the SVD of J, whose columns have errors of the given norms.

    Each column is divided by its error. That removes the units, and leaves errors of size 1 by
    which to judge the singular values. A parameter is determined if it has no share in the
    directions that are left flat, and any generalised inverse then gives its variance.
    """
    units = np.divide(1, errors, out=np.zeros_like(errors), where=(errors > 0) & ~fixed)
    _, values, directions = np.linalg.svd(triangle(jacobian) * units)
    rank = int(np.count_nonzero(values > CLEAR))
    factor = directions[:rank].T / values[:rank]
    share = np.linalg.norm(directions[rank:], axis=0)
    doubt = np.minimum(CLEAR * np.linalg.norm(factor, axis=1), SURE_SHARE)
    factor *= units[:, None]
    return Inverse(factor @ factor.T, rank, np.flatnonzero((share > doubt) & ~fixed))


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
