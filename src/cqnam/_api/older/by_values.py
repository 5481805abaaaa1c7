"""`fmin` and `fmin_powell`."""

import math
from typing import Any

from numpy.typing import ArrayLike

from cqnam._api.minimize import minimize
from cqnam._api.older.shared import Function, answer, display, flat_start, warnflag
from cqnam._results.result import Reason

FLAGS = {Reason.MAXFEV: 1, Reason.MAXITER: 2, Reason.CALLBACK: 99}
OTHER_FAILURE = 3


def limits(maxiter: float | None, maxfun: float | None, default: int) -> dict[str, float]:
    """A limit that is not given has the default only if the other does not bound the run."""
    unbounded = all(limit in (None, math.inf) for limit in (maxiter, maxfun))
    missing = default if unbounded else math.inf
    return {
        "maxiter": missing if maxiter is None else maxiter,
        "maxfev": missing if maxfun is None else maxfun,
    }


def fmin(
    func: Function,
    x0: ArrayLike,
    args: Any = (),
    xtol: float = 1e-4,
    ftol: float = 1e-4,
    maxiter: float | None = None,
    maxfun: float | None = None,
    full_output: int = 0,
    disp: int = 1,
    retall: int = 0,
    callback: Function | None = None,
    initial_simplex: ArrayLike | None = None,
) -> Any:
    """`minimize` by ``nelder-mead``, with the arguments and the answer of SciPy's `fmin`.

    It returns x, or with `full_output` ``(x, fun, nit, nfev, warnflag)``. `retall` adds the list of
    iterates. `warnflag` is 0 for success, 1 for `maxfun`, 2 for `maxiter`, 99 for the callback's
    stop and 3 for any other failure. With neither limit, both are 200 n. `disp` prints the result,
    and gives a `RuntimeWarning` after a failure.

    Examples
    --------
    >>> print(fmin(lambda x: (x[0] - 2) ** 2, [1.0], disp=False).round(3))
    [2.]
    """
    start = flat_start(x0)
    options = dict(
        limits(maxiter, maxfun, 200 * start.size),
        xatol=xtol,
        fatol=ftol,
        initial_simplex=initial_simplex,
        return_all=retall,
    )
    result = minimize(func, start, args, "nelder-mead", callback=callback, options=options)
    if disp:
        display(result, RuntimeWarning)
    flag = warnflag(result, FLAGS, OTHER_FAILURE)
    return answer(result, (result.fun, result.nit, result.nfev, flag), full_output)


def fmin_powell(
    func: Function,
    x0: ArrayLike,
    args: Any = (),
    xtol: float = 1e-4,
    ftol: float = 1e-4,
    maxiter: float | None = None,
    maxfun: float | None = None,
    full_output: int = 0,
    disp: int = 1,
    retall: int = 0,
    callback: Function | None = None,
    direc: ArrayLike | None = None,
) -> Any:
    """`minimize` by ``powell``, with the arguments and the answer of SciPy's `fmin_powell`.

    It returns x, or with `full_output` ``(x, fun, direc, nit, nfev, warnflag)``. With neither
    limit, both are 1000 n. `retall`, `disp` and `warnflag` are as in `fmin`.
    """
    start = flat_start(x0)
    options = dict(
        limits(maxiter, maxfun, 1000 * start.size),
        xtol=xtol,
        ftol=ftol,
        direc=direc,
        return_all=retall,
    )
    result = minimize(func, start, args, "powell", callback=callback, options=options)
    if disp:
        display(result, RuntimeWarning)
    flag = warnflag(result, FLAGS, OTHER_FAILURE)
    return answer(result, (result.fun, result.direc, result.nit, result.nfev, flag), full_output)
