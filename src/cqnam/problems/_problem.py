"""One problem at one size."""

from collections.abc import Callable
from dataclasses import dataclass, field

from numpy.typing import ArrayLike

from cqnam._checks import Array, finite_vector


@dataclass(frozen=True, kw_only=True, eq=False)
class Problem:
    """A function to minimise, with its standard start and its known solution.

    Attributes
    ----------
    name : str
        The name that `get` and the command line take.
    n : int
        The number of variables.
    fun, jac : callable
        The function and its exact gradient.
    x0 : ndarray
        The standard start. It is read-only.
    minimiser, minimum : ndarray, float
        A global minimiser, also read-only, and the value there.
    labels : frozenset of str
        Words to select by, such as ``degenerate`` for a Hessian that is singular at the minimiser.
    source : str
        Where the problem was published.
    """

    name: str
    n: int = field(init=False)
    fun: Callable[[ArrayLike], float] = field(repr=False)
    jac: Callable[[ArrayLike], Array] = field(repr=False)
    x0: Array = field(repr=False)
    minimiser: Array = field(repr=False)
    minimum: float
    labels: frozenset[str] = field(default=frozenset(), repr=False)
    source: str = field(default="", repr=False)

    def __post_init__(self) -> None:
        for name in ("x0", "minimiser"):
            point = finite_vector(name, getattr(self, name)).copy()
            point.flags.writeable = False
            object.__setattr__(self, name, point)
        if self.minimiser.shape != self.x0.shape:
            raise ValueError(
                f"minimiser must have the shape of x0, {self.x0.shape}, "
                f"but it has {self.minimiser.shape}"
            )
        object.__setattr__(self, "n", self.x0.size)
