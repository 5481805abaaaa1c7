"""Pieces that many formulas share. All take complex arguments."""

from typing import Any

import numpy as np

from cqnam._checks import Array


def squares(terms: Array) -> float:
    """The sum of squares, with no complex conjugate."""
    total: float = terms.dot(terms)
    return total


def cube(terms: Array) -> Array:
    return terms * terms * terms  # many times faster than a power


def from_blocks(*rows: Array) -> Array:
    """The inverse of `Family.blocks`."""
    return np.array(rows).ravel(order="F")


def columns(*entries: Any) -> Array:
    """A matrix with these columns, of which some may be constants."""
    return np.array(np.broadcast_arrays(*entries)).T


def tridiagonal(diagonal: Array, beside: Array) -> Array:
    """A dense symmetric matrix."""
    return np.diag(diagonal) + np.diag(beside, 1) + np.diag(beside, -1)


def neighbours(x: Array) -> tuple[Array, Array]:
    """xᵢ₋₁ and xᵢ₊₁ for every i, with zeros beyond the ends."""
    padded = np.concatenate([[0], x, [0]])
    return padded[:-2], padded[2:]


def product_gradient(x: Array) -> Array:
    """The gradient of Π xᵢ along the last axis. It has no division, so x may hold zeros."""
    before, after = np.ones_like(x), np.ones_like(x)
    before[..., 1:] = np.cumprod(x[..., :-1], axis=-1)
    after[..., -2::-1] = np.cumprod(x[..., :0:-1], axis=-1)
    return before * after


def product_hessian(x: Array) -> Array:
    """The Hessian of Π xᵢ along the last axis."""
    diagonal = np.eye(x.shape[-1], dtype=bool)
    return np.where(diagonal, 0, product_gradient(np.where(diagonal, 1, x[..., None, :])))


def symmetrised(matrix: Array) -> Array:
    """The mean of a matrix and its transpose, which rounding may have made differ."""
    return (matrix + matrix.mT) / 2
