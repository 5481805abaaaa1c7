"""Sums of squares of any size, from Moré, Garbow and Hillstrom (1981).

The docstrings give the residuals. A value or a gradient costs O(n).
"""

from abc import abstractmethod
from typing import Any

import numpy as np

from cqnam._checks import Array
from cqnam.problems._collection.mgh_small import mgh
from cqnam.problems._family import Family
from cqnam.problems._formulas import (
    columns,
    cube,
    from_blocks,
    neighbours,
    product_gradient,
    product_hessian,
    squares,
)


class ExtendedRosenbrock(Family):
    """10 (b − a²) and 1 − a over pairs (a, b)."""

    name, source = "extended-rosenbrock", mgh(21)
    labels = ("least-squares",)
    usual_size, block = 10, 2
    window = (-2, 2), (-1, 3)

    def value(self, x: Array) -> float:
        a, b = self.blocks(x)
        return 100 * squares(b - a * a) + squares(1 - a)

    def gradient(self, x: Array) -> Array:
        a, b = self.blocks(x)
        height = b - a * a
        return from_blocks(2 * (a - 1) - 400 * a * height, 200 * height)

    def hessian(self, x: Array) -> Array:
        a, b = self.blocks(x)
        return self.block_diagonal([2 + 1200 * a * a - 400 * b], [-400 * a, 200])

    def start(self) -> Array:
        return self.repeated(-1.2, 1)

    def minimiser(self) -> Array:
        return self.repeated(1)


class Penalty1(Family):
    """(xᵢ − 1) / √10⁵, and Σ xᵢ² − 1/4."""

    name, source = "penalty-1", mgh(23)
    labels = ("ill-conditioned", "least-squares")
    usual_size = 10
    weight = 1e-5

    def __init__(self, n: int) -> None:
        super().__init__(n)
        self.minimum = self.value(self.minimiser())

    def value(self, x: Array) -> float:
        return self.weight * squares(x - 1) + (squares(x) - 0.25) ** 2

    def gradient(self, x: Array) -> Array:
        return 2 * self.weight * (x - 1) + 4 * (squares(x) - 0.25) * x

    def hessian(self, x: Array) -> Array:
        return (2 * self.weight + 4 * squares(x) - 1) * np.eye(self.n) + 8 * np.outer(x, x)

    def start(self) -> Array:
        return self.indices

    def minimiser(self) -> Array:
        """Every variable is the positive root of a cubic."""
        return self.repeated(np.roots([2 * self.n, 0, self.weight - 0.5, -self.weight]).real.max())


class VariablyDimensioned(Family):
    """xᵢ − 1, s and s², where s = Σ i (xᵢ − 1)."""

    name, source = "variably-dimensioned", mgh(25)
    labels = ("convex", "least-squares")
    usual_size = 10

    def value(self, x: Array) -> Any:
        s = self.indices @ (x - 1)
        return squares(x - 1) + s**2 + s**4

    def gradient(self, x: Array) -> Array:
        s = self.indices @ (x - 1)
        return 2 * (x - 1) + (2 * s + 4 * s**3) * self.indices

    def hessian(self, x: Array) -> Array:
        s = self.indices @ (x - 1)
        return 2 * np.eye(self.n) + (2 + 12 * s**2) * np.outer(self.indices, self.indices)

    def start(self) -> Array:
        return 1 - self.indices / self.n

    def minimiser(self) -> Array:
        return self.repeated(1)


class Trigonometric(Family):
    """Σ (1 − cos xⱼ) + i (1 − cos xᵢ) − sin xᵢ. The start leads to a local minimum."""

    name, source = "trigonometric", mgh(26)
    labels = ("least-squares", "multimodal")
    usual_size = 10

    def residuals(self, x: Array) -> Array:
        versine = 2 * np.square(np.sin(x / 2))  # 1 − cos x, without its cancellation
        r: Array = versine.sum() + self.indices * versine - np.sin(x)
        return r

    def value(self, x: Array) -> float:
        return squares(self.residuals(x))

    def gradient(self, x: Array) -> Array:
        r, sine = self.residuals(x), np.sin(x)
        g: Array = 2 * (r.sum() * sine + r * (self.indices * sine - np.cos(x)))
        return g

    def hessian(self, x: Array) -> Array:
        r, sine, cosine = self.residuals(x), np.sin(x), np.cos(x)
        jacobian = sine + np.diag(self.indices * sine - cosine)
        curvature = r.sum() * cosine + r * (self.indices * cosine + sine)
        hessian: Array = 2 * (jacobian.T @ jacobian + np.diag(curvature))
        return hessian

    def start(self) -> Array:
        return self.repeated(1 / self.n)

    def minimiser(self) -> Array:
        return self.repeated(0)


