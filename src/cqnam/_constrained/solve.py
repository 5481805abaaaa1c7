"""The constrained branch of `minimize`."""

import math
from typing import Any

from cqnam._checks import Array
from cqnam._constrained.drivers import Drivers
from cqnam._constrained.report import report
from cqnam._constrained.scipy_fields import TrustConstrFields, slsqp_multipliers
from cqnam._constrained.shared.problem import Problem
from cqnam._input.bounds import Box
from cqnam._input.constraints import Constraint
from cqnam._input.observer import Observer
from cqnam._methods.options import Options
from cqnam._methods.table import CONSTRAINED_DEFAULT, Method
from cqnam._results.result import Result
from cqnam._results.status import LIKE_SLSQP, status_of
from cqnam_core.control import Goal, Run
from cqnam_core.examine import SurfaceView
from cqnam_core.methods import Constrained
from cqnam_core.objective import Objective


def solve(
    objective: Objective,
    constraints: list[Constraint],
    start: Array,
    box: Box | None,
    second_derivatives: tuple[Any, Any, Any],
    method: Method,
    options: Options,
    goal: Goal,
    observer: Observer | None = None,
    scales: Array | None = None,
) -> Result:
    """`second_derivatives` are hess, hessp and args. With `scales`, the start is judged too."""
    problem = Problem(objective, constraints, start, box)
    problem.take_hessian(*second_derivatives)
    name = None if method is CONSTRAINED_DEFAULT else method.name
    drivers = Drivers(problem, name, options)
    steps = Constrained(problem.program, goal, iter(drivers))
    run = Run(surface_view(problem, steps, options.seed), observer, options.seed)
    fields = TrustConstrFields(problem, steps) if name == "trust-constr" else None
    if fields is not None and observer is not None:
        observer.serve_trust_constr(fields.add_to_state)

    def result_at(end: tuple[Array, float, Array, float]) -> Result:
        result = report(run, steps, problem, drivers.last, end, box is not None)
        result["status"] = status_of(method.name, result["reason"], result["verdict"])
        if fields is not None:
            fields.add_to_result(result)
        elif method.name in LIKE_SLSQP:
            result["multipliers"] = slsqp_multipliers(result["v"], problem.limits)
        return result

    def salvage() -> Result:
        result = result_at(run.salvage())
        if math.isnan(result["maxcv"]):  # the start was evaluated, but not yet assessed
            result["maxcv"] = problem.program.best_violation
        return result

    try:
        result = result_at(run.minimise(start) if scales is None else run.diagnose(start, scales))
    except BaseException:
        objective.meter.salvage = salvage
        raise
    if scales is not None:
        result["given"] = run.given
    return result


def surface_view(problem: Problem, steps: Constrained, seed: int) -> SurfaceView:
    """Its two parts are imported at their first use, since many runs need neither."""

    def examine(reports_saddle: bool) -> Any:
        from cqnam._constrained.surface.curvature import examine

        return examine(problem, steps, seed, reports_saddle)

    def restore() -> Any:
        from cqnam._constrained.surface.restoration import restore

        return restore(steps)

    return SurfaceView(steps, examine, restore)
