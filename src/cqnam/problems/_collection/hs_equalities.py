"""Problems of Hock and Schittkowski (1981) that have only equalities, in variables a, b, c, ..."""

from typing import Any

import numpy as np

from cqnam._checks import Array
from cqnam.problems._collection.hs_bounds import hs
from cqnam.problems._family import Fixed, Quadratic
from cqnam.problems._formulas import product_gradient, product_hessian, squares


class Hs6(Quadratic):
    """(1 − a)² with 10 (b − a²) = 0."""

    name, source = hs(6)
    labels = ("least-squares", "quadratic")
    x0, solution = (-1.2, 1), (1, 1)
    window = (-2, 2), (-2, 3)
    matrix, centre = np.diag([2, 0]), (1, 0)

    def equalities(self, x: Array) -> Array:
        return np.array([10 * (x[1] - x[0] ** 2)])

    def equality_jacobian(self, x: Array) -> Array:
        return np.array([[-20 * x[0], 10]])

    def equality_hessian(self, x: Array, v: Array) -> Array:
        return np.diag([-20.0 * v[0], 0])


class Hs7(Fixed):
    """log(1 + a²) − b with (1 + a²)² + b² = 4."""

    name, source = hs(7)
    labels = ("multimodal",)
    x0, solution, minimum = (2, 2), (0, 3**0.5), -(3**0.5)
    window = (-2.5, 2.5), (-2.5, 3)

    def value(self, x: Array) -> Any:
        return np.log(1 + x[0] ** 2) - x[1]

    def gradient(self, x: Array) -> Array:
        return np.array([2 * x[0] / (1 + x[0] ** 2), -1])

    def hessian(self, x: Array) -> Array:
        return np.diag([2 * (1 - x[0] ** 2) / (1 + x[0] ** 2) ** 2, 0])

    def equalities(self, x: Array) -> Array:
        return np.array([(1 + x[0] ** 2) ** 2 + x[1] ** 2 - 4])

    def equality_jacobian(self, x: Array) -> Array:
        return np.array([[4 * x[0] * (1 + x[0] ** 2), 2 * x[1]]])

    def equality_hessian(self, x: Array, v: Array) -> Array:
        return np.diag(v[0] * np.array([4 + 12 * x[0] ** 2, 2]))


class Hs26(Fixed):
    """(a − b)² + (b − c)⁴ with (1 + b²) a + c⁴ = 3."""

    name, source = hs(26)
    labels = ("degenerate", "least-squares", "multimodal")
    x0, solution = (-2.6, 2, 2), (1, 1, 1)

    def value(self, x: Array) -> Any:
        a, b, c = x
        return (a - b) ** 2 + (b - c) ** 4

    def gradient(self, x: Array) -> Array:
        a, b, c = x
        return np.array([2 * (a - b), 2 * (b - a) + 4 * (b - c) ** 3, 4 * (c - b) ** 3])

    def hessian(self, x: Array) -> Array:
        flat = 12 * (x[1] - x[2]) ** 2
        return np.array([[2, -2, 0], [-2, 2 + flat, -flat], [0, -flat, flat]])

    def equalities(self, x: Array) -> Array:
        a, b, c = x
        return np.array([(1 + b * b) * a + c**4 - 3])

    def equality_jacobian(self, x: Array) -> Array:
        a, b, c = x
        return np.array([[1 + b * b, 2 * a * b, 4 * c**3]])

    def equality_hessian(self, x: Array, v: Array) -> Array:
        a, b, c = x
        return self.symmetric(
            {(0, 1): 2 * b * v[0], (1, 1): 2 * a * v[0], (2, 2): 12 * c * c * v[0]}
        )


class Hs28(Quadratic):
    """(a + b)² + (b + c)² with a + 2b + 3c = 1."""

    name, source = hs(28)
    labels = ("convex", "least-squares", "quadratic")
    x0, solution = (-4, 1, 1), (0.5, -0.5, 0.5)
    matrix = np.array([[2, 2, 0], [2, 4, 2], [0, 2, 2]])
    linear_equalities = ((1, 2, 3, -1),)


class Hs39(Quadratic):
    """−a with b = a³ + c² and b = a² − d²."""

    name, source = hs(39)
    x0, solution, minimum = (2, 2, 2, 2), (1, 1, 0, 0), -1
    slope = (-1, 0, 0, 0)

    def equalities(self, x: Array) -> Array:
        a, b, c, d = x
        return np.array([b - a**3 - c * c, a * a - b - d * d])

    def equality_jacobian(self, x: Array) -> Array:
        a, _, c, d = x
        return np.array([[-3 * a * a, 1, -2 * c, 0], [2 * a, -1, 0, -2 * d]])

    def equality_hessian(self, x: Array, v: Array) -> Array:
        return np.diag([2 * v[1] - 6 * x[0] * v[0], 0, -2 * v[0], -2 * v[1]])


class Product(Fixed):
    """±Π xᵢ."""

    sign: int

    def value(self, x: Array) -> Any:
        return self.sign * x.prod()

    def gradient(self, x: Array) -> Array:
        return self.sign * product_gradient(x)

    def hessian(self, x: Array) -> Array:
        return self.sign * product_hessian(x)


