"""SciPy's `status`, which its constrained methods number in ways of their own."""

from cqnam._methods.table import CONSTRAINED_DEFAULT
from cqnam._results.conclusion import FAILURE_STATUS
from cqnam._results.result import SUCCESSES, Reason, Verdict

LIKE_SLSQP = ("sqp", CONSTRAINED_DEFAULT.name)  # SLSQP is SciPy's default with constraints
LIMITS = (Reason.MAXITER, Reason.MAXFEV, Reason.MAXTIME)
INFEASIBLE = 4  # in both methods
SLSQP = FAILURE_STATUS | dict.fromkeys(LIMITS, 9) | {Reason.PRECISION: 8, Reason.BAD_GRADIENT: 8}
TRUST_CONSTR = dict.fromkeys(Reason, -1) | dict.fromkeys(LIMITS, 0) | {Reason.CALLBACK: 3}


def status_of(method: str, reason: Reason, verdict: Verdict) -> int:
    """`method` is the name of the one that was asked for."""
    if method == "trust-constr":
        if verdict in SUCCESSES:
            return 2 if reason is Reason.PRECISION else 1
        return INFEASIBLE if verdict is Verdict.INFEASIBLE else TRUST_CONSTR[reason]
    if verdict in SUCCESSES:
        return 0
    if method in LIKE_SLSQP:
        return INFEASIBLE if verdict is Verdict.INFEASIBLE else SLSQP[reason]
    return FAILURE_STATUS[reason]
