"""Problems of Hock and Schittkowski (1981) that have inequalities, in variables a, b, c, ..."""

from typing import Any

import numpy as np

from cqnam._checks import Array
from cqnam.problems._collection.hs_bounds import hs
from cqnam.problems._collection.mgh_small import Rosenbrock
from cqnam.problems._family import Fixed, Quadratic
from cqnam.problems._formulas import product_gradient, product_hessian, squares


class Hs10(Quadratic):
    """a − b in the ellipse 3a² − 2ab + b² ≤ 1."""

    name, source = hs(10)
    labels = ("convex", "quadratic")
    x0, solution, minimum = (-10, 10), (0, 1), -1
    window = (-11, 3), (-3, 11)
    slope = (1, -1)

    def inequalities(self, x: Array) -> Array:
        a, b = x
        return np.array([1 - 3 * a * a + 2 * a * b - b * b])

    def inequality_jacobian(self, x: Array) -> Array:
        a, b = x
        return np.array([[2 * b - 6 * a, 2 * (a - b)]])

    def inequality_hessian(self, x: Array, v: Array) -> Array:
        return self.symmetric({(0, 0): -6 * v[0], (0, 1): 2 * v[0], (1, 1): -2 * v[0]})


class Hs13(Quadratic):
    """(a − 2)² + b² with 0 ≤ b ≤ (1 − a)³ and a ≥ 0.

    The minimiser is the tip of a cusp, where no multipliers exist.
    """

    name, source = hs(13)
    labels = ("irregular", "least-squares", "quadratic")
    x0, solution, minimum = (-2, -2), (1, 0), 1
    bounds = ((0, None),)
    window = (-2.5, 2.5), (-2.5, 1.5)
    matrix, centre = 2 * np.eye(2), (2, 0)

    def inequalities(self, x: Array) -> Array:
        return np.array([(1 - x[0]) ** 3 - x[1]])

    def inequality_jacobian(self, x: Array) -> Array:
        return np.array([[-3 * (1 - x[0]) ** 2, -1]])

    def inequality_hessian(self, x: Array, v: Array) -> Array:
        return np.diag([6 * (1 - x[0]) * v[0], 0])


class Hs14(Quadratic):
    """(a − 2)² + (b − 1)² with a − 2b + 1 = 0 and a²/4 + b² ≤ 1."""

    name, source = hs(14)
    labels = ("convex", "least-squares", "quadratic")
    x0, solution, minimum = (2, 2), ((7**0.5 - 1) / 2, (7**0.5 + 1) / 4), 9 - 23 * 7**0.5 / 8
    window = (-2.5, 3), (-1.5, 2.5)
    matrix, centre = 2 * np.eye(2), (2, 1)
    linear_equalities = ((1, -2, 1),)

    def inequalities(self, x: Array) -> Array:
        return np.array([1 - x[0] ** 2 / 4 - x[1] ** 2])

    def inequality_jacobian(self, x: Array) -> Array:
        return np.array([[-x[0] / 2, -2 * x[1]]])

    def inequality_hessian(self, x: Array, v: Array) -> Array:
        return np.diag([-v[0] / 2, -2 * v[0]])


class Hs15(Rosenbrock):
    """Rosenbrock's function with ab ≥ 1, a + b² ≥ 0 and a ≤ 1/2."""

    name, source = hs(15)
    labels = ("least-squares", "multimodal")
    x0, solution, minimum = (-2, 1), (0.5, 2), 306.5
    bounds = (None, 0.5), (None, None)
    window = (-2.5, 1.5), (-3, 4)

    def inequalities(self, x: Array) -> Array:
        a, b = x
        return np.array([a * b - 1, a + b * b])

    def inequality_jacobian(self, x: Array) -> Array:
        a, b = x
        return np.array([[b, a], [1, 2 * b]])

    def inequality_hessian(self, x: Array, v: Array) -> Array:
        return self.symmetric({(0, 1): v[0], (1, 1): 2 * v[1]})


class Hs21(Quadratic):
    """a²/100 + b² − 100 with 10a − b ≥ 10, in a box. The start breaks a bound."""

    name, source = hs(21)
    labels = ("convex", "quadratic")
    x0, solution, minimum = (-1, -1), (2, 0), -99.96
    bounds = (2, 50), (-50, 50)
    window = (-2, 6), (-4, 14)
    matrix, constant = np.diag([0.02, 2]), -100
    linear_inequalities = ((10, -1, -10),)


