"""One problem at one size."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cqnam._checks import Array, finite_vector, function, number, real_array, shown
from cqnam._input.bounds import read_bounds
from cqnam.problems import _constraints

Window = tuple[tuple[float, float], tuple[float, float]]


@dataclass(frozen=True, kw_only=True, eq=False)
class Problem:
    """A function to minimise, with its start, its constraints and what is known of its solution.

    Only `name`, `fun` and `x0` are needed. The arrays are read-only copies.

    >>> from cqnam import minimize
    >>> problem = Problem(name="mine", fun=lambda x: x @ x, x0=[3, 4], bounds=[(1, None)] * 2)
    >>> minimize(**problem.arguments()).x
    array([1., 1.])

    Attributes
    ----------
    name : str
        The name that `get` and the command line take.
    n : int
        The number of variables.
    fun : callable
        The function.
    x0 : ndarray
        The standard start.
    jac, hess : callable or None
        The function's exact gradient, and its exact Hessian as a dense matrix.
    bounds : ndarray of shape (n, 2), or None
        Each variable's lower and upper bound, infinite where it has none. They may be given in
        any form that `minimize` takes.
    constraints : tuple
        In any form that `minimize` takes. The collection's are dicts with the keys ``type``,
        ``fun``, ``jac`` and ``hess``, where ``hess(x, v)`` is the Hessian of ``v @ fun(x)``.
    minimiser, minimum : ndarray and float, or None
        A global minimiser, which need not be the only one, and the value there.
    labels : frozenset of str
        Words to select by. `labels()` explains those of the collection.
    window : ((float, float), (float, float)) or None
        For two variables, the range of each that a picture should show.
    source : str
        Where the problem was published.
    """

    name: str
    n: int = field(init=False)
    fun: Callable[[Any], float] = field(repr=False)
    x0: Array = field(repr=False)
    jac: Callable[[Any], Array] | None = field(default=None, repr=False)
    hess: Callable[[Any], Array] | None = field(default=None, repr=False)
    bounds: Array | None = field(default=None, repr=False)
    constraints: tuple[Any, ...] = field(default=(), repr=False)
    minimiser: Array | None = field(default=None, repr=False)
    minimum: float | None = None
    labels: frozenset[str] = field(default=frozenset(), repr=False)
    window: Window | None = field(default=None, repr=False)
    source: str = field(default="", repr=False)

    def __post_init__(self) -> None:
        if not isinstance(self.name, str):
            raise TypeError(f"name must be a string, but it is {shown(self.name)}")
        function("fun", self.fun)
        x0 = read_only(finite_vector("x0", self.x0))
        box = read_bounds(self.bounds, x0.size)
        checked = {
            "n": x0.size,
            "x0": x0,
            "bounds": None if box is None else read_only(np.column_stack(box)),
            "constraints": _constraints.checked(self.constraints),
            "labels": checked_labels(self.labels),
        }
        for name in ("jac", "hess"):
            if getattr(self, name) is not None:
                function(name, getattr(self, name))
        if self.minimiser is not None:
            checked["minimiser"] = checked_minimiser(self.minimiser, x0)
        if self.minimum is not None:
            checked["minimum"] = number(-np.inf)("minimum", self.minimum)
        if self.window is not None:
            checked["window"] = checked_window(self.window, x0.size)
        for name, value in checked.items():
            object.__setattr__(self, name, value)

    def arguments(self, *, hessian: bool = False) -> dict[str, Any]:
        """The keyword arguments of `cqnam.minimize`, and of SciPy's, that state this problem.

        Only what the problem has is there. Second derivatives come with ``hessian=True``, since
        most methods take none; constraints that have them are then `NonlinearConstraint`s.
        """
        constraints = map(
            _constraints.with_hessian if hessian else _constraints.without_hessian, self.constraints
        )
        arguments = {
            "fun": self.fun,
            "x0": self.x0.copy(),
            "jac": self.jac,
            "hess": self.hess if hessian else None,
            "bounds": None if self.bounds is None else self.bounds.copy(),
            "constraints": list(constraints) or None,
        }
        return {name: value for name, value in arguments.items() if value is not None}

    def constraint_values(self, x: ArrayLike) -> tuple[Array, Array]:
        """The values at x that must be zero, and those that must not be negative.

        The bounds are not among them.
        """
        return _constraints.values(self.constraints, checked_point(x, self.n))

    def violation(self, x: ArrayLike) -> float:
        """The largest amount by which x breaks a bound or a constraint; 0 if it is feasible."""
        point = checked_point(x, self.n)
        equalities, inequalities = self.constraint_values(point)
        excesses = [np.abs(equalities), -inequalities]
        if self.bounds is not None:
            excesses.append(np.abs(point - point.clip(*self.bounds.T)))
        return abs(float(np.concatenate(excesses).max(initial=0)))


def limits(problem: Problem) -> Array:
    """The lower and the upper bounds, as rows."""
    if problem.bounds is None:
        return np.full((problem.n, 2), [-np.inf, np.inf]).T
    return problem.bounds.T


def read_only(array: Array) -> Array:
    copy = array.copy()
    copy.flags.writeable = False
    return copy


def checked_point(x: ArrayLike, n: int) -> Array:
    """A vector of n floats. A complex one stays so, for the complex step."""
    array = np.asarray(x)
    if array.shape != (n,):
        raise ValueError(f"x must have shape ({n},), but it has {array.shape}")
    return array if array.dtype.char in "dD" else real_array("x", array)


def checked_minimiser(value: Any, x0: Array) -> Array:
    minimiser = finite_vector("minimiser", value)
    if minimiser.shape != x0.shape:
        raise ValueError(
            f"minimiser must have the shape of x0, {x0.shape}, but it has {minimiser.shape}"
        )
    return read_only(minimiser)


def checked_labels(value: Any) -> frozenset[str]:
    labels = [value] if isinstance(value, str) else value
    if not isinstance(labels, Collection) or not all(isinstance(word, str) for word in labels):
        raise TypeError(f"labels must be a collection of strings, but it is {shown(value)}")
    return frozenset(labels)


def checked_window(value: Any, n: int) -> Window:
    if n != 2:
        raise ValueError(f"window is for problems of two variables, but x0 has {n}")
    ranges = real_array("window", value)
    if ranges.shape != (2, 2) or not (np.isfinite(ranges).all() and (np.diff(ranges) > 0).all()):
        raise ValueError(
            f"window must be two finite (low, high) pairs with low < high, but it is {shown(value)}"
        )
    (left, right), (bottom, top) = ranges.tolist()
    return (left, right), (bottom, top)
