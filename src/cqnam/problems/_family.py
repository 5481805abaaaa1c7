"""A problem's definition for every size that it allows."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from cqnam._checks import Array, count, physical_memory, shown
from cqnam.problems._labels import OPPOSITES
from cqnam.problems._problem import Problem, Window, checked_point

Bounds = Sequence[tuple[float | None, float | None]]


@dataclass(frozen=True)
class Checked:
    """A formula that first checks its point. It pickles, to be sent to another process."""

    formula: Callable[..., Any]
    n: int

    def __call__(self, x: ArrayLike, *multipliers: ArrayLike) -> Any:
        if multipliers:
            return self.formula(checked_point(x, self.n), *map(np.asarray, multipliers))
        return self.formula(checked_point(x, self.n))


class Family(ABC):
    """A subclass gives the formulas, and an instance is the problem at one size.

    The smooth formulas also take complex points, for the complex step.
    """

    name: ClassVar[str]
    labels: ClassVar[tuple[str, ...]] = ()  # those that do not follow from the other attributes
    source: ClassVar[str]
    minimum: float = 0.0
    bounds: ClassVar[Bounds | None] = None  # a pair for each variable, or one for all
    window: ClassVar[Window | None] = None  # for n = 2

    usual_size: ClassVar[int] = 4
    least_size: ClassVar[int] = 2
    block: ClassVar[int] = 1  # the size must be a multiple of this
    vectors: ClassVar[int] = 100  # about how many of length n the problem and a solve hold

    def __init__(self, n: int) -> None:
        self.n = n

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

    def constraints(self) -> list[dict[str, Any]]:
        return []

    @classmethod
    def problem(cls, n: int | None) -> Problem:
        return cls(cls.checked_size(n)).stated()

    def stated(self) -> Problem:
        constraints = self.constraints()
        return Problem(
            name=self.name,
            fun=Checked(self.value, self.n),
            jac=Checked(self.gradient, self.n),
            hess=None if type(self).hessian is Family.hessian else Checked(self.hessian, self.n),
            x0=self.start(),
            bounds=self.bounds,  # type: ignore[arg-type]
            constraints=tuple(constraints),
            minimiser=self.minimiser(),
            minimum=self.minimum,
            labels=frozenset(self.all_labels({constraint["type"] for constraint in constraints})),
            window=self.window if self.n == 2 else None,
            source=self.source,
        )

    def all_labels(self, types: set[str]) -> set[str]:
        implied = {
            "unconstrained": not types and self.bounds is None,
            "bounded": self.bounds is not None,
            "constrained": bool(types),
            "equality": "eq" in types,
            "inequality": "ineq" in types,
            "scalable": not isinstance(self, Fixed),
            "two-variable": self.n == 2 and self.window is not None,
        }
        implied |= {other: label not in self.labels for label, other in OPPOSITES.items()}
        return {*self.labels, *(label for label, holds in implied.items() if holds)}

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

    def constraint(self, kind: str, *formulas: Callable[..., Any]) -> dict[str, Any]:
        """SciPy's dict for c = 0 or c ≥ 0, from c(x), its Jacobian and the Hessian of v·c(x)."""
        checked = [Checked(formula, self.n) for formula in formulas]
        return {"type": kind, **dict(zip(("fun", "jac", "hess"), checked, strict=False))}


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


def from_blocks(*rows: Array) -> Array:
    """The inverse of `Family.blocks`."""
    return np.array(rows).ravel(order="F")


def squares(terms: Array) -> float:
    """The sum of squares, with no complex conjugate."""
    total: float = terms.dot(terms)
    return total
