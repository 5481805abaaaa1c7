"""Which parameters enter a model linearly, found by probing it."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cqnam._checks import Array

STRAIGHT = 1e-6  # a bend below this share of the change is none; single precision just passes
ROUNDING = 1e-13  # of the model's values, within which a bend cannot be seen
VISIBLE = 1e-10  # of the model's values, above which a change is large enough to show a bend
WITNESSES = 2  # straight probes that settle a parameter, since one may lie between two kinks

Indices = NDArray[np.intp]
Model = Callable[[Array], Array]  # whitened values, which are NaN where the model is no good


class Probe(NamedTuple):
    point: Array
    values: Array
    other: Array  # a second value for each parameter
    changes: dict[int, Array]  # in the values, for each parameter that is straight on its way there


def find_linear(model: Model, triples: Array, candidates: Indices) -> Indices:
    """Parameters in which the model is affine, all at once. Each probe mixes three points."""
    witnesses = dict.fromkeys(candidates.tolist(), 0)
    probes = []
    for point, other, third in triples:
        unsettled = [j for j, count in witnesses.items() if count < WITNESSES]
        if not (unsettled and np.isfinite(values := model(point)).all()):
            continue
        probes.append(Probe(point, values, other, {}))
        for j in unsettled:
            near, far = (model(moved(point, j, end[j])) - values for end in (other, third))
            steps = np.array([other[j], third[j]]) - point[j]
            steps /= size(steps)
            if not agree(near * steps[1], far * steps[0], values):
                del witnesses[j]
            elif size(near * steps[1]) > VISIBLE * size(values):
                witnesses[j] += 1
                probes[-1].changes[j] = near
    straight = {j for j, count in witnesses.items() if count}
    if not straight:
        return np.empty(0, np.intp)
    # The last to be settled are those whose effect is the hardest to see.
    last = next(probe for probe in reversed(probes) if straight & probe.changes.keys())
    return additive(model, last, sorted(straight))


def additive(model: Model, probe: Probe, straight: list[int]) -> Indices:
    """Those of the parameters whose changes add up.

    Of two that multiply each other, it takes the one that scales more of the model.
    """
    point, values, other, changes = probe
    for j in straight:
        if j not in changes:
            changes[j] = model(moved(point, j, other[j])) - values

    def remainder(j: int) -> float:
        return size(values - changes[j] * (point[j] / (other[j] - point[j])))

    first, *rest = sorted(straight, key=remainder)
    chosen, reached = [first], values + changes[first]
    for j in rest:
        further = model(moved(point, [*chosen, j], other[[*chosen, j]]))
        if agree(further - reached, changes[j], np.abs(reached) + np.abs(values)):
            chosen, reached = [*chosen, j], further
    return np.array(sorted(chosen))


def is_affine_between(model: Model, start: Array, end: Array, at_end: Array) -> bool:
    """Whether the values halfway are halfway too, as they are if the whole model is linear."""
    halfway = model(start / 2 + end / 2) - at_end
    return agree(2 * halfway, model(start) - at_end, at_end)


def agree(change: Array, expected: Array, values: Array) -> bool:
    return size(change - expected) <= STRAIGHT * size(expected) + ROUNDING * size(values) < np.inf


def moved(point: Array, which: int | list[int] | Indices, values: float | Array) -> Array:
    point = point.copy()
    point[which] = values
    return point


def size(values: Array) -> float:
    return float(np.abs(values).max())