class Hs23(Quadratic):
    """a² + b² with a + b ≥ 1, a² + b² ≥ 1, 9a² + b² ≥ 9, a² ≥ b and b² ≥ a, in a box."""

    name, source = hs(23)
    labels = ("least-squares", "multimodal", "quadratic")
    x0, solution, minimum = (3, 1), (1, 1), 2
    bounds = ((-50, 50),)
    window = (-4, 4), (-4, 4)
    matrix = 2 * np.eye(2)
    linear_inequalities = ((1, 1, -1),)

    def inequalities(self, x: Array) -> Array:
        a, b = x
        return np.array([a * a + b * b - 1, 9 * a * a + b * b - 9, a * a - b, b * b - a])

    def inequality_jacobian(self, x: Array) -> Array:
        a, b = x
        return np.array([[2 * a, 2 * b], [18 * a, 2 * b], [2 * a, -1], [-1, 2 * b]])

    def inequality_hessian(self, x: Array, v: Array) -> Array:
        return np.diag([v @ [2.0, 18, 2, 0], v @ [2.0, 2, 0, 2]])


class Hs35(Quadratic):
    """Beale's 9 − 8a − 6b − 4c + 2a² + 2b² + c² + 2ab + 2ac with a + b + 2c ≤ 3 and x ≥ 0."""

    name, source = hs(35)
    labels = ("convex", "quadratic")
    x0, solution, minimum = (0.5, 0.5, 0.5), (4 / 3, 7 / 9, 4 / 9), 1 / 9
    bounds = ((0, None),)
    matrix, slope, constant = np.array([[4, 2, 2], [2, 4, 0], [2, 0, 2]]), (-8, -6, -4), 9
    linear_inequalities = ((-1, -1, -2, 3),)


class Hs43(Quadratic):
    """Rosen and Suzuki's a² + b² + 2c² + d² − 5a − 5b − 21c + 7d, in three convex quadrics."""

    name, source = hs(43)
    labels = ("convex", "quadratic")
    x0, solution, minimum = (0, 0, 0, 0), (0, 1, 2, -1), -44
    matrix, slope = np.diag([2, 2, 4, 2]), (-5, -5, -21, 7)
    # Constraint i is Σⱼ (weightsᵢⱼ xⱼ² + shiftsᵢⱼ xⱼ) ≤ levelsᵢ.
    weights = np.array([[1.0, 1, 1, 1], [1, 2, 1, 2], [2, 1, 1, 0]])
    shifts = np.array([[1.0, -1, 1, -1], [-1, 0, 0, -1], [2, -1, 0, -1]])
    levels = np.array([8.0, 10, 5])

    def inequalities(self, x: Array) -> Array:
        c: Array = self.levels - (self.weights * x + self.shifts) @ x
        return c

    def inequality_jacobian(self, x: Array) -> Array:
        jacobian: Array = -2 * self.weights * x - self.shifts
        return jacobian

    def inequality_hessian(self, x: Array, v: Array) -> Array:
        return np.diag(-2 * v @ self.weights)


class Hs44(Quadratic):
    """a − b − c − ac + ad + bc − bd in a polytope: an indefinite quadratic programme."""

    name, source = hs(44)
    labels = ("multimodal", "quadratic")
    x0, solution, minimum = (0, 0, 0, 0), (0, 3, 0, 4), -15
    bounds = ((0, None),)
    matrix = np.array([[0, 0, -1, 1], [0, 0, 1, -1], [-1, 1, 0, 0], [1, -1, 0, 0]])
    slope = (1, -1, -1, 0)
    linear_inequalities = (
        *((-1, -2, 0, 0, 8), (-4, -1, 0, 0, 12), (-3, -4, 0, 0, 12)),
        *((0, 0, -2, -1, 8), (0, 0, -1, -2, 8), (0, 0, -1, -1, 5)),
    )


class Hs71(Fixed):
    """ad (a + b + c) + c with Σ xᵢ² = 40, abcd ≥ 25 and 1 ≤ x ≤ 5."""

    name, source = hs(71)
    labels = ("multimodal",)
    x0 = (1, 5, 5, 1)
    solution = (1, 4.742999637264417, 3.8211499841848737, 1.3794082931726723)
    minimum = 17.014017289156303
    bounds = ((1, 5),)

    def value(self, x: Array) -> Any:
        a, b, c, d = x
        return a * d * (a + b + c) + c

    def gradient(self, x: Array) -> Array:
        a, b, c, d = x
        return np.array([d * (2 * a + b + c), a * d, a * d + 1, a * (a + b + c)])

    def hessian(self, x: Array) -> Array:
        a, b, c, d = x
        ad = 2 * a + b + c
        return np.array([[2 * d, d, d, ad], [d, 0, 0, a], [d, 0, 0, a], [ad, a, a, 0]])

    def equalities(self, x: Array) -> Array:
        return np.array([squares(x) - 40])

    def equality_jacobian(self, x: Array) -> Array:
        return 2 * x[None]

    def equality_hessian(self, x: Array, v: Array) -> Array:
        return np.diag(self.repeated(2 * v[0]))

    def inequalities(self, x: Array) -> Array:
        return np.array([x.prod() - 25])

    def inequality_jacobian(self, x: Array) -> Array:
        return product_gradient(x)[None]

    def inequality_hessian(self, x: Array, v: Array) -> Array:
        hessian: Array = v[0] * product_hessian(x)
        return hessian


