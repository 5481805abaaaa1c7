"""Problems whose Hessian at the minimiser has a chosen rank."""

from typing import Any

import numpy as np

from cqnam._checks import Array, count, flag, number
from cqnam.problems._family import Family
from cqnam.problems._formulas import squares
from cqnam.problems._problem import Problem

HIGHEST_ORDER = 64  # beyond it the flat terms overflow, or vanish, within the window


def degenerate(
    n: int,
    rank: int,
    order: int = 4,
    *,
    condition: float = 10.0,
    curved: bool = False,
    seed: int = 0,
) -> Problem:
    """A random problem in n variables whose Hessian at the minimiser has this rank.

    It is Σ λᵢ (uᵢ − bᵢ |w|²)² / 2 + Σ wⱼ^order, where u holds `rank` entries of Q (x − x*), w holds
    the rest, and Q is a random orthogonal matrix. A value or a gradient costs O(n log n).

    Parameters
    ----------
    n, rank : int
        The number of variables, and the rank: from 0 to n − 1.
    order : int
        The power with which the function grows along the valley's floor: even, from 4 to 64.
    condition : float
        The nonzero eigenvalues λ are spaced geometrically from 1 to this.
    curved : bool
        Whether the valley bends. If not, b is zero and the problem is convex.
    seed : int
        It fixes Q, b, the minimiser x* and the start.

    >>> from cqnam import minimize
    >>> minimize(**degenerate(6, rank=2, seed=1).arguments()).rank
    2
    """
    n = Degenerate.checked_size(count(1)("n", n))
    rank, order = count(0)("rank", rank), count(4)("order", order)
    if rank >= n:
        raise ValueError(f"rank must be less than n, which is {n}, but it is {rank}")
    if order % 2 or order > HIGHEST_ORDER:
        raise ValueError(f"order must be even and at most {HIGHEST_ORDER}, but it is {order}")
    condition = number(1, 1 / np.finfo(float).eps)("condition", condition)
    curved = flag("curved", curved) and rank > 0
    return Degenerate(n, rank, order, condition, curved, count(0)("seed", seed)).stated()


class Rotation:
    """A random reflection, then a cosine transform with its outputs shuffled.

    The reflection makes it generic when n is small, and the transform mixes every variable when
    n is large. Both methods act on the last axis.
    """

    def __init__(self, n: int, rng: np.random.Generator) -> None:
        normal = rng.standard_normal(n)
        self.normal = normal * np.sqrt(2 / squares(normal))
        self.shuffle = rng.permutation(n)
        self.unshuffle = np.argsort(self.shuffle)

    def reflected(self, x: Array) -> Array:
        image: Array = x - np.multiply.outer(x @ self.normal, self.normal)
        return image

    def forward(self, x: Array) -> Array:
        from scipy.fft import dct

        return dct(self.reflected(x), norm="ortho")[..., self.shuffle]

    def back(self, z: Array) -> Array:
        from scipy.fft import idct

        return self.reflected(idct(z[..., self.unshuffle], norm="ortho"))


class Degenerate(Family):
    """The formulas of `degenerate`."""

    name, source = "degenerate", "cqnam.problems.degenerate"
    least_size = 1

    def __init__(
        self, n: int, rank: int, order: int, condition: float, curved: bool, seed: int
    ) -> None:
        super().__init__(n)
        rng = np.random.default_rng(seed)
        self.rank, self.order, self.rotation = rank, order, Rotation(n, rng)
        self.centre = rng.uniform(-2, 2, n)
        self.offset = rng.uniform(0.5, 1, n) * rng.choice([-1, 1], n)  # of the start, rotated
        self.eigenvalues = np.geomspace(1, condition, rank)
        self.bends = curved * rng.uniform(-1, 1, rank) / (n - rank)
        shape = "curved" if curved else "straight"
        self.name = f"degenerate-{shape}-rank{rank}-order{order}-condition{condition:g}-seed{seed}"
        self.labels = ("degenerate", "least-squares", *(() if curved else ("convex",)))
        if n == 2:
            a, b = self.centre
            self.window = (a - 2, a + 2), (b - 2, b + 2)

    def coordinates(self, x: Array) -> tuple[Array, Array]:
        """The heights above the valley's floor, and the flat coordinates w."""
        z = self.rotation.forward(x - self.centre)
        w = z[self.rank :]
        return z[: self.rank] - self.bends * squares(w), w

    def value(self, x: Array) -> Any:
        heights, w = self.coordinates(x)
        return self.eigenvalues @ np.square(heights) / 2 + (w**self.order).sum()

    def gradient(self, x: Array) -> Array:
        heights, w = self.coordinates(x)
        pulls = self.eigenvalues * heights
        along = self.order * w ** (self.order - 1) - 2 * (pulls @ self.bends) * w
        return self.rotation.back(np.concatenate([pulls, along]))

    def hessian(self, x: Array) -> Array:
        heights, w = self.coordinates(x)
        jacobian = np.hstack([np.eye(self.rank), -2 * np.outer(self.bends, w)])
        along = self.order * (self.order - 1) * w ** (self.order - 2)
        along -= 2 * (self.eigenvalues * heights) @ self.bends
        rotated = jacobian.T * self.eigenvalues @ jacobian
        rotated[self.rank :, self.rank :] += np.diag(along)
        return self.rotation.back(self.rotation.back(rotated).T)

    def start(self) -> Array:
        return self.centre + self.rotation.back(self.offset)

    def minimiser(self) -> Array:
        return self.centre
