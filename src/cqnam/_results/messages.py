"""What a result says: the measured value, the threshold, and the next thing to try."""

import math

from cqnam._results.exceptions import described
from cqnam._results.result import Reason, Result, Verdict
from cqnam_core.control import Answer, Goal, Run

LIMITS = {
    Reason.MAXITER: "{nit} iterations",
    Reason.MAXFEV: "{nfev} calls of fun",
    Reason.MAXTIME: "the time allowed",
}


def gradient_clause(optimality: float, tolerance: float) -> str:
    if math.isnan(optimality):
        return "the gradient there was not evaluated"
    text = f"the gradient's norm is {optimality:.2g}"
    if math.isnan(tolerance):
        return text
    side = "within" if optimality <= tolerance else "above"
    return f"{text}, {side} the tolerance {tolerance:.2g}"


def success_message(result: Result, goal: Goal, flat: str) -> str:
    gradient = gradient_clause(result["optimality"], goal.gtol)
    if not result["optimality"] <= goal.gtol:
        gradient += ", which is zero at the accuracy that " + (
            "ftol and xrtol ask for" if goal.ftol or goal.xtol else "rounding and noise allow"
        )
    if result["verdict"] is Verdict.MINIMUM:
        return f"Found a minimum: {gradient}, and the Hessian is positive definite."
    if result["verdict"] is Verdict.STATIONARY:
        return f"Found a stationary point: {gradient}. The curvature was not examined."
    free = result["rank"] + result["kernel"].shape[1]
    return (
        f"Found a degenerate minimum: {gradient}. "
        f"The Hessian has rank {result['rank']} of {free}: {flat}."
    )


def interruption_message(error: BaseException) -> str:
    return f"Stopped by an exception ({described(error)}); x is the best point seen."


def failure_message(result: Result, run: Run) -> str:
    reason, evidence = result["reason"], run.evidence
    gradient = gradient_clause(result["optimality"], run.method.goal.gtol)
    if result["verdict"] is Verdict.SADDLE:
        return "The run stopped on finding that its point was a saddle. Start again from x."
    if reason in LIMITS:
        return (
            f"Stopped at the limit of {LIMITS[reason].format_map(result)}; x is the best point "
            f"seen, and {gradient}. Raise the option {reason.value!r}, or start again from x."
        )
    if reason is Reason.CALLBACK:
        return (
            "Stopped by the callback, or by a compiled function's return value; x is the best "
            f"point seen, and {gradient}."
        )
    if reason is Reason.NOT_FINITE:
        culprit = "The gradient" if math.isfinite(result["fun"]) else "The function"
        return (
            f"{culprit} is not finite at x0, nor at any point tried around it. Check for a "
            "division by zero, an overflow or a NaN in the data, or start where it is defined."
        )
    if reason is Reason.BAD_GRADIENT:
        return (
            f"The gradient does not match the function: along one line through x the values have "
            f"the slope {evidence['measured']:.3g}, and jac gives {evidence['expected']:.3g}. "
            "Correct jac, or leave it out to have it computed by differences."
        )
    if reason is Reason.DIVERGED:
        return (
            "The iterates ran away while f did not fall, so the steps are too long; x is the best "
            "point seen. Shorten a fixed step, or let a line search choose it."
        )
    if evidence["smooth"] == Answer.NO:
        return (
            f"No step lowers f, but the gradient jumps at x, so it cannot show whether x is a "
            f"minimum; {gradient}. The function has a kink or is very noisy: leave `method` out, "
            "smooth it, or restate the kink as constraints."
        )
    if evidence["stationary"] != Answer.NO:
        return (
            f"The method could make no more of the point, which was not shown to be stationary; "
            f"{gradient}. Start again from x."
        )
    return (
        f"No step lowers f, yet x is not stationary: entry {evidence['variable']} of the gradient "
        f"has the size {evidence['measured']:.2g}, and rounding and noise explain "
        f"{evidence['expected']:.2g}. Check whether f has a jump or ends near x, or start "
        "elsewhere."
    )
