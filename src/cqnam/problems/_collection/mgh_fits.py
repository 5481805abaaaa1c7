"""Fits of a model to data, from Moré, Garbow and Hillstrom (1981).

The docstrings give the residuals, in variables a, b, c, ...
"""

import numpy as np

from cqnam._checks import Array
from cqnam.problems._collection.mgh_small import mgh
from cqnam.problems._family import Fixed, Squares
from cqnam.problems._formulas import columns


def data(text: str) -> Array:
    return np.array(text.split(), dtype=float)


class Bard(Fixed, Squares):
    """a + u / (bv + cw) − y for u = 1, ..., 15, where v = 16 − u and w = min(u, v)."""

    name, source = "bard", mgh(8)
    labels = ("least-squares",)
    x0 = (1, 1, 1)
    solution = (0.08241055974978899, 1.1330360920297224, 2.3436951786425366)
    minimum = 0.00821487730657898
    y = data(".14 .18 .22 .25 .29 .32 .35 .39 .37 .58 .73 .96 1.34 2.10 4.39")
    u = np.arange(1.0, 16)
    weights = columns(0, 16 - u, np.minimum(u, 16 - u))

    def residuals(self, x: Array) -> Array:
        r: Array = x[0] + self.u / (self.weights @ x) - self.y
        return r

    def jacobian(self, x: Array) -> Array:
        jacobian: Array = (
            np.eye(1, 3) - (self.u / np.square(self.weights @ x))[:, None] * self.weights
        )
        return jacobian

    def curvature(self, x: Array, r: Array) -> Array:
        return self.weights.T * (2 * r * self.u / (self.weights @ x) ** 3) @ self.weights


class Gaussian(Fixed, Squares):
    """a exp(−b (t − c)² / 2) − y for t = 3.5, 3, ..., −3.5."""

    name, source = "gaussian", mgh(9)
    labels = ("least-squares",)
    x0 = (0.4, 1, 0)
    solution = (0.39895613783875666, 1.0000190844878056, 0)
    minimum = 1.1279327696190112e-08
    t = np.arange(7, -8, -1) / 2
    y = data(".0009 .0044 .0175 .0540 .1295 .2420 .3521 .3989")[np.r_[:8, 6:-1:-1]]

    def residuals(self, x: Array) -> Array:
        a, b, c = x
        r: Array = a * np.exp(-b * np.square(self.t - c) / 2) - self.y
        return r

    def jacobian(self, x: Array) -> Array:
        a, b, c = x
        d = self.t - c
        bell = np.exp(-b * d * d / 2)
        return columns(bell, -a * d * d / 2 * bell, a * b * d * bell)

    def curvature(self, x: Array, r: Array) -> Array:
        a, b, c = x
        d = self.t - c
        w = r * np.exp(-b * d * d / 2)
        return self.symmetric(
            {
                (0, 1): -w @ d**2 / 2,
                (0, 2): b * w @ d,
                (1, 1): a * w @ d**4 / 4,
                (1, 2): a * w @ (d - b * d**3 / 2),
                (2, 2): a * b * w @ (b * d * d - 1),
            }
        )


class Meyer(Fixed, Squares):
    """a exp(b / (t + c)) − y for t = 50, 55, ..., 125: a thermistor's resistance."""

    name, source = "meyer", mgh(10)
    labels = ("ill-conditioned", "least-squares")
    x0 = (0.02, 4000, 250)
    solution = (0.005609636471028052, 6181.346346286372, 345.2236346241365)
    minimum = 87.9458551708511
    t = np.arange(50.0, 130, 5)
    y = data(
        "34780 28610 23650 19630 16370 13720 11540 9744 8261 7030 6005 5147 4427 3820 3307 2872"
    )

    def residuals(self, x: Array) -> Array:
        a, b, c = x
        r: Array = a * np.exp(b / (self.t + c)) - self.y
        return r

    def jacobian(self, x: Array) -> Array:
        a, b, c = x
        u = 1 / (self.t + c)
        growth = np.exp(b * u)
        return columns(growth, a * u * growth, -a * b * u * u * growth)

    def curvature(self, x: Array, r: Array) -> Array:
        a, b, c = x
        u = 1 / (self.t + c)
        w = r * u * np.exp(b * u)
        return self.symmetric(
            {
                (0, 1): w.sum(),
                (0, 2): -b * w @ u,
                (1, 1): a * w @ u,
                (1, 2): -a * w @ (u * (1 + b * u)),
                (2, 2): a * b * w @ (u * u * (2 + b * u)),
            }
        )


