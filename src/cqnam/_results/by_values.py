"""What a result says if its method has used no gradient."""

from cqnam._results.messages import LIMITS
from cqnam._results.result import Reason, Result
from cqnam_core.control import Run


def message_by_values(result: Result, run: Run) -> str:
    """The result's message, unless that speaks of a gradient."""
    reason = result["reason"]
    if result["success"]:
        if run.evidence["within_tolerance"]:
            return "The points tried have closed in on x, to within the tolerance asked for."
        return (
            "Found a point from which no direction tried leads down, at the accuracy that rounding "
            "and noise allow. Only values were used, and the curvature was not examined."
        )
    if reason in LIMITS:
        return (
            f"Stopped at the limit of {LIMITS[reason].format_map(result)}; x is the best point "
            f"seen. Raise the option {reason.value!r}, or start again from x."
        )
    if reason is Reason.CALLBACK:
        return (
            "Stopped by the callback, or by a compiled function's return value; x is the best "
            "point seen."
        )
    if reason is Reason.PRECISION:
        return (
            "No point tried lowers f, but the values do not show that x is a minimum. Check "
            "whether f is constant, has a jump or ends near x, or start elsewhere."
        )
    return str(result["message"])
