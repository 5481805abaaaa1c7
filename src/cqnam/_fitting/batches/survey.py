"""What a few calls near the start show of a model: how to call it, and where it is linear."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cqnam._checks import Array
from cqnam._fitting.batches.jitted import is_jitted, is_quicker_in_numpy
from cqnam._fitting.batches.model import (
    BlockModel,
    ByColumns,
    ByNumba,
    ByRows,
    Misshapen,
    Model,
    lengths_of,
    unmistakable,
)
from cqnam._input.bounds import Box

SAMPLES = 5  # points, at least, on which a block's values are compared with those of plain calls
# They differ from the start by shares of each parameter that span this range. The first may already
# put a peak outside the data, where any two ways agree.
SPREADS = (0.05, 1e-6)
AGREEMENT = 1e-11  # of the values' size; vector and scalar functions may round differently
MOST_AXES = 3  # of a grid of points


class Survey(NamedTuple):
    values: BlockModel
    constant: NDArray[np.bool_]  # the parameters whose derivatives are, as an offset's
    proportional: NDArray[np.bool_]  # those, if any, for which the model is Σ pⱼ ∂f/∂pⱼ


class Sample(NamedTuple):
    points: Array  # as columns, which differ in every parameter
    values: Array  # from plain calls
    far: Array  # for each parameter, a value within the bounds that is not near the start


def survey(model: Model, starts: Array, box: Box) -> Survey:
    """Take the first way that agrees with plain calls, near the common start or one of some."""
    start = usable_start(model, starts)
    if start is not None:
        sample = sample_near(model, start, box)
        for way in ways_to_call(model):
            if reproduces(way, sample):
                return Survey(way, *linear_terms(way, sample))
    return Survey(ByRows(model), *np.zeros((2, starts.shape[-1]), bool))


def usable_start(model: Model, starts: Array) -> Array | None:
    """The first at which the model has values. What every row would raise is raised now."""
    complaints = []
    for start in np.atleast_2d(starts):
        try:
            values = model.values(start)
            if callable(model.jac):
                model.columns(start)
        except Misshapen as error:
            complaints.append(str(error))
        except Exception:
            if starts.ndim == 1:
                raise
        else:
            if np.isfinite(values).any():
                return np.array(start)
    if complaints and len(complaints) == len(np.atleast_2d(starts)):
        raise ValueError(complaints[0])
    return None


def sample_near(model: Model, start: Array, box: Box) -> Sample:
    size = unmistakable(SAMPLES, lengths_of(model) | {start.size})
    centre, lower, upper = (side[:, None] for side in (start, *box))
    reach = np.where(centre, np.abs(centre), 1) * np.geomspace(*SPREADS, size)
    low, high = np.maximum(centre - reach, lower), np.minimum(centre + reach, upper)
    points = np.random.default_rng(0).uniform(low, high).clip(lower, upper)
    far = np.where(high - centre < centre - low, low, high)[:, 0]
    return Sample(points, ByRows(model)(points), far)


def ways_to_call(model: Model) -> Iterator[BlockModel]:
    """Those that serve a block in one call, with the quickest first."""
    if is_jitted(model.f):
        source = model.f.py_func  # type: ignore[attr-defined]
        if is_quicker_in_numpy(source):
            yield from ways_to_call(model._replace(f=source))
        yield ByNumba(model)
        return
    if hasattr(model.x, "to_numpy") and model.x.ndim == 1:  # a Series does not broadcast
        model = model._replace(x=model.x.to_numpy())
    yield from (ByColumns(model, axes) for axes in range(1, MOST_AXES + 1))


def reproduces(way: BlockModel, sample: Sample) -> bool:
    if np.count_nonzero(np.isfinite(sample.values).any(axis=1)) < 2:
        return False
    try:
        return agree(way.evaluate(sample.points), sample.values)
    except Exception:
        return False


def agree(found: Array, values: Array) -> bool:
    size = np.abs(values).max(axis=1, keepdims=True, where=np.isfinite(values), initial=0)
    same = (found == values) | (np.isnan(found) & np.isnan(values))
    return bool((same | (np.abs(found - values) <= AGREEMENT * size)).all())


def linear_terms(way: BlockModel, sample: Sample) -> NDArray[np.bool_]:
    """A survey's `constant` and `proportional`, from each parameter's secant and its middle."""
    points, values, far = sample

    def moved(j: int, entries: Any) -> Array:
        others = points.copy()
        others[j] = entries
        return way(others).copy()

    constant, linear = flags = np.zeros((2, len(points)), bool)
    total = np.zeros_like(values)
    for j, steps in enumerate((far - points.T).T[:, :, None]):
        ends = moved(j, far[j])
        slopes = (ends - values) / steps
        if slopes.any() and agree((values + ends) / 2, moved(j, (points[j] + far[j]) / 2)):
            linear[j], constant[j] = True, agree(values + steps * slopes[-1], ends)
            total += points[j, :, None] * slopes
    linear &= agree(total, values)
    return flags
