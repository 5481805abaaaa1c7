"""Small sums of squares of Moré, Garbow and Hillstrom, with their numbers.

J. J. Moré, B. S. Garbow and K. E. Hillstrom, "Testing unconstrained optimization software", ACM
Transactions on Mathematical Software 7 (1981). The docstrings give the residuals, in variables
a, b, c, ...
"""

from typing import Any

import numpy as np

from cqnam._checks import Array
from cqnam.problems._family import Fixed, Squares
from cqnam.problems._formulas import columns


def mgh(number: int) -> str:
    return f"Moré, Garbow and Hillstrom (1981), problem {number}"


class Rosenbrock(Fixed):
    """10 (b − a²) and 1 − a."""

    name, source = "rosenbrock", mgh(1)
    labels: tuple[str, ...] = ("least-squares",)
    x0, solution = (-1.2, 1.0), (1.0, 1.0)
    window = (-2.0, 2.0), (-1.0, 3.0)

    def value(self, x: Array) -> Any:
        a, b = x
        return 100 * (b - a * a) ** 2 + (1 - a) ** 2

    def gradient(self, x: Array) -> Array:
        a, b = x
        return np.array([2 * (a - 1) - 400 * a * (b - a * a), 200 * (b - a * a)])

    def hessian(self, x: Array) -> Array:
        a, b = x
        return np.array([[2 + 1200 * a * a - 400 * b, -400 * a], [-400 * a, 200]])


class FreudensteinRoth(Fixed, Squares):
    """a − 13 + ((5 − b) b − 2) b and a − 29 + ((b + 1) b − 14) b.

    The start leads to the local minimum 48.98.
    """

    name, source = "freudenstein-roth", mgh(2)
    labels = ("least-squares", "multimodal")
    x0, solution = (0.5, -2), (5, 4)
    window = (-5, 20), (-3, 5)

    def residuals(self, x: Array) -> Array:
        a, b = x
        return np.array([a - 13 + ((5 - b) * b - 2) * b, a - 29 + ((b + 1) * b - 14) * b])

    def jacobian(self, x: Array) -> Array:
        b = x[1]
        return np.array([[1, (10 - 3 * b) * b - 2], [1, (3 * b + 2) * b - 14]])

    def curvature(self, x: Array, r: Array) -> Array:
        return np.diag([0, r[0] * (10 - 6 * x[1]) + r[1] * (6 * x[1] + 2)])


class PowellBadlyScaled(Fixed, Squares):
    """10⁴ ab − 1 and exp(−a) + exp(−b) − 1.0001."""

    name, source = "powell-badly-scaled", mgh(3)
    labels = ("ill-conditioned", "least-squares", "multimodal")
    x0 = (0, 1)
    solution = (1.0981593296998175e-05, 9.106146739866524)
    window = (-2e-5, 1.2e-4), (0, 12)

    def residuals(self, x: Array) -> Array:
        a, b = x
        return np.array([1e4 * a * b - 1, np.expm1(-a) + np.exp(-b) - 1e-4])

    def jacobian(self, x: Array) -> Array:
        return np.array([1e4 * x[::-1], -np.exp(-x)])

    def curvature(self, x: Array, r: Array) -> Array:
        curvature: Array = self.symmetric({(0, 1): 1e4 * r[0]}) + np.diag(r[1] * np.exp(-x))
        return curvature


class BrownBadlyScaled(Fixed, Squares):
    """a − 10⁶, b − 2·10⁻⁶ and ab − 2."""

    name, source = "brown-badly-scaled", mgh(4)
    labels = ("ill-conditioned", "least-squares")
    x0, solution = (1, 1), (1e6, 2e-6)
    window = (-1e5, 1.5e6), (-1.5, 1.5)

    def residuals(self, x: Array) -> Array:
        a, b = x
        return np.array([a - 1e6, b - 2e-6, a * b - 2])

    def jacobian(self, x: Array) -> Array:
        return np.array([[1, 0], [0, 1], x[::-1]])

    def curvature(self, x: Array, r: Array) -> Array:
        return self.symmetric({(0, 1): r[2]})


