"""One call of SciPy's code for each method.

These go straight to the function of the method. `scipy.optimize.minimize` may be our own, if a
program has put it there.
"""

import threading
from collections.abc import Callable
from importlib import import_module
from typing import Any, NamedTuple

import numpy as np
import scipy
from scipy.optimize import Bounds

from cqnam._checks import Array, per_variable
from cqnam._input.hessian import is_function_of_x, is_update_strategy
from cqnam._input.objective import Functions
from cqnam._results.result import Reason
from cqnam._running.borrowed.calls import Calls
from cqnam._running.borrowed.products import Products

SCIPY: Any = import_module("scipy.optimize._minimize")
IN_COBYQA: set[int] = set()  # the threads that are running it
Keywords = dict[str, Any]


class Solver(NamedTuple):
    run: Callable[[Calls, Functions, Any, Keywords], Any]  # also takes the options in both forms
    # SciPy's statuses: for its limits, for a run that can get no further, and for the callback.
    limits: dict[int, Reason]
    stalled: int
    stopped: int = 99


def with_gradient(calls: Calls, x: Array) -> tuple[float, Array]:
    """f and its gradient. Infinity would end a line search, so where either is not finite they
    are those of a parabola from the iterate that is least a quarter of the way to x.
    """
    point = calls.point(x)
    if (g := calls.differentiate(point)) is not None:
        return point.f, g[calls.free]
    iterate = calls.recent[0]
    if iterate.g is None:
        calls.stop(Reason.NOT_FINITE)
    return iterate.f + abs(float(iterate.g @ (x - iterate.x))), -3 * iterate.g[calls.free]


def tnc(calls: Calls, given: Functions, settings: Any, keywords: Keywords) -> Any:
    def evaluate(z: Array) -> tuple[float, Array]:
        return with_gradient(calls, calls.whole(z).clip(calls.lower, calls.upper))

    free = calls.free
    for name in keywords.keys() & {"scale", "offset"}:
        keywords[name] = per_variable(f"options[{name!r}]", keywords[name], free.size)[free]
    if "scale" in keywords:  # without an offset, SciPy's iterates differ from one run to the next
        keywords.setdefault("offset", np.zeros(free.sum()))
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
    def evaluate(x: Array) -> tuple[float, Array]:
        if not np.isfinite(x).all():
            calls.stop(Reason.NOT_FINITE)
        return with_gradient(calls, x.copy())

    products = None
    if is_update_strategy(given.hess):
        keywords["hess"] = given.hess
    else:
        keywords["hessp"] = products = Products(calls, given)
    if settings.maxiter is not None:
        calls.maxiter = keywords["maxiter"] = settings.maxiter
    evaluate(calls.start)
    theirs = SCIPY._minimize_trust_krylov(
        lambda x: evaluate(x)[0],
        calls.start.copy(),
        jac=lambda x: evaluate(x)[1],
        callback=calls.report,
        **keywords,
    )
    if products is not None and is_function_of_x(given.hess):
        theirs["hess"] = products.matrix(theirs.x)
    return theirs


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
    keywords["maxiter"] = settings.maxiter
    if settings.maxfev is not None:  # the meter stops it within its first 2 n + 1 points
        keywords["maxfev"] = max(settings.maxfev, 2 * calls.start.size + 2)
    if (thread := threading.get_ident()) in IN_COBYQA:
        raise RuntimeError(
            "method 'cobyqa' cannot run within another run of 'cobyqa', whose lock it would wait "
            "for without end. Use 'quadratic-models' or 'cobyla' for one of them."
        )
    IN_COBYQA.add(thread)
    try:
        return by_values("cobyqa", calls, keywords)
    finally:
        IN_COBYQA.remove(thread)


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
    "cobyla": Solver(cobyla, {3: Reason.MAXITER, 20: Reason.MAXITER}, 2, 30),
    "cobyqa": Solver(cobyqa, {5: Reason.MAXFEV, 6: Reason.MAXITER}, -1, 3),
    "trust-krylov": Solver(trust_krylov, {1: Reason.MAXITER}, 2),
}
