"""`root`, beside SciPy's."""

from collections.abc import Callable
from functools import partial

import numpy as np

from comparisons.fitting import LIBRARIES
from comparisons.race import Array, Comparison, Outcome, Race


def equilibrium(x: Array) -> Array:
    """The concentrations of A, B and AB, from two totals and the law of mass action."""
    return np.array([x[0] + x[2] - 1, x[1] + x[2] - 2, 5 * x[0] * x[1] - x[2]])


def bratu(u: Array) -> Array:
    return np.diff(np.pad(u, 1), 2) + 2 * np.exp(u) / (u.size + 1) ** 2


def chandrasekhar(h: Array) -> Array:
    """His H-equation of radiative transfer, with the albedo 0.9, by the midpoint rule."""
    mu = (np.arange(h.size) + 0.5) / h.size
    return h - 1 / (1 - 0.45 * (mu[:, None] / (mu[:, None] + mu)) @ h / h.size)


def root_race(name: str, fun: Callable[[Array], Array], start: Array) -> Race:
    runs = {who: partial(library.root, fun, start) for who, library in LIBRARIES.items()}
    return Race(name, runs, lambda end: Outcome(np.abs(end.fun).max() < 1e-8, end.nfev))


ROOT = Comparison(
    "`root`",
    """The whole default call with no Jacobian, beside SciPy's `hybr`, at regular roots. No residual
    may be above 1e-8.""",
    lambda quick: [
        root_race("equilibrium, n = 3", equilibrium, np.ones(3)),
        root_race("H-equation, n = 20", chandrasekhar, np.ones(20)),
        root_race(f"Bratu, n = {30 if quick else 300}", bratu, np.zeros(30 if quick else 300)),
    ],
)