class Gulf(Fixed, Squares):
    """exp(−|y − b|ᶜ / a) − t for t = 0.01, ..., 0.99, where y = 25 + (−50 log t)^(2/3)."""

    name, source = "gulf", mgh(11)
    labels = ("ill-conditioned", "least-squares")
    x0, solution = (5, 2.5, 0.15), (50, 25, 1.5)
    t = np.arange(1, 100) / 100
    y = 25 + (-50 * np.log(t)) ** (2 / 3)

    def exponent(self, x: Array) -> tuple[Array, Array]:
        """q = |y − b|ᶜ / a, and the Jacobian of log q."""
        a, b, c = x
        logarithm = np.log(np.square(self.y - b)) / 2
        return np.exp(c * logarithm) / a, columns(-1 / a, c / (b - self.y), logarithm)

    def residuals(self, x: Array) -> Array:
        return np.exp(-self.exponent(x)[0]) - self.t

    def jacobian(self, x: Array) -> Array:
        q, slopes = self.exponent(x)
        return -(q * np.exp(-q))[:, None] * slopes

    def curvature(self, x: Array, r: Array) -> Array:
        a, b, c = x
        q, slopes = self.exponent(x)
        w, u = r * q * np.exp(-q), 1 / (b - self.y)
        bends = self.symmetric({(0, 0): w.sum() / a**2, (1, 1): -c * w @ u**2, (1, 2): w @ u})
        return slopes.T * (w * (q - 1)) @ slopes - bends


class Box3d(Fixed, Squares):
    """exp(−ta) − exp(−tb) − c (exp(−t) − exp(−10t)) for t = 0.1, ..., 1.

    It is also zero at (10, 1, −1), and wherever a = b and c = 0.
    """

    name, source = "box-3d", mgh(12)
    labels = ("least-squares", "multimodal")
    x0, solution = (0, 10, 20), (1, 10, 1)
    t = np.arange(1, 11) / 10
    y = np.exp(-t) - np.exp(-10 * t)

    def residuals(self, x: Array) -> Array:
        r: Array = np.exp(-self.t * x[0]) - np.exp(-self.t * x[1]) - x[2] * self.y
        return r

    def jacobian(self, x: Array) -> Array:
        return columns(-self.t * np.exp(-self.t * x[0]), self.t * np.exp(-self.t * x[1]), -self.y)

    def curvature(self, x: Array, r: Array) -> Array:
        return np.diag((r * self.t) @ self.jacobian(x) * [-1, -1, 0])


class KowalikOsborne(Fixed, Squares):
    """a (u² + bu) / (u² + cu + d) − y: the rate of an enzyme's reaction."""

    name, source = "kowalik-osborne", mgh(15)
    labels = ("least-squares", "multimodal")
    x0 = (0.25, 0.39, 0.415, 0.39)
    solution = (0.1928069345790379, 0.19128232873436676, 0.12305650692632074, 0.13606233068379475)
    minimum = 0.0003075056038492378
    u = data("4 2 1 .5 .25 .167 .125 .1 .0833 .0714 .0625")
    y = data(".1957 .1947 .1735 .1600 .0844 .0627 .0456 .0342 .0323 .0235 .0246")

    def fraction(self, x: Array) -> tuple[Array, Array]:
        """(u² + bu) / (u² + cu + d), and its denominator."""
        denominator = self.u * (self.u + x[2]) + x[3]
        return self.u * (self.u + x[1]) / denominator, denominator

    def residuals(self, x: Array) -> Array:
        r: Array = x[0] * self.fraction(x)[0] - self.y
        return r

    def jacobian(self, x: Array) -> Array:
        q, denominator = self.fraction(x)
        s = x[0] / denominator
        return columns(q, s * self.u, -s * q * self.u, -s * q)

    def curvature(self, x: Array, r: Array) -> Array:
        q, denominator = self.fraction(x)
        u, w, s = self.u, r / denominator, x[0] * r / denominator**2
        return self.symmetric(
            {
                (0, 1): w @ u,
                (0, 2): -w @ (q * u),
                (0, 3): -w @ q,
                (1, 2): -s @ (u * u),
                (1, 3): -s @ u,
                (2, 2): 2 * s @ (q * u * u),
                (2, 3): 2 * s @ (q * u),
                (3, 3): 2 * s @ q,
            }
        )


