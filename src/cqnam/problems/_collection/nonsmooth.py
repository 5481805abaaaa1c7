"""Functions with a kink at the minimiser, in variables (a, b).

L. Lukšan and J. Vlček, "Test problems for nonsmooth unconstrained and linearly constrained
optimization", report 798, Institute of Computer Science, Prague (2000).
"""

from abc import abstractmethod
from typing import Any

import numpy as np

from cqnam._checks import Array
from cqnam.problems._family import Family, Fixed

LUKSAN_VLCEK = "Lukšan and Vlček (2000)"


class Maximum(Fixed):
    """The largest of a few smooth pieces. At a tie, the gradient is that of the first."""

    source = LUKSAN_VLCEK
    labels: tuple[str, ...] = ("convex", "nonsmooth")

    @abstractmethod
    def pieces(self, a: Any, b: Any) -> list[Any]: ...

    @abstractmethod
    def slopes(self, a: Any, b: Any) -> list[tuple[Any, Any]]:
        """Each piece's gradient."""

    def value(self, x: Array) -> Any:
        return np.max(self.pieces(*x))

    def gradient(self, x: Array) -> Array:
        return np.array(self.slopes(*x)[np.argmax(self.pieces(*x))], dtype=float)


class Crescent(Maximum):
    """b + |a² + (b − 1)² − 1|."""

    name = "crescent"
    labels = ("nonsmooth",)
    x0, solution = (-1.5, 2), (0, 0)
    window = (-2, 2), (-1, 3)

    def pieces(self, a: Any, b: Any) -> list[Any]:
        return [a * a + b * (b - 1), b * (3 - b) - a * a]

    def slopes(self, a: Any, b: Any) -> list[tuple[Any, Any]]:
        return [(2 * a, 2 * b - 1), (-2 * a, 3 - 2 * b)]


class Cb2(Maximum):
    """Charalambous and Bandler's max(a² + b⁴, (2 − a)² + (2 − b)², 2 exp(b − a))."""

    name = "cb2"
    x0 = (1, -0.1)
    solution = (1.1390376519926626, 0.8995599383953928)
    minimum = 1.952224493870659
    window = (0, 2.5), (-0.5, 2)

    def pieces(self, a: Any, b: Any) -> list[Any]:
        return [a * a + b**4, (2 - a) ** 2 + (2 - b) ** 2, 2 * np.exp(b - a)]

    def slopes(self, a: Any, b: Any) -> list[tuple[Any, Any]]:
        growth = 2 * np.exp(b - a)
        return [(2 * a, 4 * b**3), (2 * a - 4, 2 * b - 4), (-growth, growth)]


class Dem(Maximum):
    """Demyanov and Malozemov's max(5a + b, b − 5a, a² + b² + 4b)."""

    name = "dem"
    x0, solution, minimum = (1, 1), (0, -3), -3
    window = (-3, 3), (-5, 2)

    def pieces(self, a: Any, b: Any) -> list[Any]:
        return [5 * a + b, b - 5 * a, a * a + b * b + 4 * b]

    def slopes(self, a: Any, b: Any) -> list[tuple[Any, Any]]:
        return [(5, 1), (-5, 1), (2 * a, 2 * b + 4)]


class Ql(Maximum):
    """a² + b² + 10 max(0, 4 − 4a − b, 6 − a − 2b)."""

    name = "ql"
    x0, solution, minimum = (-1, 5), (1.2, 2.4), 7.2
    window = (-2, 4), (0, 6)

    def pieces(self, a: Any, b: Any) -> list[Any]:
        return [a * a + b * b + 10 * excess for excess in (0, 4 - 4 * a - b, 6 - a - 2 * b)]

    def slopes(self, a: Any, b: Any) -> list[tuple[Any, Any]]:
        return [(2 * a, 2 * b), (2 * a - 40, 2 * b - 10), (2 * a - 10, 2 * b - 20)]


class Mifflin1(Maximum):
    """20 max(0, a² + b² − 1) − a. The start is on the kink."""

    name = "mifflin-1"
    x0, solution, minimum = (0.8, 0.6), (1, 0), -1
    window = (-0.5, 1.5), (-1, 1)

    def pieces(self, a: Any, b: Any) -> list[Any]:
        return [-a, 20 * (a * a + b * b - 1) - a]

    def slopes(self, a: Any, b: Any) -> list[tuple[Any, Any]]:
        return [(-1, 0), (40 * a - 1, 40 * b)]


class NonsmoothRosenbrock(Maximum):
    """8 |a² − b| + (1 − a)² with max(√2 a, 2b) ≤ 1. Both have a kink at the minimiser."""

    name = "nonsmooth-rosenbrock"
    source = "Curtis and Overton (2012), example 5.1; the start is our own"
    labels = ("nonsmooth",)
    x0, solution, minimum = (-1.2, 1), (0.5**0.5, 0.5), 1.5 - 2**0.5
    window = (-1.5, 1.5), (-1, 1.5)
    scales = np.array([2**0.5, 2])

    def pieces(self, a: Any, b: Any) -> list[Any]:
        return [sign * 8 * (a * a - b) + (1 - a) ** 2 for sign in (1, -1)]

    def slopes(self, a: Any, b: Any) -> list[tuple[Any, Any]]:
        return [(sign * 16 * a + 2 * (a - 1), -sign * 8) for sign in (1, -1)]

    def inequalities(self, x: Array) -> Array:
        return np.array([1 - (self.scales * x).max()])

    def inequality_jacobian(self, x: Array) -> Array:
        jacobian: Array = -self.scales * np.eye(1, 2, int(np.argmax(self.scales * x)))
        return jacobian


class Maxq(Family):
    """max xᵢ²."""

    name, source = "maxq", LUKSAN_VLCEK
    labels = ("convex", "nonsmooth")
    usual_size = 20
    window = (-3, 3), (-3, 3)

    def value(self, x: Array) -> Any:
        return np.max(x * x)

    def gradient(self, x: Array) -> Array:
        return np.where(self.indices == 1 + np.argmax(x * x), 2 * x, 0)

    def start(self) -> Array:
        return np.where(self.indices <= self.n // 2, self.indices, -self.indices)

    def minimiser(self) -> Array:
        return self.repeated(0)