class Hs40(Product):
    """−abcd with a³ + b² = 1, a²d = c and d² = b."""

    name, source = hs(40)
    labels = ("multimodal",)
    x0, minimum, sign = (0.8, 0.8, 0.8, 0.8), -0.25, -1
    solution = (2 ** (-1 / 3), 2 ** (-1 / 2), 2 ** (-11 / 12), 2 ** (-1 / 4))

    def equalities(self, x: Array) -> Array:
        a, b, c, d = x
        return np.array([a**3 + b * b - 1, a * a * d - c, d * d - b])

    def equality_jacobian(self, x: Array) -> Array:
        a, b, _, d = x
        return np.array([[3 * a * a, 2 * b, 0, 0], [2 * a * d, 0, -1, a * a], [0, -1, 0, 2 * d]])

    def equality_hessian(self, x: Array, v: Array) -> Array:
        a, _, _, d = x
        diagonal = [6 * a * v[0] + 2 * d * v[1], 2 * v[0], 0, 2 * v[2]]
        return np.diag(diagonal) + self.symmetric({(0, 3): 2 * a * v[1]})


class FlatBowl(Fixed):
    """(a − b)² + (c − 1)² + (d − 1)⁴ + (e − 1)⁶."""

    solution = (1, 1, 1, 1, 1)

    def value(self, x: Array) -> Any:
        a, b, c, d, e = x
        return (a - b) ** 2 + (c - 1) ** 2 + (d - 1) ** 4 + (e - 1) ** 6

    def gradient(self, x: Array) -> Array:
        a, b, c, d, e = x
        return np.array([2 * (a - b), 2 * (b - a), 2 * (c - 1), 4 * (d - 1) ** 3, 6 * (e - 1) ** 5])

    def hessian(self, x: Array) -> Array:
        diagonal = [2, 2, 2, 12 * (x[3] - 1) ** 2, 30 * (x[4] - 1) ** 4]
        return np.diag(diagonal) + self.symmetric({(0, 1): -2})


class Hs46(FlatBowl):
    """The flat bowl with a²d + sin(d − e) = 1 and b + c⁴d² = 2."""

    name, source = hs(46)
    labels = ("degenerate", "least-squares", "multimodal")
    x0 = (0.5**0.5, 1.75, 0.5, 2, 2)

    def equalities(self, x: Array) -> Array:
        a, b, c, d, e = x
        return np.array([a * a * d + np.sin(d - e) - 1, b + c**4 * d * d - 2])

    def equality_jacobian(self, x: Array) -> Array:
        a, _, c, d, e = x
        cosine = np.cos(d - e)
        return np.array(
            [[2 * a * d, 0, 0, a * a + cosine, -cosine], [0, 1, 4 * c**3 * d * d, 2 * c**4 * d, 0]]
        )

    def equality_hessian(self, x: Array, v: Array) -> Array:
        a, _, c, d, e = x
        sine = v[0] * np.sin(d - e)
        diagonal = [2 * d * v[0], 0, 12 * (c * d) ** 2 * v[1], 2 * c**4 * v[1] - sine, -sine]
        beside = {(0, 3): 2 * a * v[0], (2, 3): 8 * c**3 * d * v[1], (3, 4): sine}
        return np.diag(diagonal) + self.symmetric(beside)


class Hs49(FlatBowl):
    """The flat bowl with a + b + c + 4d = 7 and c + 5e = 6."""

    name, source = hs(49)
    labels = ("convex", "degenerate", "least-squares")
    x0 = (10, 7, 2, -3, 0.8)
    linear_equalities = (1, 1, 1, 4, 0, -7), (0, 0, 1, 0, 5, -6)


class Hs61(Quadratic):
    """4a² + 2b² + 2c² − 33a + 16b − 24c with 3a − 2b² = 7 and 4a − c² = 11.

    At the start the linearised constraints contradict each other.
    """

    name, source = hs(61)
    labels = ("multimodal", "quadratic")
    x0 = (0, 0, 0)
    solution = (5.326770135563928, -2.118998632218976, 3.2104642253505506)
    minimum = -143.64614219778025
    matrix, slope = np.diag([8, 4, 4]), (-33, 16, -24)

    def equalities(self, x: Array) -> Array:
        a, b, c = x
        return np.array([3 * a - 2 * b * b - 7, 4 * a - c * c - 11])

    def equality_jacobian(self, x: Array) -> Array:
        return np.array([[3, -4 * x[1], 0], [4, 0, -2 * x[2]]])

    def equality_hessian(self, x: Array, v: Array) -> Array:
        return np.diag([0.0, -4 * v[0], -2 * v[1]])


class Hs78(Product):
    """abcde with Σ xᵢ² = 10, bc = 5de and a³ + b³ = −1."""

    name, source = hs(78)
    labels = ("multimodal",)
    x0 = (-2, 1.5, 2, -1, -1)
    sign = 1
    solution = (
        *(-1.7171435703943823, 1.5957096901835544, 1.8272457529271946, -0.7636430781841304),
        -0.7636430781841304,
    )
    minimum = -2.9197004089636795

    def equalities(self, x: Array) -> Array:
        a, b, c, d, e = x
        return np.array([squares(x) - 10, b * c - 5 * d * e, a**3 + b**3 + 1])

    def equality_jacobian(self, x: Array) -> Array:
        a, b, c, d, e = x
        return np.array([2 * x, [0, c, b, -5 * e, -5 * d], [3 * a * a, 3 * b * b, 0, 0, 0]])

    def equality_hessian(self, x: Array, v: Array) -> Array:
        diagonal = 2 * v[0] + 6 * v[2] * x * [1, 1, 0, 0, 0]
        hessian: Array = np.diag(diagonal) + self.symmetric({(1, 2): v[1], (3, 4): -5 * v[1]})
        return hessian
