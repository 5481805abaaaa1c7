"""The flat directions, as a basis and in words."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from cqnam._checks import Array
from cqnam_core.examine import leading_terms, simplest

NEGLIGIBLE = 2e-3  # a variable's share of a direction, in its own units, that is not worth a word
MOST_DIRECTIONS = 6  # to spell out one by one
MOST_TERMS = 6
# A kernel is a sparse array if it has more rows and more columns than these, and few entries.
DENSE_ROWS = 1000
DENSE_COLUMNS = 24


class Columns(NamedTuple):
    """A basis whose columns each lie in one block of the n variables. Blocks do not overlap.

    Column j has `entries[:, j]` in `rows[:, j]`, and a short block is padded with entries of zero.
    With no `rows` there is one block, of all the variables.
    """

    n: int
    rows: Any
    entries: Array

    def part(self, columns: slice) -> "Columns":
        rows = None if self.rows is None else self.rows[:, columns]
        return Columns(self.n, rows, self.entries[:, columns])

    def dense(self) -> Array:
        if self.rows is None:
            return self.entries
        matrix, kept = np.zeros((self.n, self.rows.shape[1]), order="F"), self.entries != 0
        matrix[self.rows[kept], np.nonzero(kept)[1]] = self.entries[kept]
        return matrix

    def matrix(self) -> Any:
        height, k = self.entries.shape
        if self.n <= DENSE_ROWS or k <= DENSE_COLUMNS or 2 * height >= self.n:
            return self.dense()
        from scipy.sparse import csc_array

        kept = self.entries != 0
        return csc_array((self.entries[kept], (self.rows[kept], np.nonzero(kept)[1])), (self.n, k))

    def shares(self) -> Array:
        """The square of each variable's part in all the columns."""
        if self.rows is None:
            return np.asarray(np.einsum("ij,ij->i", self.entries, self.entries))
        return np.asarray(np.bincount(self.rows.ravel(), self.entries.ravel() ** 2), float)

    def in_user_units(self, units: Array) -> "Columns":
        """An orthonormal basis in x of the span of these, which are orthonormal in x / units."""
        if units.min() == units.max():
            return self
        if self.rows is None:
            return Columns(self.n, None, orthonormal(self.entries[None], units[None])[0])
        _, first, block = np.unique(self.rows[0], return_index=True, return_inverse=True)
        order = np.argsort(block, kind="stable")
        place = np.empty_like(block)  # of each column among those of its block
        place[order] = np.arange(len(block)) - np.searchsorted(block[order], block[order])
        stack = np.zeros((len(first), len(self.rows), place.max() + 1))
        stack[block, :, place] = self.entries.T
        weights = units[self.rows[:, first].T] * stack.any(axis=2)
        return Columns(self.n, self.rows, orthonormal(stack, weights)[block, :, place].T)


def columns_of(basis: Any) -> Columns:
    """A view's basis is an array, or the fields of `Columns`."""
    return Columns(*basis) if isinstance(basis, tuple) else Columns(len(basis), None, basis)


def orthonormal(bases: Array, weights: Array) -> Array:
    """Orthonormal bases of the spans of a stack of bases, once their rows are weighted."""
    bases = weights[..., None] * bases
    if bases.shape[2] == 1:
        bases /= np.abs(bases).max(axis=1, keepdims=True)
        bases /= np.sqrt((bases * bases).sum(axis=1, keepdims=True))
        return bases
    # Householder's QR keeps small rows if they come last.
    order = np.arange(len(bases))[:, None], np.argsort(-weights, axis=1, kind="stable")
    bases[order] = np.linalg.qr(bases[order])[0]
    return bases


def projection(kernel: Any, scales: Array, v: Array) -> Array:
    """The part of v in the kernel, where v and the projection are in x / scales."""
    if isinstance(kernel, np.ndarray):
        flat = np.linalg.qr(kernel / scales[:, None])[0]
        weights = flat.T @ v
    else:
        from scipy.sparse.linalg import spsolve

        flat = kernel.multiply(1 / scales[:, None]).tocsc()
        weights = spsolve((flat.T @ flat).tocsc(), flat.T @ v)
    return np.asarray(flat @ weights)


def name_of(i: int, names: Sequence[str] | None) -> str:
    return f"x[{i}]" if names is None else names[i]


def combination(row: Array, units: Array, names: Sequence[str] | None) -> str:
    """One direction as a sum, such as "x[0] - 0.5 x[2]"."""
    spelled, count = leading_terms(np.ascontiguousarray(row), NEGLIGIBLE, MOST_TERMS)
    weights = [row.item(i) * units.item(i) for i in spelled]
    text = ""
    for i, weight in zip(spelled, weights, strict=True):
        factor = f"{abs(weight / weights[0]):.3g} "
        sign = " - " if (weight < 0) != (weights[0] < 0) else " + "
        text += sign + factor * (factor != "1 ") + name_of(i, names)
    return text[3:] + (f" + ... ({count} terms)" if count > len(spelled) else "")


def clauses(basis: Columns, units: Array, names: Sequence[str] | None, ending: str) -> list[str]:
    k = basis.entries.shape[1]
    if k <= MOST_DIRECTIONS:
        rows = simplest(basis.dense(), NEGLIGIBLE) if k else []
        return [f"{combination(row, units, names)} is {ending}" for row in rows]
    involved = np.flatnonzero(basis.shares() > NEGLIGIBLE**2)
    listed = ", ".join(name_of(i, names) for i in involved[:MOST_TERMS])
    more = f", ... ({len(involved)} variables)" if len(involved) > MOST_TERMS else ""
    return [f"each of {k} directions among {listed}{more} is {ending}"]


def in_words(
    basis: Columns, units: Array, constant: int, names: Sequence[str] | None = None
) -> str:
    """Say the directions of a basis that is orthonormal in x / units.

    Along its last `constant` columns f does not change at all.
    """
    rising = basis.entries.shape[1] - constant
    return "; ".join(
        clauses(basis.part(slice(rising, None)), units, names, "not determined")
        + clauses(basis.part(slice(rising)), units, names, "not determined by the curvature")
    )