class Beale(Fixed, Squares):
    """yᵢ − a (1 − bⁱ) for y = (1.5, 2.25, 2.625)."""

    name, source = "beale", mgh(5)
    labels = ("least-squares",)
    x0, solution = (1, 1), (3, 0.5)
    window = (-1, 4.5), (-1.5, 2)

    def residuals(self, x: Array) -> Array:
        a, b = x
        return np.array([1.5 - a * (1 - b), 2.25 - a * (1 - b * b), 2.625 - a * (1 - b**3)])

    def jacobian(self, x: Array) -> Array:
        a, b = x
        return np.array([[b - 1, a], [b * b - 1, 2 * a * b], [b**3 - 1, 3 * a * b * b]])

    def curvature(self, x: Array, r: Array) -> Array:
        a, b = x
        return self.symmetric(
            {(0, 1): r @ [1, 2 * b, 3 * b * b], (1, 1): r @ [0, 2 * a, 6 * a * b]}
        )


class JennrichSampson(Fixed, Squares):
    """2 + 2i − exp(ia) − exp(ib) for i = 1, ..., 10."""

    name, source = "jennrich-sampson", mgh(6)
    labels = ("least-squares",)
    x0 = (0.3, 0.4)
    solution = (0.2578252136703641, 0.2578252136703641)
    minimum = 124.36218235561485
    window = (-0.2, 0.45), (-0.2, 0.45)
    i = np.arange(1.0, 11)

    def residuals(self, x: Array) -> Array:
        r: Array = 2 + 2 * self.i - np.exp(self.i * x[0]) - np.exp(self.i * x[1])
        return r

    def jacobian(self, x: Array) -> Array:
        jacobian: Array = -self.i[:, None] * np.exp(np.outer(self.i, x))
        return jacobian

    def curvature(self, x: Array, r: Array) -> Array:
        return np.diag((r * self.i) @ self.jacobian(x))


class HelicalValley(Fixed, Squares):
    """10 (c − 10θ), 10 (ρ − 1) and c, where (a, b) has the length ρ and the angle 2πθ.

    θ runs from −1/4 to 3/4, so the function jumps across the half-plane a = 0, b < 0.
    """

    name, source = "helical-valley", mgh(7)
    labels = ("least-squares",)
    x0, solution = (-1, 0, 0), (1, 0, 0)
    pitch = 50 / np.pi  # 100 θ for each radian

    def residuals(self, x: Array) -> Array:
        a, b, c = x
        if abs(a) >= abs(b):  # arctan2 takes no complex numbers
            angle = np.arctan(b / a) + np.pi * (a.real < 0)
        else:
            angle = np.pi * (0.5 if b.real > 0 else 1.5 if a.real < 0 else -0.5) - np.arctan(a / b)
        return np.array([10 * c - self.pitch * angle, 10 * (np.sqrt(a * a + b * b) - 1), c])

    def jacobian(self, x: Array) -> Array:
        a, b, _ = x
        turn, stretch = self.pitch / (a * a + b * b), 10 / np.sqrt(a * a + b * b)
        return np.array([[turn * b, -turn * a, 10], [stretch * a, stretch * b, 0], [0, 0, 1]])

    def curvature(self, x: Array, r: Array) -> Array:
        a, b, _ = x
        turn, stretch = r[0] * self.pitch / np.hypot(a, b) ** 4, 10 * r[1] / np.hypot(a, b) ** 3
        return self.symmetric(
            {
                (0, 0): stretch * b * b - 2 * turn * a * b,
                (0, 1): turn * (a * a - b * b) - stretch * a * b,
                (1, 1): stretch * a * a + 2 * turn * a * b,
            }
        )


class Wood(Fixed):
    """10 (b − a²), 1 − a, √90 (d − c²), 1 − c, √10 (b + d − 2) and (b − d) / √10."""

    name, source = "wood", mgh(14)
    labels = ("least-squares",)
    x0, solution = (-3, -1, -3, -1), (1, 1, 1, 1)

    def value(self, x: Array) -> Any:
        a, b, c, d = x
        valleys = 100 * (b - a * a) ** 2 + (1 - a) ** 2 + 90 * (d - c * c) ** 2 + (1 - c) ** 2
        return valleys + 10 * (b + d - 2) ** 2 + (b - d) ** 2 / 10

    def gradient(self, x: Array) -> Array:
        a, b, c, d = x
        ab, cd, total, gap = 200 * (b - a * a), 180 * (d - c * c), 20 * (b + d - 2), (b - d) / 5
        return np.array(
            [2 * (a - 1 - a * ab), ab + total + gap, 2 * (c - 1 - c * cd), cd + total - gap]
        )

    def hessian(self, x: Array) -> Array:
        a, b, c, d = x
        diagonal = [2 + 1200 * a * a - 400 * b, 220.2, 2 + 1080 * c * c - 360 * d, 200.2]
        return np.diag(diagonal) + self.symmetric(
            {(0, 1): -400 * a, (1, 3): 19.8, (2, 3): -360 * c}
        )


