"""The flat directions, as a basis and in words."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from cqnam._checks import Array

NEGLIGIBLE = 2e-3  # a variable's share of a direction, in its own units, that is not worth a word
MOST_DIRECTIONS = 6  # to spell out one by one
MOST_TERMS = 6
# A kernel is a sparse array if it has more rows and more columns than these, and few entries.
DENSE_ROWS = 1000
DENSE_COLUMNS = 24


class BlockColumns(NamedTuple):
    """Columns that each lie in one block of variables. Blocks do not overlap.

    Column j has `entries[:, j]` in `rows[:, j]`. A short block is padded with entries of zero.
    """

    n: int
    rows: Any
    entries: Array

    def matrix(self) -> Any:
        k, kept = self.rows.shape[1], self.entries != 0
        places = self.rows[kept], np.nonzero(kept)[1]
        if self.n > DENSE_ROWS and k > DENSE_COLUMNS and 2 * len(self.rows) < self.n:
            from scipy.sparse import csc_array

            return csc_array((self.entries[kept], places), shape=(self.n, k))
        matrix = np.zeros((self.n, k), order="F")
        matrix[places] = self.entries[kept]
        return matrix

    def in_user_units(self, units: Array) -> "BlockColumns":
        """As the function of that name, for all blocks at once."""
        _, first, block = np.unique(self.rows[0], return_index=True, return_inverse=True)
        order = np.argsort(block, kind="stable")
        place = np.empty_like(block)  # of each column among those of its block
        place[order] = np.arange(len(block)) - np.searchsorted(block[order], block[order])
        stack = np.zeros((len(first), len(self.rows), place.max() + 1))
        stack[block, :, place] = self.entries.T
        weights = units[self.rows[:, first].T] * stack.any(axis=2)
        return self._replace(entries=orthonormal(stack, weights)[block, :, place].T)


def orthonormal(bases: Array, weights: Array) -> Array:
    """Orthonormal bases of the spans of a stack of bases, once their rows are weighted."""
    # Householder's QR keeps small rows if they come last.
    order = np.argsort(-weights, axis=1, kind="stable")[..., None]
    factors = np.linalg.qr(np.take_along_axis(weights[..., None] * bases, order, axis=1))[0]
    np.put_along_axis(result := np.empty_like(bases), order, factors, axis=1)
    return result


def as_matrix(basis: Any) -> Any:
    """A basis from the core, which is an array or the fields of `BlockColumns`."""
    return BlockColumns(*basis).matrix() if isinstance(basis, tuple) else basis


def in_user_units(basis: Any, units: Array) -> Any:
    """An orthonormal basis in x of the span of one from the core, which is so in x / units."""
    if isinstance(basis, tuple):
        return BlockColumns(*basis).in_user_units(units).matrix()
    return orthonormal(basis[None], units[None])[0]


def projection(kernel: Any, scales: Array, v: Array) -> Array:
    """The part of v in the kernel, where v and the projection are in x / scales."""
    if isinstance(kernel, np.ndarray):
        flat = np.linalg.qr(kernel / scales[:, None])[0]
        return flat @ (flat.T @ v)
    from scipy.sparse.linalg import spsolve

    flat = kernel.multiply(1 / scales[:, None]).tocsc()
    return flat @ spsolve((flat.T @ flat).tocsc(), flat.T @ v)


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


def clauses(basis: Any, units: Array, names: Sequence[str] | None, ending: str) -> list[str]:
    if basis.shape[1] <= MOST_DIRECTIONS:
        rows = simplest(basis if isinstance(basis, np.ndarray) else basis.toarray())
        return [f"{combination(row, units, names)} is {ending}" for row in rows]
    involved = np.flatnonzero((basis * basis).sum(axis=1) > NEGLIGIBLE**2)
    listed = ", ".join(name_of(i, names) for i in involved[:MOST_TERMS])
    more = f", ... ({len(involved)} variables)" if len(involved) > MOST_TERMS else ""
    return [f"each of {basis.shape[1]} directions among {listed}{more} is {ending}"]


def in_words(basis: Any, units: Array, constant: int, names: Sequence[str] | None = None) -> str:
    """Say the directions of a basis that is orthonormal in x / units.

    Along its last `constant` columns f does not change at all.
    """
    rising = basis.shape[1] - constant
    return "; ".join(
        clauses(basis[:, rising:], units, names, "not determined")
        + clauses(basis[:, :rising], units, names, "not determined by the curvature")
    )