class Hs100(Fixed):
    """Wong's polynomial in seven variables, with four polynomial inequalities."""

    name, source = hs(100)
    x0 = (1, 2, 0, 4, 0, 1, 1)
    solution = (
        *(2.33049937287957, 1.951372372896889, -0.4775413923888716, 4.36572623365581),
        *(-0.6244869705268175, 1.0381310186079584, 1.5942267116118685),
    )
    minimum = 680.6300573744021

    def value(self, x: Array) -> Any:
        a, b, c, d, e, f, g = x
        apart = (a - 10) ** 2 + 5 * (b - 12) ** 2 + c**4 + 3 * (d - 11) ** 2 + 10 * e**6
        return apart + 7 * f * f + g**4 - 4 * f * g - 10 * f - 8 * g

    def gradient(self, x: Array) -> Array:
        a, b, c, d, e, f, g = x
        apart = [2 * (a - 10), 10 * (b - 12), 4 * c**3, 6 * (d - 11), 60 * e**5]
        return np.array([*apart, 14 * f - 4 * g - 10, 4 * g**3 - 4 * f - 8])

    def hessian(self, x: Array) -> Array:
        diagonal = [2, 10, 12 * x[2] ** 2, 6, 300 * x[4] ** 4, 14, 12 * x[6] ** 2]
        return np.diag(diagonal) + self.symmetric({(5, 6): -4})

    def inequalities(self, x: Array) -> Array:
        a, b, c, d, e, f, g = x
        return np.array(
            [
                127 - 2 * a * a - 3 * b**4 - c - 4 * d * d - 5 * e,
                282 - 7 * a - 3 * b - 10 * c * c - d + e,
                196 - 23 * a - b * b - 6 * f * f + 8 * g,
                3 * a * b - 4 * a * a - b * b - 2 * c * c - 5 * f + 11 * g,
            ]
        )

    def inequality_jacobian(self, x: Array) -> Array:
        a, b, c, d, _, f, _ = x
        return np.array(
            [
                [-4 * a, -12 * b**3, -1, -8 * d, -5, 0, 0],
                [-7, -3, -20 * c, -1, 1, 0, 0],
                [-23, -2 * b, 0, 0, 0, -12 * f, 8],
                [3 * b - 8 * a, 3 * a - 2 * b, -4 * c, 0, 0, -5, 11],
            ]
        )

    def inequality_hessian(self, x: Array, v: Array) -> Array:
        return self.symmetric(
            {
                (0, 0): -4 * v[0] - 8 * v[3],
                (0, 1): 3 * v[3],
                (1, 1): -36 * x[1] ** 2 * v[0] - 2 * v[2] - 2 * v[3],
                (2, 2): -20 * v[1] - 4 * v[3],
                (3, 3): -8 * v[0],
                (5, 5): -12 * v[2],
            }
        )


class Hs106(Quadratic):
    """The area a + b + c of three heat exchangers. The constraints differ in scale by 10⁶.

    The book's minimum, 7049.33, is a little too high.
    """

    name, source = hs(106)
    x0 = (5000, 5000, 5000, 200, 350, 150, 225, 425)
    solution = (
        *(579.3066844253551, 1359.9706680516551, 5109.970668051656, 182.0176995811199),
        *(295.6011732779338, 217.98230041888007, 286.4165263031861, 395.6011732779338),
    )
    minimum = 7049.248020528666
    bounds = (100, 10000), *[(1000, 10000)] * 2, *[(10, 1000)] * 5
    slope = (1, 1, 1, 0, 0, 0, 0, 0)
    linear_inequalities = (
        (0, 0, 0, -0.0025, 0, -0.0025, 0, 0, 1),
        (0, 0, 0, 0.0025, -0.0025, 0, -0.0025, 0, 1),
        (0, 0, 0, 0, 0.01, 0, 0, -0.01, 1),
    )

    def inequalities(self, x: Array) -> Array:
        a, b, c, d, e, f, g, h = x
        return np.array(
            [
                a * (f - 100) - 833.33252 * d + 83333.333,
                b * (g - d) - 1250 * (e - d),
                c * (h - e) + 2500 * e - 1250000,
            ]
        )

    def inequality_jacobian(self, x: Array) -> Array:
        a, b, c, d, e, f, g, h = x
        return np.array(
            [
                [f - 100, 0, 0, -833.33252, 0, a, 0, 0],
                [0, g - d, 0, 1250 - b, -1250, 0, b, 0],
                [0, 0, h - e, 0, 2500 - c, 0, 0, c],
            ]
        )

    def inequality_hessian(self, x: Array, v: Array) -> Array:
        return self.symmetric(
            {(0, 5): v[0], (1, 3): -v[1], (1, 6): v[1], (2, 4): -v[2], (2, 7): v[2]}
        )
