"""`least_squares`: check the input, run the solver, build the result."""

import math
from collections.abc import Callable, Iterable, Mapping
from contextlib import ExitStack
from functools import partial
from typing import Any

from numpy.typing import ArrayLike

from cqnam._checks import Array, count, finite_vector, function, shown
from cqnam._input.arguments import WithArguments
from cqnam._input.bounds import check_within
from cqnam._input.compiled import (
    RESIDUALS,
    Compiled,
    as_compiled,
    call_residuals,
    check_compiled_jac,
)
from cqnam._input.derivatives import differentiate, is_engine
from cqnam._results.interruption import carry
from cqnam._results.result import Result
from cqnam._running.lookahead import spread
from cqnam._squares.interruption import fit_so_far
from cqnam._squares.options import read_box, read_options
from cqnam._squares.run import FitRun, wrap_functions
from cqnam_core.objective import (
    CompiledVectorFunction,
    Meter,
    PythonVectorFunction,
    VectorFunction,
)


def least_squares(
    fun: Any,
    x0: ArrayLike,
    jac: Callable[..., Any] | str | bool | None = None,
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
    *,
    n_residuals: int | None = None,
    examine: bool | None = None,
    accuracy: float | None = None,
) -> Result:
    """Minimise half a sum of squares. The arguments are those of `scipy.optimize.least_squares`.

    Parameters
    ----------
    fun : callable
        ``fun(x, *args, **kwargs)`` returns the m residuals. It gets a fresh float64 array, never
        outside the bounds. NaN or infinity means "step back". Its exceptions come out unchanged,
        but for ``cqnam_result`` as in `minimize`.
        It may also be compiled, as for `minimize`, with the type
        ``int f(int m, int n, double *x, double *residuals, double *jacobian, void *data)``.
    x0 : array_like
        The start, within the bounds.
    jac : callable or {"2-point", "3-point", "cs", "jax", "sympy"}, optional
        The m-by-n Jacobian, as an array, a sparse matrix or a `LinearOperator`; or the scheme that
        differences start with. They move to higher orders near the end. True means that a compiled
        `fun` writes it, row by row.
    bounds : (lower, upper) or Bounds
        Each side is one number or n. A variable whose two bounds are equal is fixed.
    method : {"lm", "trf", "dogbox"}, optional
        All run the same Levenberg–Marquardt method, which takes bounds and losses.
    ftol, xtol : float, optional
        Stop once a full Gauss–Newton step changes the cost, or x, by less than this share.
    gtol : float, optional
        Stop once the gradient's largest free entry is this small; with ``method="lm"``, the cosine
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
    tr_options : optional
        Accepted, and without effect.
    jac_sparsity : array_like or sparse matrix, optional
        Nonzero where the Jacobian may be. Columns that share no row are differenced together.
    max_nfev : int, optional
        The most calls of `fun`, apart from those for differences, which `nfev` does count.
        By default the limit is max(5000, 100 n) iterations.
    verbose : {0, 1, 2}
        1 prints the result, and 2 each iteration as well.
    args, kwargs : tuple, dict
        Further arguments of `fun` and `jac`.
    callback : callable, optional
        ``callback(x)`` or ``callback(intermediate_result)``, called after each iteration. That
        result has `x`, `fun`, `cost`, `grad`, `nit` and `nfev`. StopIteration ends the run.
    workers : int, map-like callable, Executor or Dask client, optional
        Evaluate the points of a differenced Jacobian at the same time.
    n_residuals : int, optional
        m, which a compiled `fun` has no other way to tell.
    examine : bool, optional
        True examines the curvature even after a tolerance is met. False ends where the descent
        does, with no probes.
    accuracy : float, optional
        The relative accuracy of the values from which the residuals are formed, such as an
        integrator's ``rtol``. By default their noise is measured.

    Returns
    -------
    Result
        `fun` holds the residuals, `jac` their Jacobian weighted by the loss, `cost` the value and
        `grad` its gradient. `active_mask` is -1 or 1 for a variable on its lower or upper bound.
        `fun_error` is the noise in the cost.
        `status` is 1 for a vanished gradient, 2 for `ftol`, 3 for `xtol` and 4 for both; 0 for a
        limit, -2 for the callback's stop and -1 for any other failure. `method` is ``lm``, or
        ``lm-lsqr`` for steps from products. There is no `hess_inv` or `history`, and the other
        fields are as from `minimize`.

    Raises
    ------
    ValueError, TypeError
        For bad input, before the first iteration.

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
        workers=workers,
        examine=examine,
        accuracy=accuracy,
    )
    if not isinstance(kwargs, Mapping | None):
        raise TypeError(f"kwargs must be a dict, but it is {shown(kwargs)}")
    args = tuple(args) if isinstance(args, Iterable) else (args,)
    meter, first_jacobian = Meter(options.max_nfev), None
    fit = None
    try:
        with ExitStack() as stack:
            if (compiled := as_compiled(fun, RESIDUALS)) is not None:
                m, jac = check_compiled_call(kwargs, n_residuals), check_compiled_jac(jac)
                fun = compiled.with_args(args)
                residuals = from_compiled(
                    fun, jac is True, m, start.size, options.workers, meter, stack
                )
            else:
                fun, jac = with_arguments(function("fun", fun), jac, args, kwargs or {}, start.size)
                if options.workers is not None:
                    fun = spread(fun, options.workers, False, meter, stack)
                residuals, first_jacobian = wrap_functions(fun, jac, start, meter)
                if n_residuals not in (None, residuals.m):
                    raise ValueError(
                        f"n_residuals is {shown(n_residuals)}, but fun has {residuals.m}"
                    )
            fit = FitRun(residuals, jac, first_jacobian, start, box, options)
            fit.solve()
            matrix, _ = fit.linearise()
            result = fit.result()
    except BaseException as error:
        carry(error, partial(fit_so_far, fit, meter, start, options, error))
        raise
    result["jac"] = matrix
    if options.verbose:
        print(result)
    return result


def with_arguments(
    fun: Any, jac: Any, args: tuple[Any, ...], kwargs: Mapping[str, Any], n: int
) -> tuple[Any, Any]:
    """`fun` and `jac` as functions of x alone; or `jac` as it was, if it names a scheme."""
    if args or kwargs:
        fun = WithArguments(fun, *args, **kwargs)
        jac = WithArguments(jac, *args, **kwargs) if callable(jac) else jac
    if not is_engine(jac):
        return fun, jac
    exact = differentiate(jac, "fun", fun, (), n)
    return exact.value, exact.jacobian


def check_compiled_call(kwargs: Any, n_residuals: Any) -> int:
    """Refuse what a compiled function cannot take, and return m."""
    if kwargs:
        raise ValueError(f"kwargs must be empty for a compiled fun, but it is {shown(kwargs)}")
    if n_residuals is None:
        raise TypeError("n_residuals must be given, since fun is compiled")
    m: int = count(1)("n_residuals", n_residuals)
    if m >= 2**31:
        raise ValueError(f"n_residuals must be below 2**31, but it is {shown(n_residuals)}")
    return m


def from_compiled(
    fun: Compiled, joint: bool, m: int, n: int, workers: Any, meter: Meter, stack: ExitStack
) -> VectorFunction:
    if workers is None or joint:
        return CompiledVectorFunction(meter, m, n, fun.address, fun.data, joint, fun.owner)
    on_workers = spread(partial(call_residuals, fun, m), workers, True, meter, stack)
    return PythonVectorFunction(meter, m, n, on_workers)