class Osborne1(Fixed, Squares):
    """a + b exp(−td) + c exp(−te) − y for t = 0, 10, ..., 320."""

    name, source = "osborne-1", mgh(17)
    labels = ("ill-conditioned", "least-squares", "multimodal")
    x0 = (0.5, 1.5, -1, 0.01, 0.02)
    solution = (
        *(0.37541005210695194, 1.9358469127123559, -1.4646871366134115, 0.012867534640057266),
        0.02212269966167266,
    )
    minimum = 5.464894697482912e-05
    t = np.arange(0.0, 330, 10)
    y = data(
        ".844 .908 .932 .936 .925 .908 .881 .850 .818 .784 .751 .718 .685 .658 .628 .603 .580 "
        ".558 .538 .522 .506 .490 .478 .467 .457 .448 .438 .431 .424 .420 .414 .411 .406"
    )

    def residuals(self, x: Array) -> Array:
        r: Array = x[0] + x[1:3] @ np.exp(-np.outer(x[3:], self.t)) - self.y
        return r

    def jacobian(self, x: Array) -> Array:
        decays = np.exp(-np.outer(x[3:], self.t))
        return columns(1, *decays, *(-np.outer(x[1:3], self.t) * decays))

    def curvature(self, x: Array, r: Array) -> Array:
        decays = np.exp(-np.outer(x[3:], self.t))
        mixed, pure = -decays @ (r * self.t), x[1:3] * (decays @ (r * self.t**2))
        return self.symmetric(
            {(1, 3): mixed[0], (2, 4): mixed[1], (3, 3): pure[0], (4, 4): pure[1]}
        )


class BiggsExp6(Fixed, Squares):
    """c exp(−ta) − d exp(−tb) + f exp(−te) − y for t = 0.1, ..., 1.3, where y fits exactly.

    The start has a = e and c = f. Steps that keep this symmetry lead to a saddle at 0.00566.
    """

    name, source = "biggs-exp6", mgh(18)
    labels = ("ill-conditioned", "least-squares", "multimodal")
    x0, solution = (1, 2, 1, 1, 1, 1), (1, 10, 1, 5, 4, 3)
    t = np.arange(1, 14) / 10
    y = np.exp(-t) - 5 * np.exp(-10 * t) + 3 * np.exp(-4 * t)
    rates, amplitudes = np.array([0, 1, 4]), np.array([2, 3, 5])  # their places in x

    def decays(self, x: Array) -> Array:
        decays: Array = np.exp(-np.outer(self.t, x[self.rates])) * [1, -1, 1]
        return decays

    def residuals(self, x: Array) -> Array:
        r: Array = self.decays(x) @ x[self.amplitudes] - self.y
        return r

    def jacobian(self, x: Array) -> Array:
        jacobian = np.empty((self.t.size, self.n), x.dtype)
        jacobian[:, self.amplitudes] = decays = self.decays(x)
        jacobian[:, self.rates] = -np.outer(self.t, x[self.amplitudes]) * decays
        return jacobian

    def curvature(self, x: Array, r: Array) -> Array:
        matrix, decays = np.zeros((self.n, self.n)), self.decays(x)
        matrix[self.rates, self.amplitudes] = -(r * self.t) @ decays
        matrix[self.rates, self.rates] = (r * self.t**2) @ decays * x[self.amplitudes] / 2
        return matrix + matrix.T
