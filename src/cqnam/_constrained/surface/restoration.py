"""The least violation of the constraints near a point, as a problem of least squares."""

from typing import Any, NamedTuple

import numpy as np

from cqnam._checks import Array
from cqnam._constrained.shared.scaled import scale_matrix
from cqnam._results.result import Result
from cqnam._squares.options import FitOptions
from cqnam._squares.run import FitRun, wrap_functions
from cqnam_core.methods import Constrained
from cqnam_core.objective import Meter

ENOUGH = 1e-6  # of the first violation; the method itself mends the rest faster
MOST_TRIALS = 500


class Restoration(NamedTuple):
    mended: bool = False  # whether the violation is all but gone
    least: bool = False  # whether the iterate is a local minimum of the violation instead


def restore(steps: Constrained) -> Restoration:
    """Move the iterate to where the violation is least, with no call of f on the way.

    At a local minimum the multipliers weigh the violated rows, so that checking the Lagrangian
    checks them. The fit's finish leaves a saddle of the violation, such as a circle's centre.
    """
    program = steps.program
    start, (lower, upper, low, high, _) = program.position(), program.limits()
    units, factor, weights = program.scaling()

    def residuals(x: Array) -> Array:
        c = program.constraints_at(x)
        return np.full(program.m, np.nan) if c is None else weights * (c - c.clip(low, high))

    def jacobian(x: Array) -> Any:
        c = program.constraints_at(x)
        matrix = None if c is None else program.jacobian_at(x, c)
        if c is None or matrix is None:
            return scale_matrix(program.iterate()[4], np.full(program.m, np.nan), None)
        return scale_matrix(matrix, weights * ((c < low) | (c > high) | (low == high)), None)

    enough = (ENOUGH * np.linalg.norm(residuals(start))) ** 2 / 2

    def stop(intermediate_result: Result) -> None:
        if intermediate_result["cost"] <= enough:
            raise StopIteration

    function, first = wrap_functions(residuals, jacobian, start, Meter(MOST_TRIALS))
    box = (lower, upper) if np.isfinite([lower, upper]).any() else None
    options = FitOptions(x_scale=units, max_nfev=MOST_TRIALS, callback=stop)
    fit = FitRun(function, jacobian, first, start, box, options)
    fit.solve()
    x, mended = fit.end[0], fit.end[1] <= enough
    v = np.zeros(program.m) if mended else np.sign(fit.objective.residuals(x)) * weights / factor
    return (
        Restoration(mended, not mended and (fit.succeeded() or fit.has_no_minimiser()))
        if steps.jump(x, v)
        else Restoration()
    )
