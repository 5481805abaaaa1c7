"""What a few calls near the start show of a model: how to call it, and where it is linear."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cqnam._checks import Array
from cqnam._fitting.batch_model import (
    BlockModel,
    ByColumns,
    ByNumba,
    ByRows,
    Misshapen,
    Model,
    lengths_of,
    unmistakable,
)
from cqnam._fitting.batch_numba import is_jitted, is_quicker_in_numpy
from cqnam._input.bounds import Box

SAMPLES = 5  # points, at least, on which a block's values are compared with those of plain calls
SPREAD = 0.05  # the most by which they differ from the start, as a share of each parameter
AGREEMENT = 1e-11  # of the values' size; vector and scalar functions may round differently
MOST_AXES = 3  # of a grid of points


class Survey(NamedTuple):
    values: BlockModel
    constant: NDArray[np.bool_]  # the parameters whose derivatives are, as an offset's
    proportional: NDArray[np.bool_]  # those, if any, for which the model is Σ pⱼ ∂f/∂pⱼ


def survey(model: Model, starts: Array, box: Box) -> Survey:
    """Take the first way that agrees with plain calls, near the first start that has values."""
    samples = (sample_near(model, start, box) for start in starts)
    if sample := next(filter(None, samples), None):
        for way in ways_to_call(model):
            if reproduces(way, *sample):
                return Survey(way, *linear_terms(way, *sample))
    return Survey(ByRows(model), *np.zeros((2, starts.shape[1]), bool))


def ways_to_call(model: Model) -> Iterator[BlockModel]:
    """Those that serve a block in one call, with the quickest first."""
    if not is_jitted(model.f):
        yield from (ByColumns(model, axes) for axes in range(1, MOST_AXES + 1))
        return
    source = model.f.py_func  # type: ignore[attr-defined]
    if is_quicker_in_numpy(source):
        yield from ways_to_call(model._replace(f=source))
    yield ByNumba(model)


def sample_near(model: Model, start: Array, box: Box) -> tuple[Array, Array] | None:
    """Points that differ in every parameter, and the values there; None unless two have some.

    An output of the wrong form would fail every row, so it is raised now.
    """
    try:
        model.values(start)
        if callable(model.jac):
            model.columns(start)
    except Misshapen as error:
        raise ValueError(*error.args) from None
    except Exception:
        return None
    size = unmistakable(SAMPLES, lengths_of(model) | {start.size})
    centre, lower, upper = (side[:, None] for side in (start, *box))
    reach = SPREAD * np.where(centre, np.abs(centre), 1)
    low, high = np.maximum(centre - reach, lower), np.minimum(centre + reach, upper)
    points = np.random.default_rng(0).uniform(low, high, (start.size, size)).clip(lower, upper)
    values = ByRows(model)(points)
    return (points, values) if np.isfinite(values).any(axis=1).sum() > 1 else None


def reproduces(way: BlockModel, points: Array, values: Array) -> bool:
    try:
        return agree(way.evaluate(points), values)
    except Exception:
        return False


def agree(found: Array, values: Array) -> bool:
    size = np.abs(values).max(axis=1, keepdims=True, where=np.isfinite(values), initial=0)
    same = (found == values) | (np.isnan(found) & np.isnan(values))
    return bool((same | (np.abs(found - values) <= AGREEMENT * size)).all())


def linear_terms(way: BlockModel, points: Array, values: Array) -> NDArray[np.bool_]:
    """A survey's `constant` and `proportional`, from two secants along each parameter."""

    def moved(j: int, places: int) -> tuple[Array, Array]:
        """The change in parameter j, to another point's value of it, and the model's there."""
        others = points.copy()
        others[j] = np.roll(points[j], places)
        return (others[j] - points[j])[:, None], way(others).copy()

    constant, linear = flags = np.zeros((2, len(points)), bool)
    total = np.zeros_like(values)
    for j in range(len(points)):
        (step, ahead), (other_step, other) = moved(j, 1), moved(j, 2)
        slopes = (ahead - values) / step
        if slopes.any() and agree(values + other_step * slopes, other):
            linear[j], constant[j] = True, agree(values + step * slopes[0], ahead)
            total += points[j, :, None] * slopes
    linear &= agree(total, values)
    return flags
