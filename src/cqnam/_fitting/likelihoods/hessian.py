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
# Probes, in standard errors. The wide one serves at a kink, a jump or in loud noise.
SHORT, WIDE = 5e-3, 0.5
# The curvature over a probe is compared with that over one four times as long. It is taken if they
# agree to the first share. Otherwise the best of some other lengths is, if within the second.
AGREED, ROUGH = 3e-3, 0.2
OTHER_LENGTHS = (4, 1 / 4, 16, 1 / 16, 1 / 64, 1 / 256)
PASSES = 4
WELL_SCALED = 0.05  # another pass is needed while an eigenvalue is less
UNRESOLVED = 1e-10  # an eigenvalue that one pass cannot tell from zero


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

    def factor(self, directions: Array, reach: float) -> tuple[Array, Array]:
        """F, for which FᵀHF = I; and the rest of the directions' span, which does not curve up.

        That includes any direction whose standard error is over `reach` times as long as these.
        """
        basis, rest, is_wide = directions, directions[:, :0], False
        curved = np.zeros(directions.shape[1], bool)
        for done in range(PASSES):
            basis = self.rescaled(basis, reach)
            steps = np.array([WIDE if is_wide else self.step_along(d) for d in basis.T])
            if (rough := np.isnan(steps)).any() and not done:
                is_wide, steps = True, np.full(steps.size, WIDE)
            elif rough.any():  # a soft direction whose curvature is only noise
                rest = np.hstack([rest, basis[:, rough]])
                basis, steps = basis[:, ~rough], steps[~rough]
            if not steps.size:
                return basis, rest
            if not np.isfinite(matrix := self.measure(basis, steps)).all():
                return basis * np.nan, rest
            values, vectors = np.linalg.eigh(matrix)
            sizes = np.maximum(np.abs(values), max(UNRESOLVED, reach**-2))
            basis, curved = basis @ vectors / np.sqrt(sizes), values == sizes
            reach *= np.sqrt(min(sizes.min(), 1))
            if sizes.min() > WELL_SCALED or reach < 2:
                break
        return basis[:, curved], np.hstack([rest, basis[:, ~curved]])

    def rescaled(self, basis: Array, reach: float) -> Array:
        return basis * [self.standard_error(direction, reach) for direction in basis.T]

    def standard_error(self, direction: Array, reach: float) -> float:
        """Along this line, to within a factor of two; or about the reach, if that is less."""
        length, too_long = 1.0, 2 * reach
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
        return length

    def step_along(self, direction: Array) -> float:
        """One that neither noise nor higher derivatives spoil; NaN if there is none."""
        best, least = np.nan, ROUGH
        for step in self.short * np.array([1, *OTHER_LENGTHS]):
            if step > WIDE:
                continue
            short = self.second_difference(step * direction)
            longer = self.second_difference(4 * step * direction) / 16
            if (miss := abs(short / longer - 1) if longer else np.inf) < least:
                best, least = step, miss
            if least < AGREED:
                break
        return best

    def measure(self, basis: Array, steps: Array) -> Array:
        """basisᵀ H basis. A gradient serves only if it gives the values' own diagonal."""
        steps = steps * self.within_bounds(steps * basis)
        moves = steps * basis
        centre = self.centre_for(2 * np.abs(moves).max(axis=1))
        matrix = np.diag([self.second_difference(d, centre) for d in moves.T])
        if self.gradient is not None:
            rows = [self.gradient(centre + d) - self.gradient(centre - d) for d in moves.T]
            products = np.array(rows) @ moves / 2
            if np.allclose(products.diagonal(), matrix.diagonal(), rtol=ROUGH / 4, atol=0):
                return np.asarray((products + products.T) / 2 / np.outer(steps, steps))
        for i, j in zip(*np.tril_indices(len(matrix), -1), strict=True):
            both = self.second_difference(moves[:, i] + moves[:, j], centre)
            matrix[i, j] = matrix[j, i] = (both - matrix[i, i] - matrix[j, j]) / 2
        return matrix / np.outer(steps, steps)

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
