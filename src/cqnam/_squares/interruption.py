"""The best result of a fit that an exception has ended."""

import math
from typing import Any

import numpy as np

from cqnam._checks import Array
from cqnam._results.conclusion import BLANK
from cqnam._results.interruption import interrupted
from cqnam._results.messages import interruption_message
from cqnam._results.result import Reason, Result, Verdict
from cqnam._squares.options import FitOptions
from cqnam._squares.run import FAILURE_STATUS, FitRun
from cqnam_core.objective import Meter


def fit_so_far(
    fit: FitRun | None, meter: Meter, start: Array, options: FitOptions, error: BaseException
) -> Result | None:
    """With no `fit` the run had not begun, but the first residuals may be known."""
    if fit is None:
        first = meter.salvage
        return None if first is None else at_start(error, start, first(), options)
    if not meter.nfev:
        return None
    fit.end = fit.run.salvage()
    matrix, errors = fit.linearise()
    result = fit.result()
    result["jac"] = matrix if errors is not None or isinstance(matrix, np.ndarray) else None
    return interrupted(error, result)


def at_start(error: BaseException, start: Array, first: Any, options: FitOptions) -> Result | None:
    """The first call of `jac` has failed, so the Jacobian's form and the method are unknown."""
    residuals = np.array(first, float, ndmin=1)
    if not np.isfinite(residuals).all():
        return None
    result = Result(BLANK)
    del result["hess_inv"], result["hess_inv_measured"], result["history"]
    result.update(
        x=start.copy(),
        fun=residuals,
        cost=float(residuals @ residuals) / 2 if options.loss == "linear" else math.nan,
        grad=np.full(start.size, math.nan),
        active_mask=None,
        optimality=math.nan,
        success=False,
        status=FAILURE_STATUS[Reason.CALLBACK],
        reason=Reason.CALLBACK,
        verdict=Verdict.UNFINISHED,
        message=interruption_message(error),
    )
    result.update(maxcv=0.0, v=[], nit=0, nfev=1, njev=1, nhev=0)
    return result
