"""Problems of Hock and Schittkowski that have only bounds, in variables a, b, c, ...

W. Hock and K. Schittkowski, "Test examples for nonlinear programming codes", Lecture Notes in
Economics and Mathematical Systems 187 (1981).
"""

from typing import Any

import numpy as np

from cqnam._checks import Array
from cqnam.problems._collection.mgh_small import Rosenbrock
from cqnam.problems._family import Fixed
from cqnam.problems._formulas import product_gradient, product_hessian, squares


def hs(number: int) -> tuple[str, str]:
    """The name and the source of the problem with that number."""
    return f"hs{number}", f"Hock and Schittkowski (1981), problem {number}"


class Hs2(Rosenbrock):
    """Rosenbrock's function with b ≥ 1.5. The start breaks the bound."""

    name, source = hs(2)
    labels = ("least-squares", "multimodal")
    x0 = (-2, 1)
    solution = (1.2243707487363524, 1.5)
    minimum = 0.05042618789360708
    bounds = (None, None), (1.5, None)
    window = (-2.5, 2.5), (0, 4)


class Hs4(Fixed):
    """(a + 1)³/3 + b with a ≥ 1 and b ≥ 0. The minimiser is a corner."""

    name, source = hs(4)
    labels = ("convex",)
    x0, solution, minimum = (1.125, 0.125), (1, 0), 8 / 3
    bounds = (1, None), (0, None)
    window = (0.9, 1.3), (-0.1, 0.3)

    def value(self, x: Array) -> Any:
        return (x[0] + 1) ** 3 / 3 + x[1]

    def gradient(self, x: Array) -> Array:
        return np.array([(x[0] + 1) ** 2, 1])

    def hessian(self, x: Array) -> Array:
        return np.diag([2 * (x[0] + 1), 0])


class Hs5(Fixed):
    """McCormick's sin(a + b) + (a − b)² − 1.5a + 2.5b + 1, in a box."""

    name, source = hs(5)
    labels = ("multimodal",)
    x0, solution = (0, 0), (0.5 - np.pi / 3, -0.5 - np.pi / 3)
    minimum = -(3**0.5) / 2 - np.pi / 3
    bounds = (-1.5, 4), (-3, 3)
    window = (-2, 4.5), (-3.5, 3.5)

    def value(self, x: Array) -> Any:
        a, b = x
        return np.sin(a + b) + (a - b) ** 2 - 1.5 * a + 2.5 * b + 1

    def gradient(self, x: Array) -> Array:
        a, b = x
        return np.array([np.cos(a + b) + 2 * (a - b) - 1.5, np.cos(a + b) - 2 * (a - b) + 2.5])

    def hessian(self, x: Array) -> Array:
        hessian: Array = np.array([[2, -2], [-2, 2]]) - np.sin(x.sum())
        return hessian


class Hs45(Fixed):
    """2 − Π xᵢ / 120 with 0 ≤ xᵢ ≤ i. The start breaks a bound."""

    name, source = hs(45)
    x0, solution, minimum = (2, 2, 2, 2, 2), (1, 2, 3, 4, 5), 1
    bounds = tuple((0, i) for i in range(1, 6))

    def value(self, x: Array) -> Any:
        return 2 - x.prod() / 120

    def gradient(self, x: Array) -> Array:
        return -product_gradient(x) / 120

    def hessian(self, x: Array) -> Array:
        return -product_hessian(x) / 120


class Hs110(Fixed):
    """Paviani's Σ log²(xᵢ − 2) + log²(10 − xᵢ) − (Π xᵢ)^0.2, undefined just outside its box."""

    name, source = hs(110)
    x0 = (9,) * 10
    solution = (9.350265833069384,) * 10
    minimum = -45.77846970744629
    bounds = ((2.001, 9.999),)

    def value(self, x: Array) -> Any:
        return squares(np.log(x - 2)) + squares(np.log(10 - x)) - x.prod() ** 0.2

    def gradient(self, x: Array) -> Array:
        u, v = x - 2, 10 - x
        g: Array = 2 * (np.log(u) / u - np.log(v) / v) - 0.2 * x.prod() ** 0.2 / x
        return g

    def hessian(self, x: Array) -> Array:
        u, v, root = x - 2, 10 - x, x.prod() ** 0.2
        diagonal = 2 * (1 - np.log(u)) / u**2 + 2 * (1 - np.log(v)) / v**2 + 0.2 * root / x**2
        hessian: Array = np.diag(diagonal) - 0.04 * root / np.outer(x, x)
        return hessian
