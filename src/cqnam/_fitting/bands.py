"""A fitted model at new points, and its confidence limits there."""

from functools import partial
from math import inf
from typing import Any

import numpy as np

from cqnam._checks import Array
from cqnam._fitting.likelihoods.differences import derivatives
from cqnam._fitting.likelihoods.of_model import ModelLikelihood
from cqnam._fitting.predictors import as_numbers

CANCELLED = 0.01  # of its terms; what is left of a change along a flat direction may be error


def predict(likelihood: ModelLikelihood, x: Any, parameters: Array) -> Any:
    numbers = as_numbers(x) if isinstance(x, np.ndarray | list | tuple | float | int) else None
    values = likelihood.model(x if numbers is None else numbers, *parameters)
    if np.ndim(values) == 0 and numbers is not None and numbers.ndim == likelihood.data.y.ndim:
        return np.full(numbers.shape, values)  # a constant stands for all
    return values


def band(likelihood: ModelLikelihood, x: Any, level: float) -> tuple[Any, Any, Any]:
    """The model at x, and its lower and upper limits by the delta method; in both parts."""
    estimate, at = likelihood.estimate, likelihood.estimate.result["x"]
    curve = np.asarray(predict(likelihood, x, at))
    if not likelihood.has_errors():
        return curve, curve * np.nan, curve * np.nan
    model = partial(predict, likelihood, x)
    spread, drift = likelihood.along_errors(model, at, curve), np.zeros((*curve.shape, 1))
    if (flat := likelihood.flat_moves()).size:
        steps = likelihood.steps(at, estimate.lengths, central=True)
        slopes = derivatives(model, at, curve, steps, likelihood.box, True)
        drift = np.abs(slopes @ flat) - CANCELLED * np.abs(slopes) @ np.abs(flat)
    width = np.zeros(curve.shape, spread.dtype)
    width.real = likelihood.quantile(level) * np.linalg.norm(spread.real, axis=-1)
    if np.iscomplexobj(width):
        width.imag = likelihood.quantile(level) * np.linalg.norm(spread.imag, axis=-1)
    # There is no limit where a flat direction moves the model by more than that.
    width[drift.max(axis=-1) > abs(width)] = complex(inf, inf) if np.iscomplexobj(width) else inf
    return curve, curve - width, curve + width
