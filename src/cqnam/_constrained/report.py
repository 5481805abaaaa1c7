"""The result of a constrained run, and what it says."""

import math
from functools import partial

from cqnam._checks import Array
from cqnam._constrained.shared.problem import Problem
from cqnam._results.conclusion import conclude
from cqnam._results.messages import failure_message
from cqnam._results.result import Reason, Result, Verdict
from cqnam_core.control import Run
from cqnam_core.methods import Constrained


def report(
    run: Run,
    steps: Constrained,
    problem: Problem,
    method: str,
    end: tuple[Array, float, Array, float],
    bounded: bool,
) -> Result:
    v, v_bounds, _ = steps.multipliers()
    findings = {
        "maxcv": steps.lagrangian.maxcv,
        "v": [v[rows] for rows in problem.rows],
        "v_bounds": v_bounds if bounded else None,
    }
    return conclude(run, method, *end, findings, partial(describe, run, steps))


def conditions(result: Result, tolerance: float) -> str:
    if math.isnan(result["optimality"]):
        return f"the violation is {result['maxcv']:.2g}"
    text = (
        f"the first-order residual is {result['optimality']:.2g} "
        f"and the violation {result['maxcv']:.2g}"
    )
    if math.isnan(tolerance):
        return text
    side = "within" if max(result["optimality"], result["maxcv"]) <= tolerance else "against"
    return f"{text}, {side} the tolerance {tolerance:.2g}"


def describe(run: Run, steps: Constrained, result: Result, flat: str) -> str:
    verdict, reason = result["verdict"], result["reason"]
    measured = conditions(result, steps.goal.gtol)
    if result["success"]:
        if reason is Reason.PRECISION or not steps.goal.has_tolerance:
            measured += ", which are zero at the accuracy that rounding and noise allow"
        if verdict is Verdict.STATIONARY:
            return f"Found a stationary point: {measured}. The curvature was not examined."
        if verdict is Verdict.MINIMUM:
            return f"Found a minimum: {measured}, and f rises along the active constraints."
        free = result["rank"] + result["kernel"].shape[1]
        return (
            f"Found a degenerate minimum: {measured}. Along the active constraints the Hessian has "
            f"rank {result['rank']} of {free}: {flat}."
        )
    if verdict is Verdict.INFEASIBLE:
        return (
            "The constraints appear to be infeasible: x is the least violating point found, with "
            f"a violation of {result['maxcv']:.3g}, and no move nearby lessens the violations "
            "together. The evidence is local. Check the constraints' signs and limits, or start "
            "elsewhere."
        )
    if reason is Reason.BAD_GRADIENT:
        return (
            "The derivatives do not match the functions: along one line through x the Lagrangian's "
            f"values have the slope {run.evidence['measured']:.3g}, and its gradient gives "
            f"{run.evidence['expected']:.3g}. Correct jac and each constraint's jac, or leave "
            "them out to have them computed by differences."
        )
    if reason is Reason.NOT_FINITE:
        return (
            "The function, a constraint or a derivative is not finite at x0, nor at any point "
            "tried around it. Check for a division by zero or a NaN in the data, or start where "
            "all are defined."
        )
    if reason is Reason.PRECISION:
        advice = (
            "try another method, or restate any constraint that has a kink or whose gradient "
            "vanishes at x"
            if steps.driver.smooth
            else "give jac, or raise the option 'sample_size'"
        )
        return (
            f"No step makes progress, yet the optimality conditions do not hold: {measured}. "
            f"Start elsewhere, {advice}."
        )
    return f"{failure_message(result, run)} The violation at x is {result['maxcv']:.2g}."
