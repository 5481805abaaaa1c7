"""`diagnose`: judge a point from any solver."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from cqnam._checks import Array, finite_vector, number, per_variable, positive_array
from cqnam._input.bounds import check_within, read_bounds
from cqnam._input.hessian import make_hessian
from cqnam._input.objective import make_objective
from cqnam._methods.options import Options
from cqnam._methods.table import choose
from cqnam._results.conclusion import FAILURE_STATUS, conclude
from cqnam._results.interruption import carry, interrupted, salvaged
from cqnam._results.result import SUCCESSES, Reason, Result, Verdict, report
from cqnam._running.setup import read_rows
from cqnam_core.control import Goal, Run
from cqnam_core.examine import BoxView
from cqnam_core.methods import Cqnam
from cqnam_core.objective import Meter

# Along a flat direction a point may be this far off. Ordinary solvers stop about there: a gradient
# of 1e-5 leaves 1e-2 on a quartic and 7e-2 on a sextic.
FLAT_TOLERANCE = 0.1
NEGLIGIBLE = 1e-3  # a minimiser this much nearer to the origin than to the point is the origin


class Given(NamedTuple):
    """What the run found at the point that it was given."""

    x: Array
    fun: float
    jac: Array
    optimality: float
    maxcv: float = 0.0
    feasible: bool = True  # nearly enough to be examined


class Diagnosis(Result):
    """What `diagnose` found. It reads and prints as a `Result` does.

    Attributes
    ----------
    verdict, success, message
        As in a `Result`. Where no stationary point is near, the verdict is ``infeasible`` if the
        point breaks a constraint, and otherwise ``unfinished``.
    x, fun, jac, optimality, maxcv
        The point given, with the value, the gradient, the first-order residual and the violation.
    rank, kernel
        As in a `Result`, at the minimum that the point is near; otherwise None.
    better : Result or None
        The outcome of going on from the point: the minimum to full accuracy, or a lower point
        beside a saddle. None if f is not finite.
    distance : float
        The largest entry of ``better.x - x``.
    """

    __slots__ = ()

    def __repr__(self) -> str:
        return report(self, ("verdict", "message", "x", "fun", "optimality", "distance", "rank"))


def diagnose(
    fun: Callable[..., Any],
    x: ArrayLike,
    args: Any = (),
    jac: Callable[..., Any] | str | bool | None = None,
    hess: Any = None,
    hessp: Callable[..., Any] | None = None,
    bounds: Any = None,
    constraints: Any = (),
    *,
    xtol: float = 1e-3,
    x_scale: ArrayLike | None = None,
    options: Mapping[str, Any] | None = None,
) -> Diagnosis:
    """Say what kind of point `x` is: a minimum, a degenerate one, a saddle, or none of these.

    It examines the curvature at `x`, and then goes on to the minimum to see how far off `x` is.

    Parameters
    ----------
    fun, args, jac, hess, hessp, bounds, constraints
        As in `minimize`.
    x : array_like
        The point, or a solver's result with the attribute ``x``. It must be within the bounds.
    xtol : float
        The point counts as the minimum if each variable is within this share of its scale of it.
        Along flat directions 0.1 is allowed, if that is more.
    x_scale : array_like, optional
        The variables' scales. By default each is the variable's size at the minimum, but at least
        the smaller of 1 and the largest such size. Give them if units differ widely.
    options : dict, optional
        ``maxiter``, ``maxfev``, ``maxtime``, ``seed``, ``accuracy``, ``eps`` and
        ``finite_diff_rel_step``, as in `minimize`. The limits hold for each examination, of which
        there may be two.

    Returns
    -------
    Diagnosis
        The `verdict` on `x`, with the minimum that it leads to in `better`.

    Examples
    --------
    >>> print(diagnose(lambda x: x[0] ** 2 - x[1] ** 2, [0.0, 0.0]).verdict)
    saddle
    """
    point = finite_vector("x", getattr(x, "x", x))
    n, xtol = point.size, number(0)("xtol", xtol)
    box = read_bounds(bounds, n)
    check_within("x", point, box)
    scales = (
        None if x_scale is None else per_variable("x_scale", positive_array("x_scale", x_scale), n)
    )
    settings = Options.read(options, "diagnose")
    if settings.examine is not None:
        raise ValueError("options['examine'] cannot be used in diagnose, which always examines")
    rows = read_rows(constraints)
    maxiter = 10_000 if settings.maxiter is None else settings.maxiter

    def examine(lengths: Array, goal: Goal, earlier: Result | None = None) -> Result:
        meter = Meter(settings.maxfev, settings.maxtime)
        try:
            return examine_with(meter, lengths, goal)
        except BaseException as error:
            carry(error, partial(best_so_far, error, meter, earlier))
            raise

    def examine_with(meter: Meter, lengths: Array, goal: Goal) -> Result:
        objective = make_objective(fun, jac, args, n, meter, choose(None), settings)
        if box is not None:
            objective.confine(*box)
        if rows:
            from cqnam._constrained.solve import solve

            chosen, second = choose(None, True), (hess, hessp, args)
            own = chosen.options.read({"seed": settings.seed}, "diagnose")
            return solve(objective, rows, point, box, second, chosen, own, goal, scales=lengths)
        hessian = None
        if hess is not None or hessp is not None:
            hessian = make_hessian(objective, choose(None), fun, jac, hess, hessp, args)
        run = Run(BoxView(Cqnam(objective, goal), hessian), seed=settings.seed)
        try:
            return conclude(run, "cqnam", *run.diagnose(point, lengths), {"given": run.given})
        except BaseException:
            meter.salvage = lambda: conclude(run, "cqnam", *run.salvage())
            raise

    run = examine(np.abs(point) if scales is None else scales, Goal(maxiter, examines=True))
    near = run["success"] and is_near(point, run, xtol, scales)
    if not near and run["verdict"] is not Verdict.SADDLE and scales is None and run["given"]:
        # A variable that is all but zero says nothing of its scale, so a saddle gets a second look.
        wider = examine(np.maximum(np.abs(point), 1), Goal(min(maxiter, 1), examines=True), run)
        run = wider if wider["verdict"] is Verdict.SADDLE else run
    return summarise(point, run, near)


def best_so_far(error: BaseException, meter: Meter, earlier: Result | None) -> Result | None:
    """The better of the run that `error` has ended and the `earlier` one."""
    result = salvaged(error, meter)
    if earlier is None or (result is not None and is_better(result, earlier)):
        return result
    del earlier["given"]
    earlier.update(success=False, reason=Reason.CALLBACK, verdict=Verdict.UNFINISHED)
    earlier.update(status=FAILURE_STATUS[Reason.CALLBACK], rank=None, kernel=None)
    return interrupted(error, earlier)


def is_better(result: Result, other: Result) -> bool:
    """A success is feasible, whatever violation rounding has left it."""
    violation = 0 if other["success"] else other["maxcv"]
    return bool((result["maxcv"], result["fun"]) < (violation, other["fun"]))


def is_near(point: Array, run: Result, xtol: float, scales: Array | None) -> bool:
    error = point - run["x"]
    if scales is None:
        size = np.abs(run["x"]).max()
        least = min(size, 1) if size > NEGLIGIBLE * np.abs(error).max() else 1
        scales = np.maximum(np.abs(run["x"]), least)
    error, along = error / scales, np.zeros_like(error)
    if run["kernel"] is not None and run["kernel"].size:
        from cqnam._results.kernel import projection

        along = projection(run["kernel"], scales, error)
    slide = np.abs(along).max()  # which takes a point across a bent valley by its square
    return bool(
        slide <= max(xtol, FLAT_TOLERANCE) and np.abs(error - along).max() <= xtol + 10 * slide**2
    )


def summarise(point: Array, run: Result, near: bool) -> Diagnosis:
    given = Given(*fields) if (fields := run.pop("given")) else None
    if given is None or not np.array_equal(given.x, point):
        given, near = Given(point, np.nan, np.full(point.size, np.nan), np.nan), False
    value = given.fun
    distance = float(np.abs(run["x"] - point).max())
    drop = f"f is lower by {value - run['fun']:.3g} at a distance of {distance:.2g}"
    verdict = Verdict.UNFINISHED
    if np.isnan(value) and run["reason"] not in (Reason.MAXFEV, Reason.MAXTIME):
        message = "The function or its gradient is not finite at x."
    elif near:
        verdict, message = (
            run["verdict"],
            f"x is within {distance:.2g} of the answer. {run['message']}",
        )
    elif run["verdict"] is Verdict.SADDLE:
        verdict = Verdict.SADDLE
        message = f"x is a saddle, a maximum or an inflection: {drop}. Start again from `better.x`."
    elif not given.feasible:
        verdict = Verdict.INFEASIBLE
        message = f"x breaks a constraint by {given.maxcv:.3g}. Going on from it: {run['message']}"
    elif run["success"]:
        message = f"x is not a minimum: {drop}, where the minimum is. It is in `better`."
    else:
        message = f"x could not be confirmed as a minimum. Going on from it: {run['message']}"
    return Diagnosis(
        x=point.copy(),
        fun=value,
        jac=given.jac,
        optimality=given.optimality,
        maxcv=given.maxcv,
        verdict=verdict,
        success=verdict in SUCCESSES,
        message=message,
        rank=run["rank"] if near else None,
        kernel=run["kernel"] if near else None,
        better=None if run["reason"] is Reason.NOT_FINITE else run,
        distance=distance,
    )
