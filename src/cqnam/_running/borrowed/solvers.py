"""One call of SciPy's code for each method.

These go straight to the function of the method. `scipy.optimize.minimize` may be our own, if a
program has put it there.
"""

import math
from collections.abc import Callable
from importlib import import_module
from typing import Any, NamedTuple

import numpy as np
import scipy
from scipy.optimize import Bounds

from cqnam._checks import Array, function
from cqnam._input.hessian import check_hess, is_function_of_x
from cqnam._input.objective import Functions
from cqnam._results.result import Reason
from cqnam._running.borrowed.calls import Calls, Point

SCIPY: Any = import_module("scipy.optimize._minimize")
Keywords = dict[str, Any]


class Solver(NamedTuple):
    run: Callable[[Calls, Functions, Any, Keywords], Any]  # also takes the options in both forms
    limits: dict[int, Reason]  # SciPy's statuses for them, with that for calls first
    stalled: int  # and its status for a run that can get no further


def with_gradient(calls: Calls, x: Array) -> tuple[float, Array]:
    """An infinite value where either is not finite, from which the method then steps back."""
    point = calls.point(x)
    if (g := calls.differentiate(point)) is not None:
        return point.f, g[calls.free]
    if point is calls.first:
        calls.stop(Reason.NOT_FINITE)
    return math.inf, np.zeros(calls.free.sum())


def tnc(calls: Calls, given: Functions, settings: Any, keywords: Keywords) -> Any:
    def evaluate(z: Array) -> tuple[float, Array]:
        return with_gradient(calls, calls.whole(z).clip(calls.lower, calls.upper))

    free = calls.free
    for name in keywords.keys() & {"scale", "offset"}:
        if keywords[name].size == free.size:
            keywords[name] = keywords[name][free]
    if settings.maxiter is not None:
        calls.maxiter = settings.maxiter
    return SCIPY._minimize_tnc(
        lambda z: evaluate(z)[0],
        calls.start[free],
        jac=lambda z: evaluate(z)[1],
        bounds=list(zip(calls.lower[free], calls.upper[free], strict=True)),
        callback=calls.report,
        **keywords,
    )


def trust_krylov(calls: Calls, given: Functions, settings: Any, keywords: Keywords) -> Any:
    def gradient(x: Array) -> Array:
        """Differences of the gradient ask for it where they have not asked for f."""
        g = calls.differentiate(calls.known(x) or Point(x.copy(), math.nan))
        if g is None:
            calls.stop(Reason.NOT_FINITE)
        return g.copy()

    def report(state: Any) -> None:
        gradient(state.x)  # which SciPy is about to ask for
        calls.report(state)

    hess = given.hess
    if hess is None and given.hessp is not None:
        keywords["hessp"] = calls.hessian(function("hessp", given.hessp), given.args)
    elif hess is None or check_hess(hess) == "cs":  # the evaluator takes no complex x
        keywords["hess"] = "3-point" if hess else "2-point"
    else:
        keywords["hess"] = calls.hessian(hess, given.args) if is_function_of_x(hess) else hess
    if settings.maxiter is not None:
        calls.maxiter = keywords["maxiter"] = settings.maxiter
    with_gradient(calls, calls.start)
    return SCIPY._minimize_trust_krylov(
        lambda x: calls.point(x.copy()).f,
        calls.start.copy(),
        jac=gradient,
        callback=report,
        **keywords,
    )


def cobyla(calls: Calls, given: Functions, settings: Any, keywords: Keywords) -> Any:
    calls.feasible_below = keywords["catol"] = settings.catol
    if settings.maxiter is not None:
        keywords["maxiter"] = settings.maxiter
    elif settings.maxfev is not None:  # the meter stops it, since SciPy takes no fewer than n + 2
        keywords["maxiter"] = min(settings.maxfev + calls.start.size + 2, 2**31 - 1)
    return by_values("cobyla", calls, keywords)


def cobyqa(calls: Calls, given: Functions, settings: Any, keywords: Keywords) -> Any:
    if not hasattr(SCIPY, "_minimize_cobyqa"):
        raise ImportError(
            f"method 'cobyqa' needs SciPy 1.14 or later, but this is {scipy.__version__}. "
            "Upgrade SciPy, or use 'cobyla' or 'quadratic-models'."
        )
    calls.feasible_below = settings.feasibility_tol
    if settings.maxiter == 0:  # which SciPy refuses
        calls.point(calls.start)
        calls.stop(Reason.MAXITER)
    keywords |= {"maxiter": settings.maxiter, "maxfev": settings.maxfev}
    return by_values("cobyqa", calls, keywords)


def by_values(name: str, calls: Calls, keywords: Keywords) -> Any:
    free = calls.free
    start, lower, upper = calls.start[free], calls.lower[free], calls.upper[free]
    rows = [row.for_scipy(calls.whole, free) for row in calls.rows]
    return getattr(SCIPY, f"_minimize_{name}")(
        lambda z: calls.point(calls.whole(z)).f,
        start,
        bounds=Bounds(lower, upper) if np.isfinite([lower, upper]).any() else None,
        constraints=SCIPY.standardize_constraints(rows, start, name),
        callback=calls.report,
        **keywords,
    )


SOLVERS = {
    "tnc": Solver(tnc, {3: Reason.MAXFEV}, 6),
    "cobyla": Solver(cobyla, {3: Reason.MAXFEV, 20: Reason.MAXITER}, 2),
    "cobyqa": Solver(cobyqa, {5: Reason.MAXFEV, 6: Reason.MAXITER}, -1),
    "trust-krylov": Solver(trust_krylov, {1: Reason.MAXITER}, 2),
}
