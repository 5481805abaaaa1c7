"""The constrained branch of `minimize`."""

from typing import Any

from cqnam._checks import Array
from cqnam._constrained.plan import Plan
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
from cqnam_core.methods import ConstrainedMonitor
from cqnam_core.objective import Objective


def solve(
    objective: Objective,
    constraints: list[Constraint],
    start: Array,
    box: Box | None,
    second_derivatives: tuple[Any, Any, Any],
    method: Method,
    options: Options,
    watched: tuple[Any, ...],
    scales: Array | None = None,
    observer: Observer | None = None,
) -> Result:
    """`second_derivatives` are hess, hessp and args; `watched` are the monitor's arguments.

    With the variables' `scales`, the start is judged too. `observer` is the monitor's.
    """
    problem = Problem(objective, constraints, start, box)
    problem.take_hessian(*second_derivatives)
    name = None if method is CONSTRAINED_DEFAULT else method.name
    plan = Plan(problem, ConstrainedMonitor(*watched), name, options)
    fields = TrustConstrFields(problem, plan.solver) if name == "trust-constr" else None
    if fields is not None and observer is not None:
        observer.serve_trust_constr(fields.add_to_state)
    result = report(plan, plan.run(start, scales), box is not None)
    result["status"] = status_of(method.name, result["reason"], result["verdict"])
    if fields is not None:
        fields.add_to_result(result)
    elif method.name in LIKE_SLSQP:
        result["multipliers"] = slsqp_multipliers(result["v"], problem.limits)
    return result
