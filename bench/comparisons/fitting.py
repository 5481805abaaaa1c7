"""`curve_fit` and `least_squares`, each beside SciPy's."""

from collections.abc import Callable
from functools import cache, partial
from typing import Any
from unittest.mock import Mock

import numpy as np
import scipy.optimize
import scipy.sparse

import cqnam
from comparisons.race import OURS, Array, Comparison, Outcome, Race

LIBRARIES: dict[str, Any] = {OURS: cqnam, "SciPy": scipy.optimize}
POINTS = 200


def peak(t: Array, height: float, centre: float, width: float, floor: float) -> Array:
    return height * np.exp(-0.5 * ((t - centre) / width) ** 2) + floor


def ringing(t: Array, amplitude: float, rate: float, frequency: float, floor: float) -> Array:
    return amplitude * np.exp(-rate * t) * np.cos(frequency * t) + floor


def two_decays(t: Array, a: float, fast: float, b: float, slow: float) -> Array:
    return a * np.exp(-fast * t) + b * np.exp(-slow * t)


def hill(t: Array, top: float, half: float) -> Array:
    return top * t**2 / (half**2 + t**2)


def doublet(t: Array, *parameters: float) -> Array:
    """Two Lorentzian lines, each with its height, centre and width, on a sloping floor."""
    a, a_centre, a_width, b, b_centre, b_width, floor, slope = parameters
    lines = a / (1 + ((t - a_centre) / a_width) ** 2) + b / (1 + ((t - b_centre) / b_width) ** 2)
    return lines + floor + slope * t


# Each model's true parameters, and its start.
MODELS: dict[str, tuple[Callable[..., Array], list[float], list[float]]] = {
    "saturation": (hill, [3, 1.2], [2, 2]),
    "peak": (peak, [3, 2, 0.4, 1], [2, 1.8, 0.6, 0.5]),
    "ringing": (ringing, [3, 0.7, 4, 1], [2, 1, 3.7, 0.5]),
    "two decays": (two_decays, [3, 3, 1, 0.4], [2, 2, 2, 0.2]),
    "doublet": (
        doublet,
        [3, 1.5, 0.2, 2, 2.5, 0.3, 1, 0.4],
        [2, 1.4, 0.3, 2.5, 2.6, 0.2, 0.5, 0.5],
    ),
}


def measurements(name: str, points: int) -> tuple[Array, Array]:
    model, truth, _ = MODELS[name]
    t = np.linspace(0, 4, points)
    return t, model(t, *truth) + 0.01 * np.random.default_rng(0).standard_normal(points)


def is_near_truth(name: str, parameters: Array) -> bool:
    return np.allclose(parameters, MODELS[name][1], rtol=0.05)


def curve_race(name: str, points: int) -> Race:
    model, _, start = MODELS[name]
    data = measurements(name, points)

    def run(who: str) -> tuple[str, Array]:
        return who, LIBRARIES[who].curve_fit(model, *data, start)[0]

    @cache
    def calls(who: str) -> int:
        """They are counted in a run of their own, which is not timed."""
        counted = Mock(side_effect=model)
        LIBRARIES[who].curve_fit(counted, *data, start)
        return counted.call_count

    return Race(
        f"{name}, {points:,} points",
        {who: partial(run, who) for who in LIBRARIES},
        lambda fit: Outcome(is_near_truth(name, fit[1]), calls(fit[0])),
    )


def squares_runs(*arguments: Any, **options: Any) -> dict[str, Callable[[], Any]]:
    return {
        who: partial(library.least_squares, *arguments, **options)
        for who, library in LIBRARIES.items()
    }


def peak_race(kind: str, **options: Any) -> Race:
    t, y = measurements("peak", POINTS)
    runs = squares_runs(lambda p: peak(t, *p) - y, MODELS["peak"][2], **options)
    return Race(kind, runs, lambda fit: Outcome(fit.success and is_near_truth("peak", fit.x)))


def sparse_race(n: int) -> Race:
    def broyden(x: Array) -> Array:
        padded = np.pad(x, 1)
        return (3 - 2 * x) * x + 1 - padded[:-2] - 2 * padded[2:]

    pattern = scipy.sparse.diags_array([1.0] * 3, offsets=[-1, 0, 1], shape=(n, n))
    runs = squares_runs(broyden, -np.ones(n), jac_sparsity=pattern, gtol=1e-8)
    return Race(f"sparse, n = {n:,}", runs, lambda fit: Outcome(fit.cost < 1e-12))


CURVE_FIT = Comparison(
    "`curve_fit`",
    """The whole default call, covariance included, for models of two to eight parameters on noisy
    data. Each fit must come within 5% of the parameters that made the data.""",
    lambda quick: [
        *(curve_race(name, POINTS) for name in MODELS),
        curve_race("peak", 10**4 if quick else 10**6),
    ],
)
LEAST_SQUARES = Comparison(
    "`least_squares`",
    f"""The peak on {POINTS} points: plain, with a bound that is reached, and with the loss
    `soft_l1`. The sparse problem is Broyden's tridiagonal one, with `jac_sparsity` and
    `gtol=1e-8`. No derivatives are given. Calls are not shown, since SciPy does not count those
    for differences.""",
    lambda quick: [
        peak_race("plain"),
        peak_race("bounded", bounds=(0, 2.9)),
        peak_race("robust", loss="soft_l1"),
        sparse_race(300 if quick else 10_000),
    ],
)
