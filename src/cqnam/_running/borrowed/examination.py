"""The judge's verdict on the point where SciPy's code has ended, as `diagnose` gets it."""

import math
from functools import partial

import numpy as np

from cqnam._checks import Array
from cqnam._input.bounds import Box, forget_fixed_slopes, multipliers
from cqnam._input.hessian import make_hessian
from cqnam._input.objective import Functions, make_function, objective_over
from cqnam._methods.options import Options
from cqnam._methods.table import choose
from cqnam._results.conclusion import conclude
from cqnam._results.result import Result
from cqnam_core.control import Goal, Run
from cqnam_core.examine import BoxView
from cqnam_core.methods import Cqnam
from cqnam_core.objective import Meter

MAXITER = 10_000
COUNTS = ("nfev", "njev", "nhev")


def examine(
    given: Functions, box: Box | None, x: Array, start: Array, meter: Meter, settings: Options
) -> Result:
    """Judge x, and take it on to the minimum. The way from `start` shows the variables' scales."""
    fun, jac, hess, hessp, args, rows = given
    method, goal = choose(None, bool(rows)), Goal(MAXITER, examines=True)
    own = method.options.read({"seed": settings.seed, "accuracy": settings.accuracy or None}, "")
    function, scheme = make_function(fun, jac, args, x.size, meter)
    objective = objective_over(function, scheme, method, own)
    if box is not None:
        objective.confine(*box)
        x = x.clip(*box)
    scales = np.maximum(np.abs(x), np.abs(x - start))
    if rows:
        from cqnam._constrained.solve import solve

        result = solve(objective, rows, x, box, (None, None, ()), method, own, goal, scales=scales)
        del result["given"], result["multipliers"]
    else:
        hessian = None
        if hess is not None or hessp is not None:
            hessian = make_hessian(objective, method, fun, jac, hess, hessp, args)
        run = Run(BoxView(Cqnam(objective, goal), hessian), seed=settings.seed)
        finish = partial(conclude, run, method.name)
        meter.salvage = lambda: finish(*run.salvage())
        result = finish(*run.diagnose(x, scales))
        meter.salvage = None
        if box is not None:
            result["v_bounds"] = multipliers(result["x"], result["jac"], box)
    if box is not None and scheme is not None:
        forget_fixed_slopes(result, box)
    return result


def joined(ended: Result, examined: Result) -> Result:
    """The result of both parts. An examination that could make no call leaves x as it was."""
    counts = {name: ended[name] + examined[name] for name in COUNTS}
    result = Result(examined, **counts, nit=ended["nit"], method=ended["method"])
    if not math.isfinite(result["fun"]):
        result.update({name: ended[name] for name in ("x", "fun", "jac", "optimality", "maxcv")})
    distance = np.abs(result["x"] - ended["x"]).max()
    result["message"] = (
        f"SciPy's {ended['method']} ended {distance:.2g} from x. The examination went on from "
        f"there: {examined['message']}"
    )
    return result
