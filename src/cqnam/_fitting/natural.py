"""Of fits that a symmetry of the model makes equal, the one that a person would write down."""

from collections.abc import Iterator

import numpy as np

from cqnam._checks import Array
from cqnam._fitting.draws import periodogram
from cqnam._fitting.linearity import moved
from cqnam._fitting.projection import POLISH_FTOL, Projection, Trial

SAME_COST = 1e-9  # as a share; a change of sign that is a symmetry changes only the rounding
PRESENT = 0.15  # of the periodogram's highest peak, above which the data may hold a frequency


def with_positive_signs(projection: Projection, trial: Trial) -> Trial:
    """Negate each negative parameter if that changes nothing: alone, or with a later one."""
    for place, j in enumerate(projection.nonlinear):
        for partner in projection.nonlinear[place:] if trial.parameters[j] < 0 else ():
            point = moved(trial.parameters, [j, partner], -trial.parameters[[j, partner]])
            if not projection.allows(point):
                continue
            if (mirrored := projection.fit(point)).cost <= (1 + SAME_COST) * trial.cost:
                trial = mirrored
                break
    return trial


def without_aliases(projection: Projection, trial: Trial, x: Array, signal: Array) -> Trial:
    """Fold each parameter that acts as a frequency below Nyquist's. The phase is fitted again."""
    cycles, amplitudes = periodogram(x, signal)
    present = amplitudes > PRESENT * amplitudes.max()
    rate = (np.unique(x).size - 1) / np.ptp(x)
    for j in projection.nonlinear:
        for frequency, value in foldings(trial.parameters[j], rate):
            point = moved(trial.parameters, j, value)
            if not (present[np.abs(cycles - frequency).argmin()] and projection.allows(point)):
                continue
            folded = projection.polish(projection.fit(point))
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
            folded = frequency - rate * np.rint(frequency / rate)
            yield abs(folded), turn * folded**power
