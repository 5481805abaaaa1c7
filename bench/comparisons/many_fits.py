"""`curve_fit_batch` beside a loop over SciPy's `curve_fit`."""

import numpy as np
import scipy.optimize

import cqnam
from comparisons import peers
from comparisons.fitting import MODELS
from comparisons.race import OURS, Array, Comparison, Outcome, Race

ROWS, LOOPED = 10_000, 100  # the loop fits only the first rows
CASES = (("saturation", 12), ("two decays", 40), ("peak", 64), ("peak", 500), ("doublet", 200))
JITTED = (("saturation", 12), ("peak", 64), ("doublet", 200))


def batch_race(name: str, points: int, rows: int, jitted: bool) -> Race:
    model, usual, _ = MODELS[name]
    rng, t = np.random.default_rng(0), np.linspace(0, 4, points)
    truth = usual * rng.uniform(0.9, 1.1, (rows, len(usual)))
    data = model(t, *truth.T[:, :, None]) + 0.02 * rng.standard_normal((rows, points))
    ours = peers.load("Numba").njit(model) if jitted else model
    cqnam.curve_fit_batch(ours, t, data[:1], usual)  # which compiles it

    def batch() -> tuple[Array, Array]:
        fits = cqnam.curve_fit_batch(ours, t, data, usual, progress=False)
        return fits.x, fits.stderr

    def loop() -> tuple[Array, Array]:
        fits = [scipy.optimize.curve_fit(model, t, y, usual) for y in data[:LOOPED]]
        return np.array([x for x, _ in fits]), np.sqrt([cov.diagonal() for _, cov in fits])

    def judge(fits: tuple[Array, Array]) -> Outcome:
        x, stderr = fits
        near = (np.abs(x - truth[: len(x)]) < 5 * stderr).all(axis=1)
        return Outcome(bool(near.mean() > 0.98), solves=len(x))

    title = f"{name}, {points} points" + ", Numba" * jitted
    return Race(title, {OURS: batch, "SciPy": loop}, judge)


def races(quick: bool) -> list[Race]:
    jitted = JITTED if peers.is_installed("Numba") and not quick else ()
    return [
        *(batch_race(*case, LOOPED if quick else ROWS, False) for case in CASES),
        *(batch_race(*case, ROWS, True) for case in jitted),
    ]


CURVE_FIT_BATCH = Comparison(
    "`curve_fit_batch`",
    f"""The time for each of {ROWS:,} fits on one core, errors included, beside a loop over SciPy's
    `curve_fit` with the NumPy model. The rows' parameters lie within 10% of the common start, and
    98% of the fits must come within five standard errors of them.""",
    races,
)