class BrownDennis(Fixed, Squares):
    """(a + tb − exp t)² + (c + d sin t − cos t)² for t = 0.2, 0.4, ..., 4."""

    name, source = "brown-dennis", mgh(16)
    labels = ("convex", "least-squares")
    x0 = (25, 5, -5, -1)
    solution = (-11.594439904762165, 13.203630051207202, -0.4034394881768595, 0.23677877445573628)
    minimum = 85822.20162635631
    t = np.arange(1, 21) / 5
    first, second = columns(1, t, 0, 0), columns(0, 0, 1, np.sin(t))  # the two terms' gradients

    def terms(self, x: Array) -> tuple[Array, Array]:
        return self.first @ x - np.exp(self.t), self.second @ x - np.cos(self.t)

    def residuals(self, x: Array) -> Array:
        u, v = self.terms(x)
        return u * u + v * v

    def jacobian(self, x: Array) -> Array:
        u, v = self.terms(x)
        return 2 * (u[:, None] * self.first + v[:, None] * self.second)

    def curvature(self, x: Array, r: Array) -> Array:
        return 2 * (self.first.T * r @ self.first + self.second.T * r @ self.second)


class Watson(Fixed, Squares):
    """p′(t) − p(t)² − 1 for t = 1/29, ..., 1, where p = Σ xⱼ tʲ⁻¹; then x₁ and x₂ − x₁² − 1."""

    name, source = "watson", mgh(20)
    labels = ("ill-conditioned", "least-squares")
    x0 = (0, 0, 0, 0, 0, 0)
    solution = (
        *(-0.015725086401458553, 1.0124348693691099, -0.2329916259567374, 1.260430087799607),
        *(-1.5137289227222779, 0.9929964324311334),
    )
    minimum = 0.002287670053552454
    # x₂ − x₁² − 1 is the first formula at t = 0.
    powers = np.vander(np.arange(30) / 29, 6, increasing=True)
    slopes = np.arange(6) * np.roll(powers, 1, axis=1)

    def residuals(self, x: Array) -> Array:
        return np.append(self.slopes @ x - np.square(self.powers @ x) - 1, x[0])

    def jacobian(self, x: Array) -> Array:
        rows = self.slopes - 2 * (self.powers @ x)[:, None] * self.powers
        return np.vstack([rows, self.powers[0]])

    def curvature(self, x: Array, r: Array) -> Array:
        return -2 * self.powers.T * r[:-1] @ self.powers


class Chebyquad(Fixed, Squares):
    """The errors of the equal-weight quadrature with nodes x, for T₁, ..., T₈ shifted to [0, 1]."""

    name, source = "chebyquad", mgh(35)
    labels = ("least-squares", "multimodal")
    x0 = tuple(j / 9 for j in range(1, 9))
    solution = (
        *(0.04315276015101663, 0.1930908403841861, 0.26632870689027294, 0.5),
        *(0.5, 0.7336712931097271, 0.8069091596158139, 0.9568472398489833),
    )
    minimum = 0.00351687372567793
    integrals = np.array([0 if i % 2 else 1 / (1 - i * i) for i in range(1, 9)])

    def derivatives(self, x: Array, order: int) -> Array:
        """That derivative of each polynomial at each node, over n."""
        chebyshev = np.polynomial.chebyshev
        coefficients = chebyshev.chebder(np.eye(self.n + 1)[:, 1:], order, scl=2)
        table: Array = chebyshev.chebvander(2 * x - 1, self.n - order) @ coefficients
        return table.T / self.n

    def residuals(self, x: Array) -> Array:
        errors: Array = self.derivatives(x, 0).sum(axis=1) - self.integrals
        return errors

    def jacobian(self, x: Array) -> Array:
        return self.derivatives(x, 1)

    def curvature(self, x: Array, r: Array) -> Array:
        return np.diag(r @ self.derivatives(x, 2))
