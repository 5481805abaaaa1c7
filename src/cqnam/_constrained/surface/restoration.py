"""The least violation of the constraints near a point, as a problem of least squares."""

from typing import Any

import numpy as np

from cqnam._api.least_squares import least_squares
from cqnam._checks import Array
from cqnam._constrained.shared.scaled import scale_matrix
from cqnam._results.result import Result, Verdict
from cqnam_core.objective import Program

ENOUGH = 1e-6  # of the first violation; the method itself mends the rest faster
MOST_TRIALS = 500


def least_violation(program: Program) -> tuple[Array, Array, Verdict]:
    """Go on from the iterate, with no call of f. Returns x, multipliers and a verdict.

    That is `infeasible` at a local minimum, and `stationary` once the violation is all but gone.
    The multipliers weigh the violated rows, so that checking the Lagrangian checks them.
    The fit's own finish leaves a saddle of the violation, as the centre of a circle is.
    """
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

    fit = least_squares(
        residuals,
        start,
        jacobian,
        (lower, upper),
        x_scale=units,
        max_nfev=MOST_TRIALS,
        callback=stop,
    )
    if fit["cost"] <= enough:
        return fit["x"], np.zeros(program.m), Verdict.STATIONARY
    verdict = Verdict.INFEASIBLE if fit["success"] else Verdict.UNFINISHED
    return fit["x"], np.sign(fit["fun"]) * weights / factor, verdict
