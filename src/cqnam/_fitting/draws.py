"""Starting values drawn from the scales of the data.

Nothing says what a parameter means. So each draw gives it a *role*, such as a position on x or a
rate, and then a value that suits the role and the data.
"""

from collections.abc import Iterator

import numpy as np

from cqnam._checks import Array

POOL = 128  # values that are kept ready in each role
OVERSAMPLING = 4  # of the periodogram, which puts several values on each of its peaks
WILD_DECADES = 12  # either side of 1

Role = tuple[float, Array]  # how often parameters have it, and a pool of values


def tame_roles(coordinates: list[Array], rng: np.random.Generator) -> Iterator[Role]:
    """Pure numbers and slow rates, which make no differential equation stiff or unstable."""
    yield 1, log_uniform(0.1, 3, rng)
    for x in coordinates:
        yield 1 / len(coordinates), log_uniform(0.5, 30, rng) / (np.ptp(x) or 1)


def data_roles(
    coordinates: list[Array], y: Array, misfit: Array, rng: np.random.Generator
) -> Iterator[Role]:
    """The roles that the data suggest. Positions and frequencies are those of the `misfit`."""
    yield 2, signed(log_uniform(0.2, 6, rng), 0.2, rng)
    for x in coordinates:
        for weight, values in roles_along(x, misfit, rng):
            yield weight / len(coordinates), values
    heights = rng.choice(y, POOL) * log_uniform(0.5, 2, rng)
    slopes = heights / widths_of(coordinates[0], rng)
    for values in (heights, 1 / heights, np.log(np.abs(heights)), slopes, 1 / slopes):
        yield 0.15, values


def wild_role(rng: np.random.Generator) -> Role:
    """Any size at all, for a model that has units or constants of its own."""
    return 1, signed(log_uniform(10.0**-WILD_DECADES, 10.0**WILD_DECADES, rng), 0.2, rng)


def roles_along(x: Array, misfit: Array, rng: np.random.Generator) -> Iterator[Role]:
    misfit = misfit / (np.abs(misfit).max() or 1)
    positions = np.where(
        rng.random(POOL) < 0.7, pick(x, misfit**2, rng), rng.uniform(x.min(), x.max(), POOL)
    )
    widths, sizes = widths_of(x, rng), np.abs(rng.choice(x, POOL)) * log_uniform(0.3, 30, rng)
    beyond = np.where(rng.random(POOL) < 0.5, x.min() - widths, x.max() + widths)
    yield 2, signed(positions, 0.05, rng)
    yield 2, signed(widths, 0.05, rng)
    yield 1.5, signed(1 / widths, 0.2, rng)
    yield 0.4, signed(beyond, 0.3, rng)
    for values in (widths**2, widths**-2, sizes, 1 / sizes):
        yield 0.2, signed(values, 0.2, rng)
    cycles, amplitudes = periodogram(x, misfit)
    cycles = pick(cycles, amplitudes**4, rng)
    for values in (cycles, 2 * np.pi * cycles, 1 / cycles):
        yield 0.5, values


def widths_of(x: Array, rng: np.random.Generator) -> Array:
    """Lengths from the finer spacings of x to its span."""
    spacings = np.diff(np.unique(x))
    if not spacings.size:
        return np.ones(POOL)
    return log_uniform(min(np.quantile(spacings, 0.25), np.ptp(x) / 30), np.ptp(x), rng)


def periodogram(x: Array, signal: Array) -> tuple[Array, Array]:
    """Frequencies up to Nyquist's, in cycles per unit of x, and the amplitude at each."""
    steps, span = max(np.unique(x).size - 1, 1), np.ptp(x) or 1
    cells = np.rint((x - x.min()) / span * OVERSAMPLING * steps).astype(int)
    gridded = np.bincount(cells, signal - signal.mean())
    spectrum = np.fft.rfft(gridded, OVERSAMPLING**2 * steps)[1 : OVERSAMPLING * steps // 2]
    return np.arange(1, spectrum.size + 1) / (OVERSAMPLING * span), np.abs(spectrum)


def pick(values: Array, weights: Array, rng: np.random.Generator) -> Array:
    total = weights.sum()
    return rng.choice(values, POOL, p=weights / total if 0 < total < np.inf else None)


def log_uniform(low: float, high: float, rng: np.random.Generator) -> Array:
    return np.exp(rng.uniform(np.log(low), np.log(high), POOL))


def signed(values: Array, negative_share: float, rng: np.random.Generator) -> Array:
    return np.where(rng.random(POOL) < negative_share, -values, values)


def bounded_role(lower: float, upper: float, others: Array, rng: np.random.Generator) -> Role:
    """Values that the bounds suggest: between two, or beyond one by the sizes of the `others`."""
    if np.isfinite(upper - lower):
        spread = np.where(rng.random(POOL) < 0.7, rng.random(POOL), log_uniform(1e-4, 1, rng))
        return 3, lower + (upper - lower) * spread
    distances = np.abs(rng.choice(others, POOL))
    return 0.5, lower + distances if np.isfinite(lower) else upper - distances


class Urn:
    """Values for one parameter, each with the chance of its role.

    It learns: the roles of the values in good draws become likelier.
    """

    def __init__(
        self, roles: list[Role], lower: float, upper: float, rng: np.random.Generator
    ) -> None:
        if np.isfinite(lower) or np.isfinite(upper):
            roles = [bounded_role(lower, upper, roles[0][1], rng), *roles]
        values = np.concatenate([pool for _, pool in roles])
        allowed = (lower < values) & (values < upper)
        self.values, self.rng = values[allowed], rng
        self.roles = np.repeat(np.arange(len(roles)), POOL)[allowed]
        self.prior = np.array([weight for weight, _ in roles])[self.roles]
        self.prior /= self.prior.sum()

    def draw(self, count: int, liked: Array | None = None) -> Array:
        chances = self.prior
        if liked is not None and liked.size:
            near = np.abs(self.values - liked[:, None]) <= 0.3 * np.abs(liked[:, None])
            support = near * self.prior
            support /= support.sum(axis=1, keepdims=True) + 1e-300
            mass = np.bincount(self.roles, self.prior)
            learnt = np.bincount(self.roles, support.sum(axis=0))
            chances = self.prior * (0.3 + 0.7 * learnt[self.roles] / mass[self.roles] / liked.size)
        return self.rng.choice(self.values, count, p=chances / chances.sum())
