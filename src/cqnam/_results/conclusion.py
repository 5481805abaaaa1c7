"""The one builder of results."""

from collections.abc import Callable
from functools import cache
from typing import Any

from cqnam._checks import Array
from cqnam._results.messages import failure_message, success_message
from cqnam._results.result import SUCCESSES, Reason, Result, Verdict
from cqnam._results.rough_messages import rough_message
from cqnam_core import REASONS, VERDICTS
from cqnam_core.control import Run

REASON_OF = {REASONS.index(reason): reason for reason in Reason}
VERDICT_OF = {VERDICTS.index(verdict): verdict for verdict in Verdict}
SMOOTH_MINIMA = (Verdict.MINIMUM, Verdict.DEGENERATE_MINIMUM)
FAILURE_STATUS = {
    Reason.MAXITER: 1,
    Reason.MAXFEV: 1,
    Reason.MAXTIME: 1,
    Reason.CONVERGED: 2,
    Reason.PRECISION: 2,
    Reason.NOT_FINITE: 3,
    Reason.BAD_GRADIENT: 4,
    Reason.DIVERGED: 5,
    Reason.CALLBACK: 99,
}
# Copying a table of the right size is quicker than growing one, which counts in a tiny solve.
BLANK = dict.fromkeys(
    (
        *("x", "fun", "jac", "success", "status", "reason", "verdict", "rank", "kernel"),
        *("optimality", "maxcv", "v", "v_bounds", "hess_inv", "nit", "nfev", "njev", "nhev"),
        *("method", "history", "message", "fun_error", "direction"),
    )
) | {"hess_inv_measured": False}


@cache
def ending(reason_code: int, verdict_code: int, method: str) -> dict[str, Any]:
    """The fields that all runs share which end in this way."""
    reason, verdict = REASON_OF[reason_code], VERDICT_OF[verdict_code]
    success = verdict in SUCCESSES
    status = 0 if success else FAILURE_STATUS[reason]
    return dict(
        BLANK,
        success=success,
        status=status,
        reason=reason,
        verdict=verdict,
        maxcv=0.0,
        method=method,
    )


def conclude(
    run: Run,
    method: str,
    x: Array,
    fun: float,
    jac: Array,
    optimality: float,
    findings: dict[str, Any] | None = None,
    describe: Callable[[Result, str], str] | None = None,
) -> Result:
    """The result of a run that has just ended.

    A caller that knows more than the core adds its own `findings`, and gives its own message.
    """
    objective = run.method.objective
    meter = objective.meter
    result = Result(ending(run.reason, run.verdict, method))
    result["x"], result["fun"], result["jac"], result["optimality"] = x, fun, jac, optimality
    result["nfev"], result["njev"], result["nhev"] = meter.nfev, meter.njev, meter.nhev
    result["nit"], result["v"] = run.method.monitor.nit, []
    result["fun_error"] = objective.value_error(fun)
    flat = add_findings(result, run.findings() if findings is None else run.findings() | findings)
    if result["verdict"] not in SMOOTH_MINIMA and (message := rough_message(result, run)):
        result["message"] = message
    elif describe is not None:
        result["message"] = describe(result, flat)
    elif result["success"]:
        result["message"] = success_message(result, run.method.goal, flat)
    else:
        result["message"] = failure_message(result, run)
    return result


def add_findings(result: Result, findings: dict[str, Any]) -> str:
    """Add the fields that only some methods have, and return the flat directions in words."""
    split = findings.pop("split", None)
    result.update(findings)
    if result["hess_inv_measured"]:  # it is no inverse at a kernel or a bound, and rough in noise
        whole = split is not None and split[0] == result["x"].size
        result["hess_inv_measured"] = whole and "method" not in findings
    inverse = result["hess_inv"]
    if isinstance(inverse, dict):
        from cqnam._results.low_rank_inverse import LowRankInverseHessian

        result["hess_inv"] = LowRankInverseHessian(**inverse)
    elif isinstance(inverse, tuple):
        from cqnam._results.inverse_hessian import LimitedInverseHessian

        diagonal, s, y, scales = inverse
        result["hess_inv"] = LimitedInverseHessian(diagonal, s, y, scales, result["x"].size)
    if split is None:
        return ""
    rank, basis, units, constant = split
    result["rank"], result["kernel"] = rank, basis
    if not (isinstance(basis, tuple) or basis.size):
        return ""
    from cqnam._results.kernel import columns_of, in_words

    columns = columns_of(basis)
    result["kernel"] = columns.in_user_units(units).matrix()
    return in_words(columns, units, constant)
