"""`leastsq`."""

import warnings
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cqnam._api.curve_fit import translate
from cqnam._api.least_squares import with_arguments
from cqnam._api.older.shared import Function, flat_start
from cqnam._checks import Array, function, shown
from cqnam._fitting.covariance import invert, linearise, minpack_factors
from cqnam._results.interruption import carry
from cqnam._squares.interruption import fit_so_far
from cqnam._squares.options import read_options
from cqnam._squares.run import FitRun, wrap_functions
from cqnam_core.objective import Meter

IER = {2: 1, 3: 2, 4: 3, 1: 4, 0: 5}  # MINPACK's number for each status of `least_squares`
OTHER_FAILURE = 6


def leastsq(
    func: Function,
    x0: ArrayLike,
    args: Any = (),
    Dfun: Function | None = None,
    full_output: bool = False,
    col_deriv: bool = False,
    ftol: float = 1.49012e-8,
    xtol: float = 1.49012e-8,
    gtol: float = 0.0,
    maxfev: int = 0,
    epsfcn: float | None = None,
    factor: float = 100,
    diag: ArrayLike | None = None,
) -> tuple[Any, ...]:
    """The method of `least_squares`, with the arguments and the answer of SciPy's `leastsq`.

    It returns ``(x, ier)``, and gives a `RuntimeWarning` after a failure. With `full_output` it
    returns ``(x, cov_x, infodict, mesg, ier)`` and does not warn. `cov_x` is the inverse of JᵀJ, or
    None after a failure or if J is singular to within its errors. `infodict` has `nfev`, `fvec`,
    MINPACK's `fjac`, `ipvt` and `qtf`, and with `Dfun` also `njev`.

    `ier` is 1 for `ftol`, 2 for `xtol`, 3 for both and 4 for a vanished gradient. It is 5 for the
    limit and 6 for any other failure. `maxfev`, `epsfcn`, `factor` and `diag` are as in
    `curve_fit`.

    Examples
    --------
    >>> x, ier = leastsq(lambda x: [10 * (x[1] - x[0] ** 2), 1 - x[0]], [-1.2, 1.0])
    >>> print(x.round(9), ier <= 4)
    [1. 1.] True
    """
    start = flat_start(x0)
    minpack = translate({"maxfev": maxfev, "epsfcn": epsfcn, "diag": diag})
    options = read_options(method="lm", ftol=ftol, xtol=xtol, gtol=gtol, **minpack)
    args = args if isinstance(args, tuple) else (args,)
    fun, jac = with_arguments(function("func", func), Dfun, args, {}, start.size)
    if col_deriv and callable(Dfun):
        jac = partial(transposed, jac)
    meter, fit = Meter(options.max_nfev), None
    try:
        residuals, first_jacobian = wrap_functions(fun, jac, start, meter)
        check_sizes(residuals.m, start.size, first_jacobian)
        fit = FitRun(residuals, jac, first_jacobian, start, None, options)
        fit.solve()
        if full_output:  # before the result, which counts the calls that this takes
            jacobian, errors = linearise(fit)
        result = fit.result()
    except BaseException as error:
        carry(error, partial(fit_so_far, fit, meter, start, options, error))
        raise

    ier = IER.get(result.status, OTHER_FAILURE)
    message = result.message.replace("max_nfev", "maxfev")
    if not full_output:
        if not result.success:
            warnings.warn(message, RuntimeWarning, stacklevel=2)
        return result.x, ier
    info = {"fvec": result.fun, "nfev": result.nfev, **minpack_factors(jacobian, result.fun)}
    if Dfun is not None:
        info["njev"] = result.njev
    covariance = normal_inverse(jacobian, errors) if result.success else None
    return result.x, covariance, info, message, ier


def check_sizes(m: int, n: int, jacobian: Any) -> None:
    """These are TypeErrors in SciPy."""
    if m < n:
        raise TypeError(
            f"func must return a residual for each of {n} variables at least, but it returned "
            f"{m}. least_squares takes fewer."
        )
    if jacobian is not None and np.size(jacobian) != m * n:
        raise TypeError(
            f"Dfun must return a dense matrix for {m} residuals and {n} variables, but it returned "
            f"{shown(jacobian)}"
        )


def transposed(jac: Function, x: Array) -> Any:
    return np.transpose(jac(x))


def normal_inverse(jacobian: Any, errors: Array | None) -> Array | None:
    """(JᵀJ)⁻¹, if it exists. `errors` are the norms of those in J's columns."""
    if errors is None:
        return None
    inverse = invert(jacobian, errors, fixed=np.zeros(errors.size, bool))
    return inverse.matrix if inverse.rank == errors.size else None
