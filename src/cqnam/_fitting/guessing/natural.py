"""Of fits that a symmetry of the model makes equal, the one that a person would write down."""

import math
from collections.abc import Iterator

import numpy as np

from cqnam._checks import Array
from cqnam._fitting.guessing.draws import OVERSAMPLING, periodogram
from cqnam._fitting.guessing.linearity import moved
from cqnam._fitting.guessing.projection import POLISH_FTOL, Projection, Trial

SAME_COST = 1e-4  # as a share; a symmetry changes only the rounding, which a large phase magnifies
# The data hold a frequency if their periodogram has a line there.
PRESENT = 0.15  # its least height, as a share of the highest
LINE_WIDTH = 2 * OVERSAMPLING  # entries from its top to its feet: two cycles over the data
SHARP = 2  # times the height at its feet, which a damped oscillation passes and a pulse does not


def natural_form(
    projection: Projection, trial: Trial, coordinates: list[Array], signal: Array
) -> Trial:
    """The same fit with small phases, frequencies below Nyquist's, and positive widths."""
    trial = with_small_phases(projection, trial)  # first, since a large one hinders a polish
    for x in coordinates:
        trial = without_aliases(projection, trial, x, signal)
    return with_small_phases(projection, with_positive_signs(projection, trial))


def with_small_phases(projection: Projection, trial: Trial) -> Trial:
    """Take whole periods off a parameter if that changes nothing: 2π, or one that another sets."""
    for j in projection.nonlinear:
        others = np.abs(trial.parameters[projection.nonlinear[projection.nonlinear != j]])
        periods = np.concatenate([[2 * np.pi], 2 * np.pi / others, 1 / others, others])
        value = trial.parameters[j]
        for period in periods[(periods > 0) & (periods < abs(value))]:
            point = moved(trial.parameters, j, math.remainder(value, period))
            if projection.allows(point) and is_same(wrapped := projection.at(point), trial):
                trial = wrapped
                break
    return trial


def is_same(image: Trial, trial: Trial) -> bool:
    return image.cost <= (1 + SAME_COST) * trial.cost


def with_positive_signs(projection: Projection, trial: Trial) -> Trial:
    """Negate each negative parameter if that changes nothing: alone, or with a later one."""
    for place, j in enumerate(projection.nonlinear):
        for partner in projection.nonlinear[place:] if trial.parameters[j] < 0 else ():
            point = moved(trial.parameters, [j, partner], -trial.parameters[[j, partner]])
            if projection.allows(point) and is_same(mirrored := projection.fit(point), trial):
                trial = mirrored
                break
    return trial


def without_aliases(projection: Projection, trial: Trial, x: Array, signal: Array) -> Trial:
    """Fold each parameter that acts as a frequency below Nyquist's. The phase is fitted again."""
    cycles, amplitudes = periodogram(x, signal)
    padded = np.pad(amplitudes, LINE_WIDTH, constant_values=(np.inf, 0))
    flanks = np.maximum(padded[: -2 * LINE_WIDTH], padded[2 * LINE_WIDTH :])
    present = amplitudes > np.maximum(PRESENT * amplitudes.max(), SHARP * flanks)
    rate = (np.unique(x).size - 1) / (np.ptp(x) or 1)
    for j in projection.nonlinear:
        for frequency, value in foldings(trial.parameters[j], rate):
            point = moved(trial.parameters, j, value)
            if not (present[np.abs(cycles - frequency).argmin()] and projection.allows(point)):
                continue
            folded = projection.polish(projection.fit(point), projection.box)
            if folded.cost <= (1 + POLISH_FTOL) * trial.cost:
                trial = folded
                break
    return trial


def foldings(value: float, rate: float) -> Iterator[tuple[float, float]]:
    """Read a value as cycles, radians and a period, and fold those readings that are aliased.

    Each comes as the frequency that samples at this rate show, and the value that goes with it.
    """
    for turn, power in ((1, 1), (2 * np.pi, 1), (1, -1)):
        if rate / 2 < abs(frequency := (value / turn) ** power) < np.inf:
            folded = abs(frequency - rate * np.rint(frequency / rate))
            yield folded, turn * folded**power
