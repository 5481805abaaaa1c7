"""`minimize`: check the input, run a method, build the result."""

from collections.abc import Callable, Mapping
from typing import Any

from numpy.typing import ArrayLike

from cqnam._checks import finite_vector
from cqnam._input.bounds import forget_fixed_slopes
from cqnam._input.derivatives import is_engine
from cqnam._results.result import Result
from cqnam._running.plain_call import KEPT_UP_TO, solve_plainly
from cqnam._running.setup import Setup, check_tolerance
from cqnam_core.objective import is_point


def minimize(
    fun: Any,
    x0: ArrayLike | Result,
    args: Any = (),
    method: str | Callable[..., Any] | None = None,
    jac: Callable[..., Any] | str | bool | None = None,
    hess: Any = None,
    hessp: Callable[..., Any] | None = None,
    bounds: Any = None,
    constraints: Any = (),
    tol: float | None = None,
    callback: Callable[..., object] | None = None,
    options: Mapping[str, Any] | None = None,
) -> Result:
    """Find a local minimum of a function. The arguments are those of `scipy.optimize.minimize`.

    Parameters
    ----------
    fun : callable
        ``fun(x, *args)`` returns a number. It gets a fresh float64 array, which it may keep or
        overwrite. NaN or infinity means "step back". Its exceptions, and Ctrl-C, come out
        unchanged but for the attribute ``cqnam_result``: the best result so far, or None.
        It may also be compiled: a ``LowLevelCallable``, a ctypes or cffi pointer or a Numba
        ``cfunc`` of the type ``int f(int n, double *x, double *value, double *gradient, void *)``.
    x0 : array_like or Result
        The start. An earlier result also hands on what it has learnt of the curvature.
    args : tuple
        Further arguments of `fun` and its derivatives.
    method : str or callable, optional
        None chooses by the problem: ``cqnam`` or, with constraints, ``sqp`` or ``ipm``. Names
        ignore letter case, and a method refuses what it cannot honour.

        - With bounds and constraints: ``sqp`` (or ``SLSQP``), ``ipm``, ``trust-constr``, ``ipalm``,
          ``radam``, ``sqp-gs``. With equalities alone: ``reduced-sqp``.
        - With bounds: ``cqnam``, ``l-bfgs-b``, ``gradient-sampling``; and, by values alone,
          ``nelder-mead``, ``powell`` and ``quadratic-models``.
        - With neither: ``cqnam-paper``, ``bfgs``, ``dfp``, ``sr1``, ``broyden``, ``l-bfgs``,
          ``least-change``, ``newton``, ``newton-cg``, ``dogleg``, ``trust-ncg``, ``trust-exact``,
          ``cg``, ``gradient-descent``, ``heavy-ball``, ``nesterov``, ``amgs``.
        - Run by SciPy's own code: ``tnc``, ``cobyla``, ``cobyqa``, ``trust-krylov``.

        A callable is a custom method as in SciPy, and what it returns is returned.
    jac : callable, bool or {"2-point", "3-point", "cs", "jax", "sympy"}, optional
        The gradient; True if `fun` returns ``(value, gradient)``; or a scheme of differences; or
        a package that is to find every derivative which the method uses and has not been given.
        None starts with forward differences and moves to higher orders near the end.
    hess, hessp : optional
        ``hess(x, *args)`` returns the symmetric Hessian as an array, a sparse matrix or a
        LinearOperator; ``hessp(x, v, *args)`` returns its product with v. `hess` may also be a
        scheme of differences or a HessianUpdateStrategy. A method that needs second derivatives
        and gets none takes differences of the gradient. One with no use for them warns.
    bounds : sequence of (lower, upper) or Bounds, optional
        None or infinity is no bound, and equal bounds fix a variable. The start is moved into
        them, and no call is ever made outside them.
    constraints : optional
        One or a list of dicts, ``LinearConstraint`` and ``NonlinearConstraint``, dense or sparse.
        Their Hessians are used if the objective and every nonlinear constraint have one.
    tol : float, optional
        Stop once the first-order residual and the violation are this small, and spend nothing
        more. With None the run goes on as far as floating point allows, and the default method
        then examines the curvature. For a method that uses values alone, it sets ``xatol`` and any
        ``fatol``, or ``xtol`` and ``ftol``. ``cg`` and ``powell`` have SciPy's default tolerances.
    callback : callable, optional
        ``callback(xk)`` or ``callback(intermediate_result)``, called after each iteration.
        It ends the run by raising StopIteration. ``callback(xk, state)`` gets both, and ends it by
        returning true; with ``trust-constr`` so does ``callback(intermediate_result)``.
    options : dict, optional
        The method's options. All take ``maxiter``, ``maxfev``, ``maxtime``, ``gtol``, ``disp``,
        ``examine``, ``accuracy``, ``history``, ``workers`` and ``seed``, among others. An unknown
        one gives an ``OptimizeWarning`` that names the nearest.

    Returns
    -------
    Result
        A solve that fails raises nothing: see its `success`, `verdict` and `message`.

    Raises
    ------
    ValueError, TypeError
        For bad input, before the first iteration.

    Examples
    --------
    >>> result = minimize(lambda x: (x[0] - 1) ** 4 + (x[0] + x[1]) ** 2, [3.0, 0.0])
    >>> print(result.verdict, result.x.round(9))
    degenerate-minimum [ 1. -1.]
    """
    start: Any = x0
    earlier = x0 if isinstance(x0, dict) and "x" in x0 else None
    if not is_point(x0):
        start = finite_vector("x0", x0 if earlier is None else earlier["x"]).copy()
    if (
        method is hess is hessp is bounds is earlier is None
        and callback is None
        and options is None
        and type(constraints) is tuple
        and not constraints
        and len(start) <= KEPT_UP_TO
        and not is_engine(jac)
    ):
        args = args if isinstance(args, tuple) else (args,)
        tol = None if tol is None else check_tolerance("tol", tol)
        return solve_plainly(fun, jac, args, start, tol)
    if callable(method):
        from cqnam._api.custom_method import run_custom

        rest = {"hess": hess, "hessp": hessp, "bounds": bounds, "constraints": constraints}
        custom: Result = run_custom(
            method, fun, start, args, jac, tol, options, callback=callback, **rest
        )
        return custom
    setup = Setup(start.size, method, hess, hessp, bounds, constraints, tol, options)
    result = setup.solve(fun, jac, args, start, callback, earlier)
    if setup.box is not None and is_slsqp_by_differences(setup, jac):
        forget_fixed_slopes(result, setup.box)
    if setup.settings.disp:
        print(result)
    return result


def is_slsqp_by_differences(setup: Setup, jac: Any) -> bool:
    """SciPy's SLSQP gives no slope for a fixed variable if even a constraint is differenced."""
    differenced = any(row.by_differences for row in setup.rows) and not is_engine(jac)
    return differenced and setup.method.name == "sqp"
