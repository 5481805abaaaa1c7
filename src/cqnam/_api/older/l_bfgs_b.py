"""`fmin_l_bfgs_b`."""

import sys
from typing import Any

from numpy.typing import ArrayLike

from cqnam._api.minimize import minimize
from cqnam._api.older.shared import (
    Function,
    fixed_step,
    flat_start,
    rename_limits,
    unpacked,
    warnflag,
)
from cqnam._checks import Array, number
from cqnam._results.result import Reason

FLAGS = {Reason.MAXFEV: 1, Reason.MAXITER: 1}
OTHER_FAILURE = 2
STEP = 1e-8  # SciPy's default `epsilon` in this call


def fmin_l_bfgs_b(
    func: Function,
    x0: ArrayLike,
    fprime: Function | None = None,
    args: Any = (),
    approx_grad: int = 0,
    bounds: Any = None,
    m: int = 10,
    factr: float = 1e7,
    pgtol: float = 1e-5,
    epsilon: ArrayLike = STEP,
    iprint: int | None = None,
    maxfun: float = 15000,
    maxiter: float = 15000,
    disp: int | None = None,
    callback: Function | None = None,
    maxls: int = 20,
) -> tuple[Array, float, dict[str, Any]]:
    """`minimize` by ``l-bfgs-b``, with the arguments and the answer of SciPy's `fmin_l_bfgs_b`.

    With neither `fprime` nor `approx_grad`, `func` returns the value and the gradient. The answer
    is ``(x, fun, info)``, where `info` has `grad`, the message as `task`, `funcalls`, `nit` and
    `warnflag`. That is 0 for success, 1 for a limit and 2 for any other ending. `iprint`, `disp`
    and `maxls` have no effect. At its default, `epsilon` leaves the steps of differences to the
    method.

    Examples
    --------
    >>> x, fun, info = fmin_l_bfgs_b(lambda x: (x @ x, 2 * x), [3.0], bounds=[(1, 5)])
    >>> print(x, fun, info["warnflag"])
    [1.] 1.0 0
    """
    jac = None if approx_grad else True if fprime is None else fprime
    options = {
        "maxcor": m,
        "ftol": number(0)("factr", factr) * sys.float_info.epsilon,
        "gtol": pgtol,
        "eps": fixed_step(epsilon, STEP),
        "maxfun": maxfun,
        "maxiter": maxiter,
        "maxls": maxls,
    }
    start, args = flat_start(x0), unpacked(args)
    result = minimize(
        func, start, args, "l-bfgs-b", jac, bounds=bounds, callback=callback, options=options
    )
    rename_limits(result)
    info = {
        "grad": result.jac,
        "task": result.message,
        "funcalls": result.nfev,
        "nit": result.nit,
        "warnflag": warnflag(result, FLAGS, OTHER_FAILURE),
    }
    return result.x, result.fun, info
