"""One run on a system of equations, and its result."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from cqnam._checks import Array
from cqnam._input.bounds import Box
from cqnam._input.observer import wants_result
from cqnam._results.conclusion import conclude
from cqnam._results.interruption import carry
from cqnam._results.messages import interruption_message
from cqnam._results.result import Reason, Result, Verdict
from cqnam._squares.run import scheme_of, storage_for, wrap_functions
from cqnam_core.control import Goal, Run
from cqnam_core.examine import RootView
from cqnam_core.methods import Hybrid
from cqnam_core.objective import DenseJacobian, Meter, SumOfSquares

STATUS = {Reason.MAXFEV: 2, Reason.MAXITER: 2, Reason.PRECISION: 3}  # SciPy's; else 1 or 5
NOT_OF_ROOTS = ("jac", "hess_inv", "hess_inv_measured", "history", "v", "v_bounds", "maxcv")


class RootOptions(NamedTuple):
    xtol: float = 0.0
    maxfev: int | None = None
    diff_step: float | None = None
    sparsity: Any = None
    box: Box | None = None
    callback: Callable[..., object] | None = None


def find_root(fun: Callable[[Array], Any], jac: Any, start: Array, options: RootOptions) -> Result:
    n, meter = start.size, Meter(options.maxfev)
    function, first = wrap_functions(fun, jac, start, meter)
    if function.m != n:
        raise TypeError(
            f"fun must return a value for each of {n} variables, but it returned {function.m}; "
            "least_squares takes any number"
        )
    if len(shape := getattr(first, "shape", ())) == 2 and shape != (n, n):
        raise TypeError(f"jac must return a matrix of shape {(n, n)}, but it returned {shape}")
    scheme = None if callable(jac) else scheme_of(jac)
    jacobian = storage_for(first, options.sparsity if scheme else None, n, n, meter)
    steps = None if options.diff_step is None else np.full(n, options.diff_step)
    objective = SumOfSquares(function, jacobian, scheme, steps)
    if options.box is not None:
        objective.confine(*options.box)
    goal = Goal(max(5000, 100 * n), None, np.inf, 0, 0, True)
    is_dense = isinstance(jacobian, DenseJacobian)
    method = Hybrid(objective, goal, not is_dense, options.xtol, solve_sparse)
    view = RootView(method, method.model if method.factorises else None)
    run = Run(view, options.callback and partial(observe, options.callback, objective))
    try:
        end = run.minimise(start)
        objective.lift_limits()
        return result_of(run, method, objective, end)
    except BaseException as error:
        carry(error, partial(so_far, error, run, method, objective))
        raise


def so_far(
    error: BaseException, run: Run, method: Hybrid, objective: SumOfSquares
) -> Result | None:
    if not objective.meter.nfev:
        return None
    result = result_of(run, method, objective, run.salvage())
    result["message"] = interruption_message(error)
    return result if np.isfinite(result["fun"]).all() else None


def solve_sparse(matrix: Any, residuals: Array) -> tuple[Array, float] | None:
    from scipy.sparse import diags_array
    from scipy.sparse.linalg import splu

    rows = abs(matrix).max(axis=1).toarray().ravel()
    if not rows.all():
        return None
    scaled = (diags_array(1 / rows) @ matrix).tocsc()
    try:
        factors = splu(scaled)
    except RuntimeError:  # it is singular
        return None
    pivots = (
        np.abs(factors.U.diagonal())[factors.perm_c] / abs(scaled).max(axis=0).toarray().ravel()
    )
    return np.ascontiguousarray(factors.solve(residuals / rows)), float(pivots.min())


def observe(callback: Callable[..., object], objective: SumOfSquares, x: Array, *_: Any) -> None:
    if wants_result(callback):
        callback(intermediate_result=Result(x=x, fun=objective.residuals(x)))
    else:
        callback(x, objective.residuals(x))


def result_of(run: Run, method: Hybrid, objective: SumOfSquares, end: Any) -> Result:
    x, cost, gradient, optimality = end
    residuals = objective.residuals(x)
    result = conclude(
        run, "hybr", x, cost, gradient, optimality, describe=lambda result, flat: flat
    )
    result["message"] = message(residuals, result, flat=result["message"])
    for name in NOT_OF_ROOTS:
        del result[name]
    status = 1 if result["success"] else STATUS.get(result["reason"], 5)
    result.update(fun=residuals, status=status, method="hybr", fjac=None, r=None, qtf=None)
    if (matrix := method.jacobian()) is not None and np.isfinite(matrix).all():
        q, r = np.linalg.qr(matrix)
        result.update(fjac=q.T, r=r[np.triu_indices(len(r))], qtf=residuals @ q)
    return result


def message(residuals: Array, result: Result, flat: str) -> str:
    verdict, reason = result["verdict"], result["reason"]
    size = f"the greatest residual is {np.abs(residuals).max():.2g}"
    if verdict is Verdict.DEGENERATE_MINIMUM:
        flat = flat.replace("by the curvature", "to first order")
        rank = f"{result['rank']} of {result['rank'] + result['kernel'].shape[1]}"
        return f"Found a singular root: {size}. The Jacobian has rank {rank}: {flat}."
    if result["success"]:
        return f"Found a root: {size}."
    if reason in (Reason.MAXFEV, Reason.MAXITER):
        limit = "calls (maxfev)" if reason is Reason.MAXFEV else "iterations"
        return f"Stopped at the limit on {limit}, short of a root: {size}. Start again from x."
    if reason is Reason.CALLBACK:
        return f"Stopped by the callback; x is the best point seen, and {size}."
    if reason is Reason.NOT_FINITE:
        return "The function or its Jacobian is not finite at x0, nor at any point tried around it."
    if reason is Reason.BAD_GRADIENT:
        return "jac does not match the function. Correct it, or leave it out to have differences."
    found = {
        Verdict.INFEASIBLE: "the residuals are least at x, and are not zero",
        Verdict.AT_INFINITY: "the residuals only level off, as x runs along `direction`",
        Verdict.PLATEAU: "the residuals do not change near x0",
    }.get(verdict, "no step lowers the residuals")
    return f"Found no root: {found}; {size}. There may be none, or another x0 may lead to one."
