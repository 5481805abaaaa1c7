"""A problem's definition for every size that it allows."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from cqnam._checks import Array, count, physical_memory, shown
from cqnam.problems._formulas import squares, symmetrised
from cqnam.problems._labels import OPPOSITES, structure
from cqnam.problems._problem import Problem, Window, checked_point

Bounds = Sequence[tuple[float | None, float | None]]
Rows = Sequence[Sequence[float]]

MATRICES = 4  # about how many n-by-n arrays the forming of a Hessian holds at once
CONSTRAINT_METHODS = {
    "eq": ("equalities", "equality_jacobian", "equality_hessian"),
    "ineq": ("inequalities", "inequality_jacobian", "inequality_hessian"),
}


@dataclass(frozen=True)
class Checked:
    """A formula that first checks its point. It pickles, to be sent to another process."""

    formula: Callable[..., Any]
    n: int

    def __call__(self, x: ArrayLike) -> Any:
        return self.formula(checked_point(x, self.n))


class CheckedHessian(Checked):
    """The same for a dense Hessian. That of constraints also takes their multipliers."""

    def __call__(self, x: ArrayLike, *multipliers: ArrayLike) -> Any:
        if (needed := 8 * MATRICES * self.n**2) > physical_memory():
            raise ValueError(
                f"the dense Hessian needs {needed / 1e9:.3g} GB, since n is {self.n}, and this "
                f"machine has {physical_memory() / 1e9:.3g} GB"
            )
        return symmetrised(self.formula(checked_point(x, self.n), *map(np.atleast_1d, multipliers)))


def constraint(
    kind: str,
    n: int,
    value: Callable[[Array], Array],
    jacobian: Callable[[Array], Array],
    hessian: Callable[[Array, Array], Array] | None,
) -> dict[str, Any]:
    """SciPy's dict for c = 0 or c ≥ 0, from c(x), its Jacobian and the Hessian of v·c(x)."""
    first = {"type": kind, "fun": Checked(value, n), "jac": Checked(jacobian, n)}
    return first if hessian is None else first | {"hess": CheckedHessian(hessian, n)}


class Affine:
    """a·x + b for each row (a, b)."""

    def __init__(self, rows: Rows | Array) -> None:
        table = np.array(rows, dtype=float)
        self.matrix, self.offsets = table[:, :-1], table[:, -1]

    def value(self, x: Array) -> Array:
        c: Array = self.matrix @ x + self.offsets
        return c

    def jacobian(self, x: Array) -> Array:
        return self.matrix.copy()

    def hessian(self, x: Array, v: Array) -> Array:
        return np.zeros((x.size, x.size))


