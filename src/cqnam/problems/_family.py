"""A problem's definition for every size that it allows."""

from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from cqnam._checks import Array, count, physical_memory, shown
from cqnam.problems._problem import Problem


class Family(ABC):
    """A subclass gives the formulas, and an instance is the problem at one size.

    The formulas also take complex points, for the complex step. Bound methods pickle, so a
    `Problem` can be sent to another process.
    """

    name: ClassVar[str]
    labels: ClassVar[tuple[str, ...]]
    source: ClassVar[str]
    minimum: ClassVar[float] = 0.0

    usual_size: ClassVar[int] = 4
    least_size: ClassVar[int] = 2
    block: ClassVar[int] = 1  # the size must be a multiple of this
    vectors: ClassVar[int] = 100  # about how many of length n the problem and a solve hold

    def __init__(self, n: int) -> None:
        self.n = n

    @abstractmethod
    def value(self, x: Array) -> float: ...

    @abstractmethod
    def gradient(self, x: Array) -> Array: ...

    @abstractmethod
    def start(self) -> Array: ...

    @abstractmethod
    def minimiser(self) -> Array: ...

    @classmethod
    def problem(cls, n: int | None) -> Problem:
        family = cls(cls.usual_size if n is None else cls.checked_size(n))
        return Problem(
            name=cls.name,
            fun=family.fun,
            jac=family.jac,
            x0=family.start(),
            minimiser=family.minimiser(),
            minimum=cls.minimum,
            labels=frozenset(cls.labels),
            source=cls.source,
        )

    @classmethod
    def checked_size(cls, n: int) -> int:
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

    def fun(self, x: ArrayLike) -> float:
        return self.value(self.point(x))

    def jac(self, x: ArrayLike) -> Array:
        return self.gradient(self.point(x))

    def point(self, x: ArrayLike) -> Array:
        array = np.asarray(x)
        if array.shape != (self.n,):
            raise ValueError(f"x must have shape ({self.n},), but it has {array.shape}")
        return array if array.dtype.kind == "c" else array.astype(float, copy=False)

    def repeated(self, *pattern: float) -> Array:
        """The pattern again and again, cut off at n entries."""
        return np.tile(np.array(pattern, dtype=float), -(-self.n // len(pattern)))[: self.n]

    def blocks(self, x: Array) -> Array:
        """A view whose row j holds variable j of every block."""
        return x.reshape(-1, self.block).T


def from_blocks(*rows: Array) -> Array:
    """The inverse of `Family.blocks`."""
    return np.array(rows).ravel(order="F")


def squares(terms: Array) -> float:
    """The sum of squares, with no complex conjugate."""
    total: float = terms.dot(terms)
    return total
