"""Random cubic splines in the plane that meet at a common point."""

from typing import TYPE_CHECKING, Literal

import numpy as np
from numpy.typing import ArrayLike

from cqnam._checks import Array, count, flag, one_of
from cqnam.problems._generators.adding import Formulas, common_point, with_constraint
from cqnam.problems._generators.starts import check_memory, checked_problem, region
from cqnam.problems._problem import Problem

if TYPE_CHECKING:
    from scipy.interpolate import CubicSpline

JITTER = 0.3  # how far a knot strays from even spacing, in spaces; close knots make wild splines
SWELL = 0.3  # how far the logarithm of a closed curve's radius strays at a knot


def with_splines(
    problem: Problem,
    m: int = 1,
    *,
    kind: str = "eq",
    closed: bool = False,
    knots: int = 5,
    point: ArrayLike | None = None,
    seed: int = 0,
) -> Problem:
    """A problem of two variables, with m more constraints that are curves through one point.

    Parameters
    ----------
    problem : Problem
        It keeps its start, and its known minimum if that stays feasible.
    m : int
        The number of curves.
    kind : {"eq", "ineq"}
        Whether x must lie on every curve, or else above every open one or inside every closed one.
    closed : bool
        An open curve is the graph x₂ = S(x₁) of a cubic spline across the window. A closed one has
        the radius exp S(θ) about a centre that all share, for a periodic spline, so that it never
        crosses itself.
    knots : int
        How many points each curve interpolates, with the common one: at least 3.
    point : array_like, optional
        The common point, which must be feasible for the problem. By default it is random.
    seed : int
        It fixes everything that is random.

    >>> from cqnam.problems import get
    >>> with_splines(get("booth"), 3, point=[5, 5]).violation([5, 5])
    0.0
    """
    if checked_problem(problem).n != 2:
        raise ValueError(f"problem must have 2 variables, but {problem.name} has {problem.n}")
    m, knots, seed = count(1)("m", m), count(3)("knots", knots), count(0)("seed", seed)
    chosen, closed = one_of("eq", "ineq")("kind", kind), flag("closed", closed)
    check_memory(10 * m * knots, f"{m} splines of {knots} knots")

    rng = np.random.default_rng(seed)
    x = common_point(problem, point, rng)
    low, high = region(problem)
    low, high = np.minimum(low, x), np.maximum(high, x)
    high = np.where(low < high, high, low + 1)  # the bounds may fix a variable
    curves: Formulas = (Loops if closed else Graphs)(x, low, high, m, knots, rng)
    shape = "closed-splines" if closed else "splines"
    return with_constraint(problem, chosen, curves, f"{shape}{m}-{chosen}-seed{seed}")


def through(
    t: float,
    heights: Array,
    places: Array,
    own: int,
    ends: Literal["natural", "periodic"],
    rng: np.random.Generator,
) -> "CubicSpline":
    """Splines of the columns of `heights`. The even places are shaken, and one is moved to t."""
    from scipy.interpolate import CubicSpline

    shaken = places + (places[1] - places[0]) * rng.uniform(-JITTER, JITTER, places.size)
    shaken[own] = t
    if ends == "periodic":
        shaken, heights = np.append(shaken, t + 2 * np.pi), np.vstack([heights, heights[0]])
    return CubicSpline(shaken, heights, bc_type=ends)


class Graphs:
    """x₂ − Sᵢ(x₁)."""

    def __init__(
        self, point: Array, low: Array, high: Array, m: int, knots: int, rng: np.random.Generator
    ) -> None:
        places = np.linspace(low[0], high[0], knots)
        own = int(np.abs(places - point[0]).argmin())
        heights = rng.uniform(low[1], high[1], (knots, m))
        heights[own] = point[1]
        self.splines = through(point[0], heights, places, own, "natural", rng)

    def value(self, x: Array) -> Array:
        c: Array = x[1] - self.splines(x[0])
        return c

    def jacobian(self, x: Array) -> Array:
        slopes = self.splines(x[0], 1)
        return np.column_stack([-slopes, np.ones_like(slopes)])

    def hessian(self, x: Array, v: Array) -> Array:
        return np.diag([-v @ self.splines(x[0], 2), 0])


class Loops:
    """1 − ρ² exp(−2 Sᵢ(θ)), for the polar coordinates of x − centre in units of the window.

    The gradient is continuous everywhere, and the Hessian everywhere but at the centre.
    """

    def __init__(
        self, point: Array, low: Array, high: Array, m: int, knots: int, rng: np.random.Generator
    ) -> None:
        self.units = high - low
        inward = ((low + high) / 2 - point) / self.units
        angle = np.arctan2(-inward[1], -inward[0]) + rng.uniform(-0.5, 0.5)
        radius = rng.uniform(0.2, 0.3)
        self.centre = point - radius * self.units * np.array([np.cos(angle), np.sin(angle)])
        heights = np.log(radius) + rng.uniform(-SWELL, SWELL, (knots, m))
        heights[0] = np.log(radius)
        places = angle + 2 * np.pi * np.arange(knots) / knots
        self.splines = through(angle, heights, places, 0, "periodic", rng)

    def polar(self, x: Array) -> tuple[float, float, Array]:
        """ρ, θ, and as rows the gradients of ρ and of the arc length at a fixed ρ."""
        a, b = (x - self.centre) / self.units
        angle = np.arctan2(b, a)
        cosine, sine = np.cos(angle), np.sin(angle)
        return np.hypot(a, b), angle, np.array([[cosine, sine], [-sine, cosine]]) / self.units

    def value(self, x: Array) -> Array:
        radius, angle, _ = self.polar(x)
        c: Array = 1 - np.square(radius * np.exp(-self.splines(angle)))
        return c

    def jacobian(self, x: Array) -> Array:
        radius, angle, (outward, around) = self.polar(x)
        weights = 2 * radius * np.exp(-2 * self.splines(angle))
        jacobian: Array = weights[:, None] * (np.outer(self.splines(angle, 1), around) - outward)
        return jacobian

    def hessian(self, x: Array, v: Array) -> Array:
        _, angle, frame = self.polar(x)
        s, slope, bend = (self.splines(angle, order) for order in range(3))
        w = 2 * v * np.exp(-2 * s)
        polar = [[-w.sum(), w @ slope], [w @ slope, w @ (bend - 2 * slope**2 - 1)]]
        hessian: Array = frame.T @ np.array(polar) @ frame
        return hessian
