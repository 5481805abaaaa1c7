"""The model as a search calls it: counted, forgiven its faults, and on a sample of large data."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from cqnam._checks import Array
from cqnam._fitting.data import Data
from cqnam._fitting.predictors import Mask, take_points
from cqnam._fitting.regression import in_parts, residuals

MOST_POINTS = 4000  # these show a curve's shape as well as millions do


class OutOfCalls(Exception):
    """The search has spent its budget."""


class TrialModel:
    """Gives whitened values, to be fitted to `target`. They are NaN where the model fails."""

    def __init__(self, f: Callable[..., Any], data: Data, budget: float) -> None:
        self.f, self.budget, self.calls = f, budget, 0
        self.use(data)

    def use(self, data: Data) -> None:
        self.data, self.target = data, in_parts(data.whiten(data.y.ravel()), data)
        self.blank = data._replace(y=np.zeros_like(data.y))  # its residuals are the model's values

    def __call__(self, parameters: Array) -> Array:
        if self.calls >= self.budget:
            raise OutOfCalls
        self.calls += 1
        with suppress(Exception):
            values = np.asarray(residuals(self.f, self.blank, parameters))
            return values.astype(float, casting="same_kind", copy=False).reshape(self.target.shape)
        return np.full(self.target.size, np.nan)

    def thin(self, point: Array, rng: np.random.Generator) -> None:
        """Go on with a random sample of large data.

        The model gets only the sample's x if, at `point`, that leaves its values as they were.
        """
        data, size = self.data, self.data.y.size
        if size <= MOST_POINTS or data.factor is not None:
            return
        chosen = rng.permutation(size) < MOST_POINTS
        sample = with_values_at(data, chosen)
        self.use(sample)
        if data.kept is None:
            wanted = self(point)
            self.use(sample._replace(x=take_points(data.x, chosen), kept=None))
            if not np.allclose(self(point), wanted, atol=0):
                self.use(sample)


def with_values_at(data: Data, chosen: Mask) -> Data:
    """Some of the data, for a model that still gets the whole of x."""
    kept = np.ones(data.y.shape, bool) if data.kept is None else data.kept.copy()
    kept[kept] = chosen
    weights = None if data.weights is None else data.weights[chosen]
    return Data(data.x, data.y.ravel()[chosen], weights, None, kept)
