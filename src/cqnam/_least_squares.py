"""`least_squares`: check the input, run the solver, build the result."""

import math
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from numpy.typing import ArrayLike

from cqnam._bounds import check_within
from cqnam._checks import Array, finite_vector, function, shown
from cqnam._fit import Fit, wrap_functions
from cqnam._fit_options import read_box, read_options
from cqnam._result import Result
from cqnam_core.objective.meter import Meter


def least_squares(
    fun: Callable[..., Any],
    x0: ArrayLike,
    jac: Callable[..., Any] | str | None = None,
    bounds: Any = (-math.inf, math.inf),
    method: str | None = None,
    ftol: float | None = None,
    xtol: float | None = None,
    gtol: float | None = None,
    x_scale: ArrayLike | str | None = None,
    loss: Callable[[Array], ArrayLike] | str = "linear",
    f_scale: float = 1.0,
    diff_step: ArrayLike | None = None,
    tr_solver: str | None = None,
    tr_options: Mapping[str, Any] | None = None,
    jac_sparsity: Any = None,
    max_nfev: int | None = None,
    verbose: int = 0,
    args: Iterable[Any] = (),
    kwargs: Mapping[str, Any] | None = None,
    callback: Callable[..., object] | None = None,
    workers: Any = None,
) -> Result:
    """Minimise half a sum of squares. The arguments are those of `scipy.optimize.least_squares`.

    Parameters
    ----------
    fun : callable
        ``fun(x, *args, **kwargs)`` returns the m residuals. It gets a fresh float64 array, never
        outside the bounds. NaN or infinity means "step back". Its exceptions come out unchanged.
    x0 : array_like
        The start, within the bounds.
    jac : callable or {"2-point", "3-point", "cs"}, optional
        The m-by-n Jacobian, as an array, a sparse matrix or a `LinearOperator`; or the scheme that
        differences start with. They move to higher orders near the end.
    bounds : (lower, upper) or Bounds
        Each side is one number or n. A variable whose two bounds are equal is fixed.
    method : {"lm", "trf", "dogbox"}, optional
        All run the same Levenberg–Marquardt method, which takes bounds and losses.
    ftol, xtol : float, optional
        Stop once a full Gauss–Newton step changes the cost, or x, by less than this share.
    gtol : float, optional
        Stop once the gradient's largest entry is this small; with ``method="lm"``, the cosine
        between the residuals and the Jacobian's range. With no tolerance the run goes on as far
        as floating point allows, and then examines the curvature.
    x_scale : array_like or "jac", optional
        The variables' units, which shape the trust region. By default the Jacobian gives them.
    loss : {"linear", "soft_l1", "huber", "cauchy", "arctan"} or callable
        ρ in the cost ½ Σ C² ρ(r² / C²). A callable takes the vector z = r² / C², and returns the
        rows ρ(z), ρ′(z) and ρ″(z).
    f_scale : float
        C, the size at which a residual begins to count as an outlier.
    diff_step : array_like, optional
        Fixed steps for differences, as shares of abs(x).
    tr_solver : {"exact", "lsmr"}, optional
        Steps from the SVD, or from products alone. By default the Jacobian's form decides.
    tr_options, workers : optional
        Accepted, and without effect.
    jac_sparsity : array_like or sparse matrix, optional
        Nonzero where the Jacobian may be. Columns that share no row are differenced together.
    max_nfev : int, optional
        The most calls of `fun`, apart from those for differences.
    verbose : {0, 1, 2}
        1 prints the result, and 2 each iteration as well.
    args, kwargs : tuple, dict
        Further arguments of `fun` and `jac`.
    callback : callable, optional
        ``callback(x)`` or ``callback(intermediate_result)``, called after each iteration.
        It ends the run by raising StopIteration.

    Returns
    -------
    Result
        `fun` holds the residuals, `jac` their Jacobian weighted by the loss, `cost` the value and
        `grad` its gradient. `active_mask` is -1 or 1 for a variable on its lower or upper bound.
        `status` is 1 for a vanished gradient, 2 for `ftol`, 3 for `xtol` and 4 for both; 0 for a
        limit, -2 for the callback's stop and -1 for any other failure.

    Examples
    --------
    >>> result = least_squares(lambda x: [10 * (x[1] - x[0] ** 2), 1 - x[0]], [-1.2, 1.0])
    >>> print(result.verdict, result.x.round(12))
    minimum [1. 1.]
    """
    start = finite_vector("x0", x0)
    box = read_box(bounds, start.size)
    check_within("x0", start, box)
    options = read_options(
        method=method,
        ftol=ftol,
        xtol=xtol,
        gtol=gtol,
        x_scale=x_scale,
        loss=loss,
        f_scale=f_scale,
        diff_step=diff_step,
        tr_solver=tr_solver,
        jac_sparsity=jac_sparsity,
        max_nfev=max_nfev,
        verbose=verbose,
        callback=callback,
    )
    if not isinstance(kwargs, Mapping | None):
        raise TypeError(f"kwargs must be a dict, but it is {shown(kwargs)}")
    args = tuple(args) if isinstance(args, Iterable) else (args,)
    fun = with_arguments(function("fun", fun), args, kwargs or {})
    jac = with_arguments(jac, args, kwargs or {}) if callable(jac) else jac

    residuals, first_jacobian = wrap_functions(fun, jac, start, Meter(options.max_nfev))
    fit = Fit(residuals, jac, first_jacobian, start, box, options)
    matrix, _ = fit.linearise()
    result = fit.result()
    result["jac"] = matrix
    if options.verbose:
        print(result)
    return result


def with_arguments(
    fun: Callable[..., Any], args: tuple[Any, ...], kwargs: Mapping[str, Any]
) -> Callable[[Array], Any]:
    return (lambda x: fun(x, *args, **kwargs)) if args or kwargs else fun
