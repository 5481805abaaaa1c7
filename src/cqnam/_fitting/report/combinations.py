"""Which sums and products of undetermined parameters the data do determine.

The kernel gives each to first order, as a sum and as a product of powers alike. A second point on
the ridge of best fits tells which of the two stays constant.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from cqnam._checks import Array
from cqnam._fitting.likelihoods.base import Likelihood, sizes_of
from cqnam._fitting.profiles.path import Path
from cqnam._fitting.profiles.quantity import Quantity
from cqnam_core.examine import simplest

MOST_INVOLVED = 12  # parameters; more are only listed
ALONG_THE_RIDGE = 0.3  # of the parameters' sizes
ON_THE_RIDGE = 0.3  # the greatest rise there, which leaves room for a simulator's error
CONSTANT = 0.02  # a combination's change over that of its terms
NEGLIGIBLE = 0.01  # a term, beside the greatest
MULTIPLES = (1, 2, 3, 4)  # by which weights may become whole numbers


class Combination(NamedTuple):
    text: str
    value: float
    error: float


def combinations(likelihood: Likelihood) -> list[Combination]:
    """Those that could be put in words."""
    estimate, x = likelihood.estimate, likelihood.estimate.result["x"]
    involved = np.flatnonzero(estimate.undetermined)
    if not (estimate.flat.shape[1] < involved.size <= MOST_INVOLVED and estimate.flat.size):
        return []
    sizes = sizes_of(x, estimate.lengths)
    if (there := second_point(likelihood, sizes)) is None:
        return []
    names = [likelihood.parameters.names[j] for j in involved]
    x, there, sizes = x[involved], there[involved], sizes[involved]
    flat, factor = estimate.flat[involved], estimate.factor[involved]

    found, gradients = [], np.empty((0, involved.size))
    for combination, gradient in candidates(names, x, there, sizes, flat):
        more = np.vstack([gradients, gradient * sizes / np.abs(gradient * sizes).max()])
        if np.linalg.matrix_rank(more, 10 * NEGLIGIBLE) == len(more) <= x.size - flat.shape[1]:
            found.append(combination._replace(error=float(np.linalg.norm(gradient @ factor))))
            gradients = more
    return found


def second_point(likelihood: Likelihood, sizes: Array) -> Array | None:
    """A point some way along a mixture of all the flat directions, if it fits as well."""
    if not likelihood.has_errors() or not (
        model := likelihood.expand(likelihood.estimate.result["x"], None)
    ):
        return None
    flat = np.linalg.qr(likelihood.estimate.flat / sizes[:, None])[0]
    mixture = flat @ np.linspace(1, 0.6, flat.shape[1])
    weights = mixture / sizes * np.abs(mixture).max() / (mixture @ mixture)
    path = Path(likelihood, Quantity("the ridge", lambda x: weights @ x), model)
    for distance in (ALONG_THE_RIDGE, -ALONG_THE_RIDGE):
        point = path.point(path.centre.t + distance, path.centre, 0)
        if point.model and point.rise < ON_THE_RIDGE and abs(point.t - path.centre.t) > 0.1:
            return point.model.x
    return None


def candidates(
    names: list[str], x: Array, there: Array, sizes: Array, flat: Array
) -> Iterator[tuple[Combination, Array]]:
    """The products and then the sums that are the same at x and `there`, with their gradients."""
    with np.errstate(all="ignore"):
        changes = np.log(there / x)
    for row in across(flat, np.where(x, x, sizes)):
        used = row != 0
        if (powers := simplest_constant(row[used], changes[used])) is not None:
            value = float(
                np.prod(x[used] ** powers if is_whole(powers) else abs(x[used]) ** powers)
            )
            gradient = np.zeros(x.size)
            gradient[used] = value * powers / x[used]
            yield Combination(product(np.compress(used, names), powers), value, np.nan), gradient
    for row in across(flat, sizes):
        used = row != 0
        if (weights := simplest_constant((row / sizes)[used], (there - x)[used])) is not None:
            gradient = np.zeros(x.size)
            gradient[used] = weights
            text = total(np.compress(used, names), weights)
            yield Combination(text, float(gradient @ x), np.nan), gradient


def across(flat: Array, units: Array) -> list[Array]:
    """Rows with few entries that span the complement of the flat directions, in x / units."""
    rest = np.linalg.svd(flat / units[:, None])[0][:, flat.shape[1] :]
    rows = simplest(rest, NEGLIGIBLE)
    return [np.where(np.abs(row) > NEGLIGIBLE * np.abs(row).max(), row, 0) for row in rows]


def simplest_constant(weights: Array, changes: Array) -> Array | None:
    """The weights, as whole numbers if they can be, under which the changes cancel."""
    weights = weights / weights[0]
    wholes = (np.round(weights * multiple) for multiple in MULTIPLES)
    near = (each for each in wholes if np.allclose(each / each[0], weights, NEGLIGIBLE, 0))
    for choice in (*near, weights):
        if abs(choice @ changes) < CONSTANT * (np.abs(choice) @ np.abs(changes)):
            return np.asarray(choice)
    return None


def is_whole(numbers: Array) -> bool:
    return bool(np.all(numbers == np.round(numbers)))


def product(names: np.ndarray, powers: Array) -> str:
    """Such as "a*b**2/c"."""
    factors = [
        ("*" if power > 0 else "/", name + (f"**{abs(power):.4g}" if abs(power) != 1 else ""))
        for name, power in zip(names, powers, strict=True)
    ]
    return "".join(sign + text for sign, text in sorted(factors, key=lambda each: each[0]))[1:]


def total(names: np.ndarray, weights: Array) -> str:
    """Such as "a + 2*b"."""
    return "".join(
        (" + " if weight > 0 else " - ") + f"{abs(weight):.4g}*" * bool(abs(weight) != 1) + name
        for name, weight in zip(names, weights, strict=True)
    )[3:]