class BrownAlmostLinear(Family):
    """xᵢ + Σ xⱼ − (n + 1) for i < n, and Π xⱼ − 1."""

    name, source = "brown-almost-linear", mgh(27)
    labels = ("ill-conditioned", "least-squares", "multimodal")
    usual_size = 10

    def residuals(self, x: Array) -> tuple[Array, Any]:
        return x[:-1] - 1 + (x - 1).sum(), x.prod() - 1

    def value(self, x: Array) -> Any:
        linear, last = self.residuals(x)
        return squares(linear) + last**2

    def gradient(self, x: Array) -> Array:
        linear, last = self.residuals(x)
        g: Array = 2 * (np.append(linear, 0) + linear.sum() + last * product_gradient(x))
        return g

    def hessian(self, x: Array) -> Array:
        jacobian = np.vstack([np.eye(self.n - 1, self.n) + 1, product_gradient(x)])
        hessian: Array = 2 * (jacobian.T @ jacobian + (x.prod() - 1) * product_hessian(x))
        return hessian

    def start(self) -> Array:
        return self.repeated(0.5)

    def minimiser(self) -> Array:
        return self.repeated(1)


class Chain(Family):
    """Residuals φᵢ(xᵢ) − xᵢ₋₁ − w xᵢ₊₁, with zeros beyond the ends."""

    usual_size = 10
    w: float
    newton_steps = 8  # more than the limit of precision needs, from the start

    @abstractmethod
    def phi(self, x: Array) -> tuple[Array, Array, Array]:
        """φ and its first two derivatives."""

    def residuals(self, x: Array) -> Array:
        before, after = neighbours(x)
        return self.phi(x)[0] - before - self.w * after

    def value(self, x: Array) -> float:
        return squares(self.residuals(x))

    def gradient(self, x: Array) -> Array:
        r = self.residuals(x)
        before, after = neighbours(r)
        return 2 * (self.phi(x)[1] * r - self.w * before - after)

    def hessian(self, x: Array) -> Array:
        _, slopes, bends = self.phi(x)
        jacobian = np.diag(slopes) - np.eye(self.n, k=-1) - self.w * np.eye(self.n, k=1)
        return 2 * (jacobian.T @ jacobian + np.diag(self.residuals(x) * bends))

    def minimiser(self) -> Array:
        """The residuals' zero has no closed form, so Newton's method finds it."""
        from scipy.linalg import solve_banded

        x = self.start()
        for _ in range(self.newton_steps):
            bands = columns(-self.w, self.phi(x)[1], -1).T
            x = x - solve_banded((1, 1), bands, self.residuals(x))
        return x


class DiscreteBoundaryValue(Chain):
    """2xᵢ − xᵢ₋₁ − xᵢ₊₁ + h² (xᵢ + ih + 1)³ / 2, where h = 1 / (n + 1)."""

    name, source = "discrete-boundary-value", mgh(28)
    labels = ("least-squares",)
    w = 1

    def phi(self, x: Array) -> tuple[Array, Array, Array]:
        h = 1 / (self.n + 1)
        u = x + self.indices * h + 1
        return 2 * x + h * h * cube(u) / 2, 2 + 1.5 * h * h * u * u, 3 * h * h * u

    def start(self) -> Array:
        t = self.indices / (self.n + 1)
        return t * (t - 1)


class BroydenTridiagonal(Chain):
    """(3 − 2xᵢ) xᵢ − xᵢ₋₁ − 2xᵢ₊₁ + 1."""

    name, source = "broyden-tridiagonal", mgh(30)
    labels = ("least-squares", "multimodal")
    w = 2

    def phi(self, x: Array) -> tuple[Array, Array, Array]:
        return (3 - 2 * x) * x + 1, 3 - 4 * x, np.full(self.n, -4.0)

    def start(self) -> Array:
        return self.repeated(-1)


class LinearRank1(Family):
    """i Σ j xⱼ − 1 for i = 1, ..., m, with m = 2n. The minimisers fill a hyperplane."""

    name, source = "linear-rank-1", mgh(33)
    labels = ("convex", "degenerate", "least-squares", "quadratic")
    usual_size = 5

    def __init__(self, n: int) -> None:
        super().__init__(n)
        m = 2 * n
        self.rows = np.arange(1.0, m + 1)
        self.minimum = m * (m - 1) / (4 * m + 2)

    def value(self, x: Array) -> float:
        return squares(self.rows * (self.indices @ x) - 1)

    def gradient(self, x: Array) -> Array:
        g: Array = 2 * (self.rows @ (self.rows * (self.indices @ x) - 1)) * self.indices
        return g

    def hessian(self, x: Array) -> Array:
        return 2 * squares(self.rows) * np.outer(self.indices, self.indices)

    def start(self) -> Array:
        return self.repeated(1)

    def minimiser(self) -> Array:
        """The one of least norm."""
        return 3 / (2 * self.rows.size + 1) * self.indices / squares(self.indices)
