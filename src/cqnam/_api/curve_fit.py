"""`curve_fit`: a model and data in, the parameters and their covariance out."""

import math
import warnings
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cqnam._checks import (
    finite_vector,
    function,
    number,
    positive_array,
    real_array,
    suggestion,
)
from cqnam._fitting.covariance import estimate_covariance, minpack_factors
from cqnam._fitting.data import read_data, refuse_missing
from cqnam._fitting.guessing.starts import default_start, solve_from_guess
from cqnam._fitting.regression import Regression
from cqnam._fitting.signature import count_parameters
from cqnam._input.bounds import check_within
from cqnam._input.compiled import inspect_compiled
from cqnam._methods.options import unknown_option_category
from cqnam._results.interruption import carry
from cqnam._squares.options import FitOptions, read_box, read_options
from cqnam._squares.run import FitRun
from cqnam_core.objective import (
    is_point,
)

WITHOUT_EFFECT = ("factor", "tr_options")


def curve_fit(
    f: Callable[..., Any],
    xdata: Any,
    ydata: ArrayLike,
    p0: ArrayLike | None = None,
    sigma: ArrayLike | None = None,
    absolute_sigma: bool = False,
    check_finite: bool | None = None,
    bounds: Any = (-math.inf, math.inf),
    method: str | None = None,
    jac: Callable[..., Any] | str | None = None,
    *,
    full_output: bool = False,
    nan_policy: str | None = None,
    **kwargs: Any,
) -> tuple[Any, ...]:
    """Fit ``f(xdata, *parameters)`` to `ydata`. The arguments are those of SciPy's `curve_fit`.

    Parameters
    ----------
    f : callable
        The model. It returns an array with the shape of `ydata`. Its exceptions come out
        unchanged, with the best result of `least_squares` so far as ``cqnam_result``. With no
        `p0`, those that only rule out a start do not.
    xdata : array_like or any object
        The model's first argument. An array, list or tuple of numbers becomes a float64 or
        complex128 array. Dates, strings, pandas's columns and other objects stay as they are.
    ydata : array_like
        The measurements. Complex ones are fitted in both parts, with real parameters. A point that
        is masked in `xdata`, `ydata` or `sigma` is left out.
    p0 : array_like, optional
        The start. By default the model's signature gives the number of parameters, and each
        starts at 1, or within its bounds. If that fit looks wrong, better starts are sought among
        the scales of the data.
    sigma : float, vector or matrix, optional
        The standard deviations of `ydata`, or its covariance matrix. They hold for both parts of
        complex data.
    absolute_sigma : bool
        Whether `sigma` is to be taken as it is. Otherwise the residuals' scatter rescales it.
    check_finite : bool, optional
        Whether to refuse data that are not finite. True unless `nan_policy` is given.
    bounds, method
        As in `least_squares`.
    jac : callable or str, optional
        ``jac(xdata, *parameters)`` returns the model's Jacobian; or as in `least_squares`.
    full_output : bool
        Whether to return `infodict`, `mesg` and `ier` too.
    nan_policy : {"raise", "omit"}, optional
        Whether points with a missing value (NaN, NaT, None or NA) in `xdata`, `ydata` or `sigma`
        are refused or dropped.
    **kwargs
        The options of `least_squares` that steer the run, `examine` and `accuracy` among them, and
        those of SciPy's `leastsq`: `maxfev` for `max_nfev`, `epsfcn` for the square of `diff_step`,
        `diag` for 1 / `x_scale`, and `col_deriv` for a `jac` that returns the transpose. `factor`
        has no effect.

    Returns
    -------
    popt : ndarray
        The parameters.
    pcov : ndarray
        Their covariance. The rows and columns of those that the data do not determine are
        infinite, and one `OptimizeWarning` names them. Those of fixed parameters are zero. All is
        infinite if no degree of freedom is left, unless `absolute_sigma` is true, or if a search
        for a start has ended at a fit that is plainly wrong.
    infodict, mesg, ier : dict, str, int
        With `full_output`. `infodict` has `nfev`, the weighted residuals `fvec` (real parts first),
        and the `verdict`. With ``method="lm"``, the default without bounds, it also has MINPACK's
        `fjac`, `ipvt` and `qtf` of a dense Jacobian. The other two are the `message` and the
        `status` of `least_squares`.

    Raises
    ------
    RuntimeError
        If no minimum is found.
    ValueError, TypeError
        For bad input, before the first iteration.

    Examples
    --------
    >>> popt, pcov = curve_fit(lambda t, a, b: a + b * t, [0, 1, 2, 3], [1.1, 2.9, 5.1, 6.9])
    >>> print(popt.round(9), np.sqrt(np.diag(pcov)).round(4))
    [1.06 1.96] [0.1058 0.0566]
    """
    if inspect_compiled(f) is not None:
        raise TypeError("f must be a Python function; least_squares takes compiled residuals")
    function("f", f)
    start = None if p0 is None else real_array("p0", p0).ravel()
    if start is not None and not is_point(start):
        start = finite_vector("p0", start)
    n = count_parameters(f) if start is None else start.size
    box = read_box(bounds, n)
    start = default_start(box, n) if start is None else start
    check_within("p0", start, box)
    data = read_data(xdata, ydata, sigma, check_finite, nan_policy)
    by_rows = kwargs.pop("col_deriv", False)
    options = read_options(method=method or ("lm" if box is None else None), **translate(kwargs))

    regression = Regression(f, jac, data, n, box, options, by_rows)
    try:
        with ExitStack() as stack:
            if p0 is None:
                fit = solve_from_guess(regression, start, np.ones(n, bool), stack)
            else:
                fit = regression.solve(start, stack)
            if options.verbose:
                print(fit.result())
            if found := fit.succeeded() or fit.has_no_minimiser() or bool(fit.doubt):
                covariance, trouble = estimate_covariance(fit, f, absolute_sigma)
                if fit.doubt:
                    covariance, trouble = np.full_like(covariance, np.inf), f": {fit.doubt}"
                more = full_report(fit) if full_output else ()
            else:
                message = fit.result()["message"].replace("max_nfev", "maxfev")
    except BaseException as error:
        carry(error, partial(regression.so_far, error))
        raise

    if not found:
        if not math.isfinite(fit.end[1]) and check_finite is None and nan_policy is None:
            refuse_missing(data)
        raise RuntimeError(f"Optimal parameters not found: {message}")
    if trouble:
        warnings.warn(
            f"Covariance of the parameters could not be estimated{trouble}",
            unknown_option_category(),
            stacklevel=2,
        )
    return fit.end[0], covariance, *more


