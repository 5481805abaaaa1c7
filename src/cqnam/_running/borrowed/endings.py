"""The result of a run of SciPy's code. A success has no verdict, since no judge has seen it."""

import math
from typing import Any

import numpy as np

from cqnam._methods.table import Method
from cqnam._results.conclusion import BLANK
from cqnam._results.messages import LIMITS
from cqnam._results.result import Reason, Result, Verdict
from cqnam._running.borrowed.calls import Calls, Point
from cqnam._running.borrowed.solvers import SOLVERS
from cqnam_core.objective import Objective

STAND_IN = 1e30  # what COBYLA reports for a value that is not finite
# A gradient is plainly large if the change of f over a variable's size, to first order, is above
# both this share of max(|f|, 1), and this share of what it was at the start.
STEEP, STILL_STEEP = 0.1, 1e-6
ADVICE = "Start again from x, tighten the tolerances, or leave `method` out."


class Endings:
    def __init__(self, method: Method, calls: Calls, objective: Objective) -> None:
        self.method, self.calls, self.objective = method, calls, objective
        self.solver = SOLVERS[method.name]

    def of_scipy(self, theirs: Any, gtol: float) -> Result:
        """SciPy's own ending. Its success stands unless the point belies it."""
        calls, status = self.calls, int(theirs.status)
        calls.nit = theirs.get("nit", calls.nit)
        if calls.best is None:
            return self.cut_short(Reason.NOT_FINITE)
        if status in self.solver.limits:
            result = self.cut_short(self.solver.limits[status])
        else:
            x = calls.whole(theirs.x)
            point = calls.known(x) or Point(x, float(theirs.fun), theirs.get("maxcv", 0.0))
            if "jac" in theirs:
                point = calls.point(x.clip(calls.lower, calls.upper))
            result = self.at_end(point, status, theirs.success, gtol)
        if "hess" in theirs and (result["x"] == theirs.x).all():
            result["hess"] = theirs.hess
        return result

    def all_fixed(self) -> Result:
        point = self.calls.point(self.calls.start)
        if self.calls.best is None:
            return self.cut_short(Reason.NOT_FINITE)
        result = self.at_end(point, 0, True, 0)
        if result["success"]:
            result["message"] = "The bounds fix every variable, so x is the only point."
        return result

    def at_end(self, point: Point, status: int, success: bool, gtol: float) -> Result:
        stopped = f"SciPy's {self.method.name} stopped with its status {status}"
        if fault := self.fault(point, gtol):
            message = f"{stopped}, but {fault}. {ADVICE}"
        elif not success:
            message = f"{stopped}, since it could make no more progress. {ADVICE}"
        else:
            message = (
                f"SciPy's {self.method.name} has met its test of convergence. The point was not "
                "examined; the option 'examine' gives it a verdict."
            )
            return self.result(point, Reason.CONVERGED, status, message)
        if point.f >= STAND_IN:
            point = self.calls.best or point
        status = self.solver.stalled if success or not status else status
        return self.result(point, Reason.PRECISION, status, message)

    def fault(self, point: Point, gtol: float) -> str | None:
        """What shows, at no cost in calls, that the point is no minimum."""
        if not point.f < (STAND_IN if self.method.by_values else math.inf):
            return "f was not finite where it ended, or too large for it"
        if not point.maxcv <= self.calls.feasible_below:
            return f"x breaks a constraint by {point.maxcv:.3g}"
        largest = self.calls.free_slopes(point).max()
        steep = max(STEEP * max(abs(point.f), 1), STILL_STEEP * self.slope(self.calls.first))
        if largest > gtol and self.slope(point) > steep:
            return f"x is not stationary: the gradient has an entry of size {largest:.2g}"
        return None

    def slope(self, point: Point | None) -> float:
        if point is None:
            return math.nan
        return float((self.calls.free_slopes(point) * np.maximum(np.abs(point.x), 1)).max())

    def cut_short(self, reason: Reason) -> Result:
        """An ending at the best point seen."""
        point = self.calls.best or Point(self.calls.start, math.nan, math.nan)
        result = self.result(point, reason, self.status(reason), "")
        if reason in LIMITS:
            cause = "Stopped at a limit, after {nit} iterations and {nfev} calls".format_map(result)
            advice = f" Raise the option {reason.value!r}, or start again from x."
        elif reason is Reason.CALLBACK:
            cause, advice = "Stopped by the callback, or by a compiled function's return value", ""
        else:
            cause = "The function or a derivative is not finite where the method needs it"
            advice = " Start where all are defined, or leave `method` out."
        result["message"] = f"{cause}; x is the best point seen.{advice}"
        return result

    def status(self, reason: Reason) -> int:
        """That of a failure, by SciPy's number if the method has one."""
        limits = self.solver.limits
        if reason in LIMITS:
            return next((status for status in limits if limits[status] is reason), min(limits))
        return self.solver.stopped if reason is Reason.CALLBACK else self.solver.stalled

    def result(self, point: Point, reason: Reason, status: int, message: str) -> Result:
        meter, success = self.objective.meter, reason is Reason.CONVERGED
        return Result(
            BLANK,
            x=point.x.copy(),
            fun=point.f,
            jac=point.gradient(),
            success=success,
            status=status,
            reason=reason,
            verdict=None if success else Verdict.UNFINISHED,
            optimality=float(self.calls.free_slopes(point).max()),
            maxcv=float(point.maxcv),
            v=None if self.calls.rows else [],
            nit=self.calls.nit,
            nfev=meter.nfev,
            njev=meter.njev,
            nhev=meter.nhev,
            method=self.method.name,
            message=message,
            fun_error=self.objective.value_error(point.f),
        )
