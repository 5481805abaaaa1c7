"""The Hessian of a likelihood, measured along directions in which it is close to the identity.

Each probe is then a known share of a standard error, whatever the units and the correlations.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from cqnam._checks import Array
from cqnam._input.bounds import Box

RESCALINGS = 30
MOST_GROWTH = 100  # of a direction's length in one rescaling
# Probes, in standard errors. The wide one serves where the short one shows noise, a kink or a jump,
# by differing from it by more than this factor.
SHORT, WIDE = 5e-3, 0.5
DISAGREEMENT = 1.5
PASSES = 4
WELL_SCALED = 0.05  # another pass is needed while an eigenvalue is further from 1 than this factor
FARTHEST = 1e4  # times the length that it came with; a direction that needs more is flat


class Curvature:
    """Second derivatives of `value` at x. `gradient` may be None, and `noise` is that of values."""

    def __init__(
        self,
        value: Callable[[Array], float],
        gradient: Callable[[Array], Any] | None,
        x: Array,
        box: Box,
        noise: float,
    ) -> None:
        self.value, self.gradient, self.x, self.box = value, gradient, x, box
        self.short = min(max(SHORT, 4 * noise**0.25), WIDE)
        self.known = {x.tobytes(): value(x)}

    def factor(self, directions: Array) -> tuple[Array, Array]:
        """F with the span of the directions, for which FᵀHF is diagonal, and that diagonal.

        Its entries are 1, or −1 where the function curves down, or 0 where it does not curve.
        """
        basis, signs = directions, np.empty(0)
        for _ in range(PASSES if directions.size else 0):
            basis = np.column_stack([self.rescaled(column) for column in basis.T])
            matrix, step = self.measure(basis)
            if not np.isfinite(matrix).all():
                return basis, np.full(len(matrix), np.nan)
            values, vectors = np.linalg.eigh(matrix)
            sizes = np.maximum(np.abs(values), (step * SHORT) ** 2)
            basis, signs = basis @ vectors / np.sqrt(sizes), np.trunc(values / sizes)
            if sizes.min() > WELL_SCALED:
                break
        return basis, signs

    def rescaled(self, direction: Array) -> Array:
        """The direction, made a standard error long to within a factor of two."""
        length, too_long = 1.0, FARTHEST
        for _ in range(RESCALINGS):
            bend = abs(self.second_difference(self.short * length * direction)) / self.short**2
            if 0.25 < bend < 4:
                break
            if not bend < 4:
                too_long = length
            change = 1 / np.sqrt(bend) if bend > 0 else MOST_GROWTH if bend == 0 else 0.1
            longer = min(length * min(change, MOST_GROWTH), too_long / 2)
            if 0.9 < longer / length < 1.1:
                break
            length = longer
        return length * direction

    def measure(self, basis: Array) -> tuple[Array, float]:
        """basisᵀ H basis, and the step that it was taken with."""
        step = self.short
        if any(self.is_rough(column) for column in basis.T):
            step = WIDE
        moves = step * self.within_bounds(step * basis) * basis
        scales = np.abs(basis).max(axis=0) / np.abs(moves).max(axis=0)
        centre = self.centre_for(2 * np.abs(moves).max(axis=1))
        if self.gradient is not None:
            rows = [self.gradient(centre + d) - self.gradient(centre - d) for d in moves.T]
            matrix = np.array(rows) @ moves / 2
            matrix = (matrix + matrix.T) / 2
        else:
            matrix = np.diag([self.second_difference(d, centre) for d in moves.T])
            for i, j in zip(*np.tril_indices(len(matrix), -1), strict=True):
                both = self.second_difference(moves[:, i] + moves[:, j], centre)
                matrix[i, j] = matrix[j, i] = (both - matrix[i, i] - matrix[j, j]) / 2
        return matrix * np.outer(scales, scales), step

    def is_rough(self, direction: Array) -> bool:
        """Whether the curvature changes with the probe's length as no smooth function's does."""
        if self.short > WIDE / 4:
            return False
        short = self.second_difference(self.short * direction)
        longer = self.second_difference(4 * self.short * direction) / 16
        return abs(longer - short) > (DISAGREEMENT - 1) * abs(longer)

    def second_difference(self, move: Array, centre: Array | None = None) -> float:
        """moveᵀ H move. Next to a bound, it is taken a little way inside."""
        share = float(self.within_bounds(move[:, None])[0]) if centre is None else 1
        move = share * move
        centre = self.centre_for(np.abs(move)) if centre is None else centre
        ends = self.at(centre + move) + self.at(centre - move)
        return (ends - 2 * self.at(centre)) / share**2

    def within_bounds(self, moves: Array) -> Array:
        """The share of each column that leaves room for a stencil between the bounds."""
        widths = np.where(self.box[0] < self.box[1], self.box[1] - self.box[0], np.inf)
        return np.asarray(1 / np.maximum((4 * np.abs(moves) / widths[:, None]).max(axis=0), 1))

    def centre_for(self, reach: Array) -> Array:
        return np.clip(self.x, self.box[0] + reach, self.box[1] - reach)

    def at(self, x: Array) -> float:
        x = np.clip(x, *self.box)
        if (key := x.tobytes()) not in self.known:
            self.known[key] = self.value(x)
        return self.known[key]
