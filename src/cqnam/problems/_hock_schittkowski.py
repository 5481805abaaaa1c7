"""Constrained problems of Hock and Schittkowski (1981), with their numbers."""

from typing import Any

import numpy as np

from cqnam._checks import Array
from cqnam.problems._family import Family, Fixed


class Hs6(Fixed):
    """(1 − a)² on the parabola 10 (b − a²) = 0."""

    name = "hs6"
    labels = ("least-squares", "quadratic")
    source = "Hock and Schittkowski (1981), problem 6"
    x0, solution = (-1.2, 1), (1, 1)
    window = (-2, 2), (-2, 3)

    def value(self, x: Array) -> Any:
        return (1 - x[0]) ** 2

    def gradient(self, x: Array) -> Array:
        return np.array([2 * (x[0] - 1), 0])

    def hessian(self, x: Array) -> Array:
        return np.diag([2.0, 0])

    def c(self, x: Array) -> Array:
        return np.array([10 * (x[1] - x[0] ** 2)])

    def c_jacobian(self, x: Array) -> Array:
        return np.array([[-20 * x[0], 10]])

    def c_hessian(self, x: Array, v: Array) -> Array:
        return np.diag([-20.0 * v[0], 0])

    def constraints(self) -> list[dict[str, Any]]:
        return [self.constraint("eq", self.c, self.c_jacobian, self.c_hessian)]


class Hs15(Fixed):
    """Rosenbrock's function with ab ≥ 1, a + b² ≥ 0 and a ≤ 1/2."""

    name = "hs15"
    labels = ("least-squares", "multimodal")
    source = "Hock and Schittkowski (1981), problem 15"
    x0, solution, minimum = (-2, 1), (0.5, 2), 306.5
    bounds = (None, 0.5), (None, None)
    window = (-2.5, 1.5), (-3, 4)

    def value(self, x: Array) -> Any:
        a, b = x
        return 100 * (b - a * a) ** 2 + (1 - a) ** 2

    def gradient(self, x: Array) -> Array:
        a, b = x
        return np.array([2 * (a - 1) - 400 * a * (b - a * a), 200 * (b - a * a)])

    def hessian(self, x: Array) -> Array:
        a, b = x
        return np.array([[2 + 1200 * a * a - 400 * b, -400 * a], [-400 * a, 200]])

    def c(self, x: Array) -> Array:
        a, b = x
        return np.array([a * b - 1, a + b * b])

    def c_jacobian(self, x: Array) -> Array:
        a, b = x
        return np.array([[b, a], [1, 2 * b]])

    def c_hessian(self, x: Array, v: Array) -> Array:
        return np.array([[0.0, v[0]], [v[0], 2 * v[1]]])

    def constraints(self) -> list[dict[str, Any]]:
        return [self.constraint("ineq", self.c, self.c_jacobian, self.c_hessian)]


FAMILIES: tuple[type[Family], ...] = (Hs6, Hs15)