def full_report(fit: FitRun) -> tuple[dict[str, Any], str, int]:
    """SciPy's `infodict`, `mesg` and `ier`."""
    jacobian = fit.linearise()[0] if fit.options.method == "lm" else None
    result = fit.result()
    info = {"nfev": result["nfev"], "fvec": result["fun"], "verdict": result["verdict"]}
    if isinstance(jacobian, np.ndarray):
        info |= minpack_factors(jacobian, result["fun"])
    return info, result["message"], result["status"]


def translate(kwargs: dict[str, Any]) -> dict[str, Any]:
    """The options of `least_squares`, from those and from the ones of SciPy's `leastsq`."""
    options: dict[str, Any] = {}
    for name, value in kwargs.items():
        if name == "maxfev":
            options.setdefault("max_nfev", number(0)(name, value or 0) or None)
        elif name == "epsfcn":
            options["diff_step"] = math.sqrt(number(0)(name, value or 0)) or None
        elif name == "diag":
            options["x_scale"] = None if value is None else 1 / positive_array(name, value)
        elif name in FitOptions._fields:
            options[name] = value
        elif name == "args":
            raise ValueError("curve_fit takes no args; bind them to f, as with functools.partial")
        elif name not in WITHOUT_EFFECT:
            hint = suggestion(name, [*FitOptions._fields, "maxfev", "absolute_sigma", "sigma"])
            raise TypeError(f"curve_fit has no argument {name!r}.{hint}")
    return options
