"""Functions of two variables (a, b), known from global optimisation.

M. Jamil and X.-S. Yang, "A literature survey of benchmark functions for global optimisation
problems", International Journal of Mathematical Modelling and Numerical Optimisation 4 (2013).
The survey gives no starts, so these are our own. Its boxes are kept only where the function falls
lower outside them.
"""

from typing import Any

import numpy as np

from cqnam._checks import Array
from cqnam.problems._family import Fixed, Squares

JAMIL_YANG = "Jamil and Yang (2013)"


class Booth(Fixed):
    """(a + 2b − 7)² + (2a + b − 5)²."""

    name, source = "booth", JAMIL_YANG
    labels = ("convex", "least-squares", "quadratic")
    x0, solution = (-8, -3), (1, 3)
    window = (-10, 10), (-10, 10)

    def value(self, x: Array) -> Any:
        a, b = x
        return (a + 2 * b - 7) ** 2 + (2 * a + b - 5) ** 2

    def gradient(self, x: Array) -> Array:
        a, b = x
        return np.array([10 * a + 8 * b - 34, 8 * a + 10 * b - 38])

    def hessian(self, x: Array) -> Array:
        return np.array([[10.0, 8], [8, 10]])


class Matyas(Fixed):
    """0.26 (a² + b²) − 0.48 ab."""

    name, source = "matyas", JAMIL_YANG
    labels = ("convex", "quadratic")
    x0, solution = (9, 2), (0, 0)
    window = (-10, 10), (-10, 10)

    def value(self, x: Array) -> Any:
        a, b = x
        return 0.26 * (a * a + b * b) - 0.48 * a * b

    def gradient(self, x: Array) -> Array:
        return 0.52 * x - 0.48 * x[::-1]

    def hessian(self, x: Array) -> Array:
        return np.array([[0.52, -0.48], [-0.48, 0.52]])


class Himmelblau(Fixed, Squares):
    """(a² + b − 11)² + (a + b² − 7)². It has four zeros."""

    name, source = "himmelblau", JAMIL_YANG
    labels = ("least-squares", "multimodal")
    x0, solution = (1, 1), (3, 2)
    window = (-5, 5), (-5, 5)

    def residuals(self, x: Array) -> Array:
        a, b = x
        return np.array([a * a + b - 11, a + b * b - 7])

    def jacobian(self, x: Array) -> Array:
        return np.array([[2 * x[0], 1], [1, 2 * x[1]]])

    def curvature(self, x: Array, r: Array) -> Array:
        return np.diag(2 * r)


class ThreeHumpCamel(Fixed):
    """2a² − 1.05 a⁴ + a⁶/6 + ab + b²."""

    name, source = "three-hump-camel", JAMIL_YANG
    labels = ("multimodal",)
    x0, solution = (0.6, 1.5), (0, 0)
    window = (-2.5, 2.5), (-2, 2)

    def value(self, x: Array) -> Any:
        a, b = x
        return 2 * a * a - 1.05 * a**4 + a**6 / 6 + a * b + b * b

    def gradient(self, x: Array) -> Array:
        a, b = x
        return np.array([4 * a - 4.2 * a**3 + a**5 + b, a + 2 * b])

    def hessian(self, x: Array) -> Array:
        return np.array([[4 - 12.6 * x[0] ** 2 + 5 * x[0] ** 4, 1], [1, 2]])


class SixHumpCamel(Fixed):
    """4a² − 2.1 a⁴ + a⁶/3 + ab − 4b² + 4b⁴. It is even, so −x is a minimiser too."""

    name, source = "six-hump-camel", JAMIL_YANG
    labels = ("multimodal",)
    x0 = (0.8, -0.2)
    solution = (0.08984201310031806, -0.7126564030207396)
    minimum = -1.0316284534898774
    window = (-2.2, 2.2), (-1.3, 1.3)

    def value(self, x: Array) -> Any:
        a, b = x
        return 4 * a * a - 2.1 * a**4 + a**6 / 3 + a * b - 4 * b * b + 4 * b**4

    def gradient(self, x: Array) -> Array:
        a, b = x
        return np.array([8 * a - 8.4 * a**3 + 2 * a**5 + b, a - 8 * b + 16 * b**3])

    def hessian(self, x: Array) -> Array:
        a, b = x
        return np.array([[8 - 25.2 * a * a + 10 * a**4, 1], [1, 48 * b * b - 8]])


class Branin(Fixed):
    """(b − 5.1 a² / 4π² + 5a/π − 6)² + 10 (1 − 1/8π) cos a + 10."""

    name, source = "branin", JAMIL_YANG
    labels = ("multimodal",)
    x0, solution, minimum = (2.5, 7.5), (np.pi, 2.275), 5 / (4 * np.pi)
    window = (-5, 10), (0, 15)
    bend, ripple = 5.1 / (4 * np.pi**2), 10 - 5 / (4 * np.pi)

    def height(self, x: Array) -> tuple[Any, Array]:
        """The term that is squared, and its gradient."""
        a, b = x
        slope = np.array([5 / np.pi - 2 * self.bend * a, 1])
        return b - self.bend * a * a + 5 * a / np.pi - 6, slope

    def value(self, x: Array) -> Any:
        return self.height(x)[0] ** 2 + self.ripple * np.cos(x[0]) + 10

    def gradient(self, x: Array) -> Array:
        height, slope = self.height(x)
        g: Array = 2 * height * slope - [self.ripple * np.sin(x[0]), 0]
        return g

    def hessian(self, x: Array) -> Array:
        height, slope = self.height(x)
        along = 4 * self.bend * height + self.ripple * np.cos(x[0])
        hessian: Array = 2 * np.outer(slope, slope) - np.diag([along, 0])
        return hessian


