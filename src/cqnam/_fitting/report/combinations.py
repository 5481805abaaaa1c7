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
ALONG_THE_RIDGE = (0.3, -0.3, 0.1, -0.1)  # moves to try, as shares of the parameters' sizes
ON_THE_RIDGE = 0.3  # the greatest rise there, which leaves room for a simulator's error
# A combination is constant if it changes by less than the first share of its terms' changes, and by
# less than the second share of its error, apart from rounding.
CONSTANT, WITHIN_ERROR, ROUNDED = 0.02, 0.5, 1e-6
NEGLIGIBLE = 0.01  # a term, beside the greatest
INDEPENDENT = 0.01  # the least singular value of the combinations' gradients
MULTIPLES, NEARLY = (1, 2, 3, 4), 0.02  # by which weights may become whole numbers, and how nearly


class Combination(NamedTuple):
    text: str
    value: float
    error: float


class Form(NamedTuple):
    """A product of powers, or a weighted sum."""

    is_product: bool
    weights: Array

    def is_whole(self) -> bool:
        return bool(np.all(self.weights == np.round(self.weights)))

    def at(self, x: Array) -> float:
        if not self.is_product:
            return float(self.weights @ x)
        return float(np.prod((x if self.is_whole() else np.abs(x)) ** self.weights))

    def gradient(self, x: Array) -> Array:
        if not self.is_product:
            return self.weights
        return self.at(x) * self.weights / np.where(self.weights, x, 1)

    def text(self, names: list[str]) -> str:
        """Such as "a*b**2/c" or "a + 2*b"."""
        terms = [(name, weight) for name, weight in zip(names, self.weights, strict=True) if weight]
        text = ""
        if self.is_product:
            for name, power in sorted(terms, key=lambda term: term[1] < 0):
                text += "*/"[int(power < 0)] + name + f"**{abs(power):.4g}" * int(abs(power) != 1)
            return text[1:]
        for name, weight in terms:
            text += (
                f" {'+-'[int(weight < 0)]} " + f"{abs(weight):.4g}*" * int(abs(weight) != 1) + name
            )
        return text[3:]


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
    x, there, lengths = x[involved], there[involved], estimate.lengths[involved]
    flat, factor = estimate.flat[involved], estimate.factor[involved]

    found, rows = [], np.empty((0, involved.size))
    for form in sorted(forms(x, flat, lengths), key=lambda form: not form.is_whole()):
        gradient = form.gradient(x)
        error, change = np.linalg.norm(gradient @ factor), abs(form.at(there) - form.at(x))
        terms = np.abs(gradient) @ np.abs(there - x)
        more = np.vstack([rows, gradient * lengths / np.abs(gradient * lengths).max()])
        is_new = np.linalg.matrix_rank(more, INDEPENDENT) == len(more) <= x.size - flat.shape[1]
        if is_new and change < min(CONSTANT * terms, WITHIN_ERROR * error + ROUNDED * terms):
            found.append(Combination(form.text(names), form.at(x), float(error)))
            rows = more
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
    for distance in ALONG_THE_RIDGE:
        point = path.point(path.centre.t + distance, path.centre, 0)
        if point.model and point.rise < ON_THE_RIDGE and (point.t - path.centre.t) / distance > 0.5:
            step = path.step(point.model, point.t)
            return point.model.x if step is None else step.x
    return None


def forms(x: Array, flat: Array, lengths: Array) -> Iterator[Form]:
    """The products and the sums that the flat directions leave alone, to first order.

    Each comes with whole weights too, if it has nearly those.
    """
    rest = np.linalg.svd(flat / lengths[:, None])[0][:, flat.shape[1] :]
    for row in simplest(rest, NEGLIGIBLE):
        slopes = np.where(np.abs(row) > NEGLIGIBLE * np.abs(row).max(), row, 0) / lengths
        for is_product, weights in ((True, slopes * x), (False, slopes)):
            if np.count_nonzero(weights) < np.count_nonzero(slopes):
                continue
            weights = weights / weights[np.flatnonzero(weights)[0]]
            for multiple in MULTIPLES:
                if np.allclose(
                    whole := np.round(multiple * weights), multiple * weights, NEARLY, 0
                ):
                    yield Form(is_product, whole)
                    break
            yield Form(is_product, weights)
