"""Derivatives by differences, in steps that the caller knows to suit the function."""

from collections.abc import Callable
from typing import Any

import numpy as np

from cqnam._checks import Array
from cqnam._fitting.regression import DOMAIN_ERRORS
from cqnam._input.bounds import Box
from cqnam_core.objective import WrongShape

EPS = float(np.finfo(float).eps)
LEAST_STEP = 64 * EPS  # of |x|


def guarded(function: Callable[[Array], Any], x: Array) -> Any:
    """The value at a point of our choosing, where a failure of the function means NaN."""
    try:
        with np.errstate(all="ignore"):
            value = function(x.copy())
    except DOMAIN_ERRORS:
        return np.nan
    return np.nan if isinstance(value, WrongShape) else value


def derivatives(
    function: Callable[[Array], Any], x: Array, value: Any, steps: Array, box: Box, central: bool
) -> Any:
    """The derivatives by each variable, along a last axis. Those by a fixed one are zero.

    A difference turns to one side at a bound, or where the function ends.
    """
    columns = np.zeros((x.size, *np.shape(value)), np.result_type(value, float))
    for j in np.flatnonzero(box[0] < box[1]):
        step, ends = max(steps[j], LEAST_STEP * abs(x[j])), []
        nodes = np.clip([x[j] + step, x[j] - step], box[0][j], box[1][j])
        for node in sorted(nodes[nodes != x[j]], key=lambda node: abs(node - x[j]) < step / 2):
            moved = x.copy()
            moved[j] = node
            if np.isfinite(sample := np.array(guarded(function, moved))).all():
                ends.append((node, sample))
                if not central:
                    break
        (a, at_a), (b, at_b) = [*ends, (x[j], value), (np.nan, np.nan)][:2]
        columns[j] = (at_a - at_b) / (a - b)
    return np.moveaxis(columns, 0, -1)
