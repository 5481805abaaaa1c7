"""`minimize`: check the input, run a method, build the result."""

import warnings
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from cqnam._bounds import Box, multipliers, read_bounds
from cqnam._checks import finite_vector, number
from cqnam._conclusion import conclude
from cqnam._hessian import make_hessian
from cqnam._methods import METHODS, Method, check_size, choose, load
from cqnam._objective import make_objective
from cqnam._observer import Observer
from cqnam._options import Options
from cqnam._result import Result
from cqnam_core.objective.meter import Meter
from cqnam_core.solvers.monitor import Monitor

if TYPE_CHECKING:
    from cqnam.constrained.forms import Constraint

RELEASE_GIL_FROM = 200  # variables; below this, an iteration takes less time than a thread switch
check_tolerance = number(0)


def minimize(
    fun: Callable[..., Any],
    x0: ArrayLike,
    args: Any = (),
    method: str | None = None,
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
        overwrite. NaN or infinity means "step back". Its exceptions come out unchanged.
    x0 : array_like
        The start.
    args : tuple
        Further arguments of `fun` and its derivatives.
    method : str, optional
        A method's name, in any letter case. None chooses by the problem.
    jac : callable, bool or {"2-point", "3-point", "cs"}, optional
        The gradient; True if `fun` returns ``(value, gradient)``; or a scheme of differences.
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
        then examines the curvature.
    callback : callable, optional
        ``callback(xk)`` or ``callback(intermediate_result)``, called after each iteration.
        It ends the run by raising StopIteration.
    options : dict, optional
        The method's options. An unknown one gives a warning that names the nearest.

    Returns
    -------
    Result

    Examples
    --------
    >>> result = minimize(lambda x: (x[0] - 1) ** 4 + (x[0] + x[1]) ** 2, [3.0, 0.0])
    >>> print(result.verdict, result.x.round(9))
    degenerate-minimum [ 1. -1.]
    """
    start = finite_vector("x0", x0)
    n = start.size
    rows = read_rows(constraints)
    chosen = choose(method, bool(rows))
    check_size(chosen, n)
    box = read_bounds(bounds, n)
    check_structure(chosen, hess, hessp, box, bool(rows))
    settings = chosen.options.read(options, chosen.name)
    if box is not None:
        check_search(settings)
        start = start.clip(*box)
    if tol is not None:
        tol = check_tolerance("tol", tol)

    meter = Meter(settings.maxfev, settings.maxtime)
    objective = make_objective(fun, jac, args, n, meter, chosen, settings)
    if box is not None:
        objective.confine(*box)
    observed = callback is not None or settings.history or settings.return_all
    observer = Observer(callback, settings, meter, start) if observed else None
    watched = (
        meter,
        n,
        max(10_000, 200 * n) if settings.maxiter is None else settings.maxiter,
        tol if settings.gtol is None else settings.gtol,
        settings.norm,
        settings.ftol,
        settings.xrtol,
        observer,
    )
    if rows or not chosen.driver or (box is not None and chosen.constrained):
        from cqnam.constrained.solve import solve

        second = (hess, hessp) if chosen.hessian != "none" else (None, None)
        result = solve(objective, rows, start, box, (*second, args), chosen, settings, watched)
    else:
        arguments = settings.for_solver()
        if chosen.hessian != "none" and (hess is not None or hessp is not None):
            arguments["hessian"] = make_hessian(objective, chosen, fun, jac, hess, hessp, args)
        solver = load(chosen.driver)(objective, Monitor(*watched), **arguments)
        solver.seed = settings.seed
        result = conclude(solver, chosen.name, *solver.run(start, n >= RELEASE_GIL_FROM))
        if box is not None:
            result["v_bounds"] = multipliers(result["x"], result["jac"], box)
    if observer is not None:
        result.update(observer.records())
    if settings.disp:
        print(result)
    return result


def read_rows(constraints: Any) -> "list[Constraint]":
    """The constraints. A solve that has none does not import their machinery."""
    if constraints is None or (isinstance(constraints, list | tuple) and not constraints):
        return []
    from cqnam.constrained.forms import read_constraints

    return read_constraints(constraints)


def check_search(settings: Options) -> None:
    if getattr(settings, "line_search", None) == "parabolic":
        raise ValueError("options['line_search'] cannot be 'parabolic' when there are bounds")


def check_structure(
    method: Method, hess: Any, hessp: Any, box: Box | None, has_constraints: bool
) -> None:
    """Refuse what the method cannot honour, and warn of what it has no use for."""
    if box is not None and not method.bounds:
        able = ", ".join(repr(other.name) for other in METHODS.values() if other.bounds)
        raise ValueError(f"method {method.name!r} cannot honour bounds; {able} can")
    if has_constraints and not method.constrained:
        able = ", ".join(repr(other.name) for other in METHODS.values() if other.constrained)
        raise ValueError(
            f"method {method.name!r} cannot honour constraints; {able} can, and None chooses one"
        )
    if method.hessian == "none" and (hess is not None or hessp is not None):
        name = "hessp" if hess is None else "hess"
        warnings.warn(f"Method {method.name!r} does not use {name}.", RuntimeWarning, stacklevel=3)