class Family(ABC):
    """A subclass gives the formulas, and an instance is the problem at one size.

    Nonlinear constraints c(x) = 0 are the methods `equalities(x)`, `equality_jacobian(x)` and
    `equality_hessian(x, v)`, which is the Hessian of v·c(x); c(x) ≥ 0 are `inequalities` and so on.
    Values and first derivatives of smooth problems also take complex points, for the complex step.
    """

    name: str
    labels: tuple[str, ...] = ()  # those that do not follow from the other attributes
    source: str
    minimum: float = 0.0
    bounds: Bounds | Array | None = None  # a pair for each variable, or one for all
    linear_equalities: Rows = ()  # a·x + b = 0 for each row (a, b)
    linear_inequalities: Rows = ()  # a·x + b ≥ 0
    window: Window | None = None  # for n = 2

    usual_size: ClassVar[int] = 4
    least_size: ClassVar[int] = 2
    block: ClassVar[int] = 1  # the size must be a multiple of this
    vectors: ClassVar[int] = 100  # about how many of length n the problem and a solve hold

    def __init__(self, n: int) -> None:
        self.n = n
        self.indices: Array = np.arange(1.0, n + 1)

    @abstractmethod
    def value(self, x: Array) -> Any: ...

    @abstractmethod
    def gradient(self, x: Array) -> Array: ...

    def hessian(self, x: Array) -> Array:
        """Every smooth problem overrides this."""
        raise NotImplementedError

    @abstractmethod
    def start(self) -> Array: ...

    @abstractmethod
    def minimiser(self) -> Array: ...

    @classmethod
    def problem(cls, n: int | None) -> Problem:
        return cls(cls.checked_size(n)).stated()

    def stated(self) -> Problem:
        linear, nonlinear = self.linear_constraints(), self.nonlinear_constraints()
        implied = {
            "linear-constraints": bool(linear) and not nonlinear,
            "scalable": not isinstance(self, Fixed),
            "two-variable": self.n == 2 and self.window is not None,
            **{other: label not in self.labels for label, other in OPPOSITES.items()},
        }
        labels = {*self.labels, *(label for label, holds in implied.items() if holds)}
        return Problem(
            name=self.name,
            fun=Checked(self.value, self.n),
            jac=Checked(self.gradient, self.n),
            hess=CheckedHessian(self.hessian, self.n) if "smooth" in labels else None,
            x0=self.start(),
            bounds=self.bounds,  # type: ignore[arg-type]
            constraints=(*linear, *nonlinear),
            minimiser=self.minimiser(),
            minimum=self.minimum,
            labels=frozenset(labels | structure(self.bounds, linear + nonlinear)),
            window=self.window if self.n == 2 else None,
            source=self.source,
        )

    def linear_constraints(self) -> list[dict[str, Any]]:
        tables = {"eq": self.linear_equalities, "ineq": self.linear_inequalities}
        maps = {kind: Affine(rows) for kind, rows in tables.items() if rows}
        return [
            constraint(kind, self.n, c.value, c.jacobian, c.hessian) for kind, c in maps.items()
        ]

    def nonlinear_constraints(self) -> list[dict[str, Any]]:
        return [
            constraint(
                kind, self.n, getattr(self, c), getattr(self, jac), getattr(self, hess, None)
            )
            for kind, (c, jac, hess) in CONSTRAINT_METHODS.items()
            if hasattr(self, c)
        ]

    @classmethod
    def checked_size(cls, n: int | None) -> int:
        if n is None:
            return cls.usual_size
        subject = f"n for {cls.name}"
        most = int(min(physical_memory() / (8 * cls.vectors), 2**31 - 1))
        if isinstance(n, int | float | np.number) and n > most:
            raise ValueError(
                f"{subject} must be at most {most:,} to fit in this machine's memory, "
                f"but it is {shown(n)}"
            )
        size: int = count(max(cls.least_size, cls.block))(subject, n)
        if size % cls.block:
            below = size - size % cls.block
            raise ValueError(
                f"{subject} must be a multiple of {cls.block}, such as {below} or "
                f"{below + cls.block}, but it is {size}"
            )
        return size

    def repeated(self, *pattern: float) -> Array:
        """The pattern again and again, cut off at n entries."""
        return np.tile(np.array(pattern, dtype=float), -(-self.n // len(pattern)))[: self.n]

    def blocks(self, x: Array) -> Array:
        """A view whose row j holds variable j of every block."""
        return x.reshape(-1, self.block).T

    def symmetric(self, entries: dict[tuple[int, int], Any]) -> Array:
        """The symmetric n-by-n matrix with these entries in one triangle, and zeros elsewhere."""
        matrix = np.zeros((self.n, self.n))
        for (i, j), entry in entries.items():
            matrix[i, j] = matrix[j, i] = entry
        return matrix

    def block_diagonal(self, *rows: Sequence[Any]) -> Array:
        """The Hessian of a sum over blocks, from the rows of its blocks' lower triangle."""
        matrix, first = np.zeros((self.n, self.n)), np.arange(0, self.n, self.block)
        for i, row in enumerate(rows):
            for j, entries in enumerate(row):
                matrix[first + i, first + j] = matrix[first + j, first + i] = entries
        return matrix


class Fixed(Family):
    """A problem of one size only."""

    x0: ClassVar[tuple[float, ...]]
    solution: ClassVar[tuple[float, ...]]

    def start(self) -> Array:
        return np.array(self.x0, dtype=float)

    def minimiser(self) -> Array:
        return np.array(self.solution, dtype=float)

    @classmethod
    def checked_size(cls, n: int | None) -> int:
        size = len(cls.x0)
        if n is not None and n != size:
            raise ValueError(
                f"n for {cls.name} must be {size}, its only size, but it is {shown(n)}"
            )
        return size


class Squares(Family):
    """The sum of the squares of a few residuals, with a dense Jacobian."""

    @abstractmethod
    def residuals(self, x: Array) -> Array: ...

    @abstractmethod
    def jacobian(self, x: Array) -> Array: ...

    @abstractmethod
    def curvature(self, x: Array, r: Array) -> Array:
        """Σ rᵢ Hᵢ, where Hᵢ is the Hessian of residual i."""

    def value(self, x: Array) -> Any:
        return squares(self.residuals(x))

    def gradient(self, x: Array) -> Array:
        return 2 * self.residuals(x) @ self.jacobian(x)

    def hessian(self, x: Array) -> Array:
        jacobian = self.jacobian(x)
        return 2 * (jacobian.T @ jacobian + self.curvature(x, self.residuals(x)))


class Quadratic(Fixed):
    """dᵀ matrix d / 2 + slope·d + constant, where d = x − centre. Each is zero unless given."""

    labels: tuple[str, ...] = ("quadratic",)
    matrix: ArrayLike = 0
    centre: ArrayLike = 0
    slope: ArrayLike = 0
    constant: float = 0

    def __init__(self, n: int) -> None:
        super().__init__(n)
        self.second: Array = np.full((n, n), self.matrix, dtype=float)
        self.first: Array = np.full(n, self.slope, dtype=float)
        self.origin: Array = np.full(n, self.centre, dtype=float)

    def value(self, x: Array) -> Any:
        d = x - self.origin
        return d @ (self.second @ d / 2 + self.first) + self.constant

    def gradient(self, x: Array) -> Array:
        return self.second @ (x - self.origin) + self.first

    def hessian(self, x: Array) -> Array:
        return self.second.copy()
