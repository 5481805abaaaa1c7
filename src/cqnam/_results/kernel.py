"""The flat directions, as a basis and in words."""

from collections.abc import Sequence

import numpy as np

from cqnam._checks import Array

NEGLIGIBLE = 2e-3  # a variable's share of a direction, in its own units, that is not worth a word
MOST_DIRECTIONS = 6  # to spell out one by one
MOST_TERMS = 6


def in_user_units(basis: Array, units: Array) -> Array:
    """An orthonormal basis in x of the span of one that is orthonormal in x / units."""
    if not basis.size or units.min() == units.max():
        return basis
    order = np.argsort(-units, kind="stable")  # Householder's QR keeps small rows if they come last
    kernel = np.empty_like(basis)
    kernel[order] = np.linalg.qr((units[:, None] * basis)[order])[0]
    return kernel


def simplest(basis: Array) -> Array:
    """Rows with the same span as the columns, each with a variable that the others lack."""
    rows = basis.T.copy()
    for i, row in enumerate(rows):
        size = np.abs(row)
        pivot = np.argmax(size > 0.5 * size.max())
        row /= row[pivot]
        others = np.arange(len(rows)) != i
        rows[others] -= np.outer(rows[others, pivot], row)
    return rows[np.argsort(np.argmax(np.abs(rows) > NEGLIGIBLE, axis=1), kind="stable")]


def name_of(i: int, names: Sequence[str] | None) -> str:
    return f"x[{i}]" if names is None else names[i]


def combination(row: Array, units: Array, names: Sequence[str] | None) -> str:
    """One direction as a sum, such as "x[0] - 0.5 x[2]"."""
    size = np.abs(row)
    involved = np.flatnonzero(size > NEGLIGIBLE * size.max())
    spelled = np.sort(involved[np.argsort(-size[involved], kind="stable")[:MOST_TERMS]])
    weights = row[spelled] * units[spelled]
    text = ""
    for i, weight in zip(spelled, weights / weights[0], strict=True):
        factor = f"{abs(weight):.3g} "
        text += (" - " if weight < 0 else " + ") + factor * (factor != "1 ") + name_of(i, names)
    return text[3:] + (f" + ... ({len(involved)} terms)" if len(involved) > len(spelled) else "")


def clauses(basis: Array, units: Array, names: Sequence[str] | None, ending: str) -> list[str]:
    if basis.shape[1] <= MOST_DIRECTIONS:
        return [f"{combination(row, units, names)} is {ending}" for row in simplest(basis)]
    involved = np.flatnonzero(np.linalg.norm(basis, axis=1) > NEGLIGIBLE)
    listed = ", ".join(name_of(i, names) for i in involved[:MOST_TERMS])
    more = f", ... ({len(involved)} variables)" if len(involved) > MOST_TERMS else ""
    return [f"each of {basis.shape[1]} directions among {listed}{more} is {ending}"]


def in_words(basis: Array, units: Array, constant: int, names: Sequence[str] | None = None) -> str:
    """Say the directions of a basis that is orthonormal in x / units.

    Along its last `constant` columns f does not change at all.
    """
    rising = basis.shape[1] - constant
    return "; ".join(
        clauses(basis[:, rising:], units, names, "not determined")
        + clauses(basis[:, :rising], units, names, "not determined by the curvature")
    )