class GoldsteinPrice(Fixed):
    """p(a + b) q(2a − 3b).

    Here p(s) = 1 + (s + 1)² (19 − 14s + 3s²) and q(t) = 30 + t² (18 − 16t + 3t²).
    """

    name, source = "goldstein-price", JAMIL_YANG
    labels = ("multimodal",)
    x0, solution, minimum = (0.5, -1.5), (0, -1), 3
    window = (-2, 2), (-2, 2)
    turn = np.array([[1.0, 1], [2, -3]])

    def factors(self, x: Array) -> tuple[Array, Array]:
        """p and q, each with its first two derivatives."""
        s, t = self.turn @ x
        p = 1 + (s + 1) ** 2 * (19 - 14 * s + 3 * s * s)
        q = 30 + t * t * (18 - 16 * t + 3 * t * t)
        return (
            np.array([p, 12 * (s + 1) * (s - 1) * (s - 2), 36 * s * s - 48 * s - 12]),
            np.array([q, 12 * t * (t - 1) * (t - 3), 36 * t * t - 96 * t + 36]),
        )

    def value(self, x: Array) -> Any:
        p, q = self.factors(x)
        return p[0] * q[0]

    def gradient(self, x: Array) -> Array:
        p, q = self.factors(x)
        g: Array = np.array([p[1] * q[0], p[0] * q[1]]) @ self.turn
        return g

    def hessian(self, x: Array) -> Array:
        p, q = self.factors(x)
        inner = self.symmetric({(0, 0): p[2] * q[0], (0, 1): p[1] * q[1], (1, 1): p[0] * q[2]})
        hessian: Array = self.turn.T @ inner @ self.turn
        return hessian


class Easom(Fixed):
    """−cos a cos b exp(−(a − π)² − (b − π)²): one narrow well in a plain."""

    name, source = "easom", JAMIL_YANG
    labels = ("multimodal",)
    x0, solution, minimum = (2, 4), (np.pi, np.pi), -1
    window = (0, 6), (0, 6)

    def factors(self, x: Array) -> tuple[Array, Array, Array]:
        """cos t exp(−(t − π)²) at t = a and t = b, and its first two derivatives."""
        d, cosine, sine = x - np.pi, np.cos(x), np.sin(x)
        bell = np.exp(-d * d)
        bend = (4 * d * d - 3) * cosine + 4 * d * sine
        return cosine * bell, -(sine + 2 * d * cosine) * bell, bend * bell

    def value(self, x: Array) -> Any:
        return -self.factors(x)[0].prod()

    def gradient(self, x: Array) -> Array:
        u, slope, _ = self.factors(x)
        return -slope * u[::-1]

    def hessian(self, x: Array) -> Array:
        u, slope, bend = self.factors(x)
        return -np.diag(bend * u[::-1]) - self.symmetric({(0, 1): slope.prod()})


class Bohachevsky(Fixed):
    """a² + 2b² − 0.3 cos 3πa − 0.4 cos 4πb + 0.7."""

    name, source = "bohachevsky-1", JAMIL_YANG
    labels = ("multimodal",)
    x0, solution = (0.9, 0.7), (0, 0)
    window = (-1.2, 1.2), (-1.2, 1.2)
    weights, depths, waves = np.array([1.0, 2]), np.array([0.3, 0.4]), np.pi * np.array([3, 4])

    def value(self, x: Array) -> Any:
        return self.weights @ (x * x) + self.depths @ (1 - np.cos(self.waves * x))

    def gradient(self, x: Array) -> Array:
        g: Array = 2 * self.weights * x + self.depths * self.waves * np.sin(self.waves * x)
        return g

    def hessian(self, x: Array) -> Array:
        return np.diag(2 * self.weights + self.depths * self.waves**2 * np.cos(self.waves * x))


class Eggholder(Fixed):
    """−(b + 47) sin √|a/2 + b + 47| − a sin √|a − b − 47|, in the box |a|, |b| ≤ 512."""

    name, source = "eggholder", JAMIL_YANG
    labels = ("multimodal", "nonsmooth")
    x0 = (450, 350)
    solution = (512, 404.2318051137578)
    minimum = -959.6406627208509
    bounds = ((-512, 512),)
    window = (-512, 512), (-512, 512)
    turn = np.array([[0.5, 1], [1, -1]])

    def value(self, x: Array) -> Any:
        shifted = x + np.array([0, 47])
        return -shifted[::-1] @ np.sin(np.sqrt(np.abs(self.turn @ shifted)))

    def gradient(self, x: Array) -> Array:
        shifted = x + np.array([0, 47])
        inner = self.turn @ shifted
        root = np.sqrt(np.abs(inner))
        slopes = np.sign(inner) * np.cos(root) / np.where(root > 0, 2 * root, 1)
        g: Array = -np.sin(root)[::-1] - (shifted[::-1] * slopes) @ self.turn
        return g
