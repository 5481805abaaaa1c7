"""A fitted model at new points, and its confidence limits there."""

from functools import partial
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
    steps = likelihood.steps(at, estimate.lengths, central=True)
    slopes = derivatives(partial(predict, likelihood, x), at, curve, steps, likelihood.box, True)
    width = half_width(likelihood, slopes.real, level).astype(slopes.dtype)
    if np.iscomplexobj(width):
        width.imag = half_width(likelihood, slopes.imag, level)
    return curve, curve - width, curve + width


def half_width(likelihood: ModelLikelihood, slopes: Array, level: float) -> Array:
    """It is infinite where the model moves by more than that along a flat direction."""
    flat, factor = likelihood.flat_moves(), likelihood.estimate.factor
    width = likelihood.quantile(level) * np.linalg.norm(slopes @ factor, axis=-1)
    drift = np.abs(slopes @ flat) - CANCELLED * np.abs(slopes) @ np.abs(flat)
    return np.where(drift.max(axis=-1, initial=0) > width, np.inf, width)
