"""`fmin_bfgs`, `fmin_cg` and `fmin_ncg`."""

import math
from typing import Any

from numpy.typing import ArrayLike

from cqnam._api.minimize import minimize
from cqnam._api.older.shared import (
    STEP,
    Function,
    answer,
    display,
    fixed_step,
    flat_start,
    unpacked,
    warnflag,
)
from cqnam._methods.options import unknown_option_category
from cqnam._results.result import Reason

FLAGS = {Reason.MAXITER: 1, Reason.NOT_FINITE: 3, Reason.CALLBACK: 99}
OTHER_FAILURE = 2


def iterations(maxiter: float | None, n: int) -> float:
    return 200 * n if maxiter is None else maxiter


def fmin_bfgs(
    f: Function,
    x0: ArrayLike,
    fprime: Function | None = None,
    args: Any = (),
    gtol: float = 1e-5,
    norm: float = math.inf,
    epsilon: ArrayLike = STEP,
    maxiter: float | None = None,
    full_output: int = 0,
    disp: int = 1,
    retall: int = 0,
    callback: Function | None = None,
    xrtol: float = 0,
    c1: float = 1e-4,
    c2: float = 0.9,
    hess_inv0: ArrayLike | None = None,
) -> Any:
    """`minimize` by ``bfgs``, with the arguments and the answer of SciPy's `fmin_bfgs`.

    It returns x, or with `full_output` ``(x, fun, jac, hess_inv, nfev, njev, warnflag)``. `retall`
    adds the list of iterates. `warnflag` is 0 for success, 1 for `maxiter`, which is 200 n by
    default, 3 for values that are not finite, 99 for the callback's stop and 2 for any other
    failure. `disp` prints the result, and gives an `OptimizeWarning` after a failure. At its
    default, `epsilon` leaves the steps of differences to the method.

    Examples
    --------
    >>> print(fmin_bfgs(lambda x: (x[0] - 2) ** 2, [1.0], disp=False).round(4))
    [2.]
    """
    start, args = flat_start(x0), unpacked(args)
    options = {
        "gtol": gtol,
        "norm": norm,
        "eps": fixed_step(epsilon),
        "maxiter": iterations(maxiter, start.size),
        "xrtol": xrtol,
        "c1": c1,
        "c2": c2,
        "hess_inv0": hess_inv0,
        "return_all": retall,
    }
    result = minimize(f, start, args, "bfgs", fprime, callback=callback, options=options)
    if disp:
        display(result, unknown_option_category())
    flag = warnflag(result, FLAGS, OTHER_FAILURE)
    details = result.fun, result.jac, result.hess_inv, result.nfev, result.njev, flag
    return answer(result, details, full_output)


def fmin_cg(
    f: Function,
    x0: ArrayLike,
    fprime: Function | None = None,
    args: Any = (),
    gtol: float = 1e-5,
    norm: float = math.inf,
    epsilon: ArrayLike = STEP,
    maxiter: float | None = None,
    full_output: int = 0,
    disp: int = 1,
    retall: int = 0,
    callback: Function | None = None,
    c1: float = 1e-4,
    c2: float = 0.4,
) -> Any:
    """`minimize` by ``cg``, with the arguments and the answer of SciPy's `fmin_cg`.

    It returns x, or with `full_output` ``(x, fun, nfev, njev, warnflag)``. The rest is as in
    `fmin_bfgs`.
    """
    start, args = flat_start(x0), unpacked(args)
    options = {
        "gtol": gtol,
        "norm": norm,
        "eps": fixed_step(epsilon),
        "maxiter": iterations(maxiter, start.size),
        "c1": c1,
        "c2": c2,
        "return_all": retall,
    }
    result = minimize(f, start, args, "cg", fprime, callback=callback, options=options)
    if disp:
        display(result, unknown_option_category())
    flag = warnflag(result, FLAGS, OTHER_FAILURE)
    return answer(result, (result.fun, result.nfev, result.njev, flag), full_output)


def fmin_ncg(
    f: Function,
    x0: ArrayLike,
    fprime: Function,
    fhess_p: Function | None = None,
    fhess: Function | None = None,
    args: Any = (),
    avextol: float = 1e-5,
    epsilon: ArrayLike = STEP,
    maxiter: float | None = None,
    full_output: int = 0,
    disp: int = 1,
    retall: int = 0,
    callback: Function | None = None,
    c1: float = 1e-4,
    c2: float = 0.9,
) -> Any:
    """`minimize` by ``newton-cg``, with the arguments and the answer of SciPy's `fmin_ncg`.

    It returns x, or with `full_output` ``(x, fun, nfev, njev, nhev, warnflag)``. The method chooses
    the steps for differences of `fprime`, whatever `epsilon` is. The rest is as in `fmin_bfgs`.
    """
    start, args = flat_start(x0), unpacked(args)
    options = {
        "xrtol": avextol,
        "eps": fixed_step(epsilon),
        "maxiter": iterations(maxiter, start.size),
        "c1": c1,
        "c2": c2,
        "return_all": retall,
    }
    result = minimize(
        f, start, args, "newton-cg", fprime, fhess, fhess_p, callback=callback, options=options
    )
    if disp:
        display(result, unknown_option_category())
    flag = warnflag(result, FLAGS, OTHER_FAILURE)
    return answer(result, (result.fun, result.nfev, result.njev, result.nhev, flag), full_output)
