"""Random ellipsoids in p-norms that all contain one box."""

import dataclasses
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cqnam._checks import Array, count, real_array, shown
from cqnam._input.bounds import Box, read_bounds
from cqnam.problems._generators.adding import common_point, with_constraint
from cqnam.problems._generators.starts import check_memory, checked_problem, region
from cqnam.problems._problem import Problem, limits

SIDES = 0.2, 0.7  # of the box, as fractions of the domain's
FILLS = 0.1, 0.9  # the norm of the box's half-diagonal, in units of an ellipsoid's semi-axes
GAP = 1e-6  # keeps the box off the domain's sides, so that there is a part to cut off
HIGHEST_POWER = 20  # beyond it the terms overflow a few semi-axes away


def with_ellipsoids(
    problem: Problem,
    m: int = 1,
    *,
    powers: ArrayLike = (1.1, 3),
    box: Any = None,
    domain: Any = None,
    seed: int = 0,
) -> Problem:
    """The problem with m more constraints Σ |(xⱼ − cⱼ) / rⱼ|ᵖ ≤ 1, which hold throughout a box.

    Parameters
    ----------
    problem : Problem
        It keeps its start, and its known minimum if that stays feasible.
    m : int
        The number of ellipsoids.
    powers : (float, float)
        The range of p, above 1 and at most 20. Below 2 the Hessian is unbounded near xⱼ = cⱼ.
    box : sequence of (low, high) pairs, optional
        The box. By default it is a random one that holds a feasible point of the problem.
    domain : sequence of (low, high) pairs, optional
        Further bounds for the problem. The box lies within them, and every ellipsoid cuts a part
        of them off. Without a domain, an ellipsoid may contain all that is of interest.
    seed : int
        It fixes everything that is random.

    >>> from cqnam.problems import get
    >>> with_ellipsoids(get("booth"), 5, box=[(4, 6), (0, 1)]).violation([6, 0])
    0.0
    """
    m, seed = count(1)("m", m), count(0)("seed", seed)
    check_memory(4 * m * checked_problem(problem).n, f"{m} ellipsoids")
    rng = np.random.default_rng(seed)
    p = rng.uniform(*checked_powers(powers), (m, 1))
    if domain is not None:
        problem = confined(problem, finite_box("domain", domain, problem.n))
        outer = finite_box("domain", problem.bounds, problem.n)
    else:
        outer = region(problem)
    if box is None:
        inner = random_box(outer, common_point(problem, None, rng), rng)
    else:
        inner = finite_box("box", box, problem.n)

    ellipsoids = containing(inner, p, rng)
    if domain is not None:
        cut(ellipsoids, inner, outer, rng)
    suffix = f"ellipsoids{m}{'' if domain is None else '-domain'}-seed{seed}"
    return with_constraint(problem, "ineq", ellipsoids, suffix, convex=True)


class Ellipsoids:
    """1 − Σⱼ |(xⱼ − cᵢⱼ) / rᵢⱼ|^pᵢ, where p is a column."""

    def __init__(self, centres: Array, axes: Array, p: Array) -> None:
        self.centres, self.axes, self.p = centres, axes, p

    def value(self, x: Array) -> Array:
        c: Array = 1 - (np.abs((x - self.centres) / self.axes) ** self.p).sum(axis=1)
        return c

    def jacobian(self, x: Array) -> Array:
        u = (x - self.centres) / self.axes
        jacobian: Array = -self.p * np.sign(u) * np.abs(u) ** (self.p - 1) / self.axes
        return jacobian

    def hessian(self, x: Array, v: Array) -> Array:
        u = np.maximum(np.abs(x - self.centres) / self.axes, np.finfo(float).eps)  # stay finite
        return np.diag(-v @ (self.p * (self.p - 1) * u ** (self.p - 2) / self.axes**2))

    def reach(self, box: Box) -> Array:
        """Each ellipsoid's norm of the box's farthest corner: at most 1 if it holds the box."""
        farthest = np.maximum(self.centres - box[0], box[1] - self.centres) / self.axes
        norms: Array = (farthest**self.p).sum(axis=1, keepdims=True) ** (1 / self.p)
        return norms


def containing(box: Box, p: Array, rng: np.random.Generator) -> Ellipsoids:
    """Ellipsoids that hold the box, by the triangle inequality.

    In an ellipsoid's own norm the box's half-diagonal has the length `fill`, and the two centres
    are at most 1 − `fill` apart.
    """
    low, high = box
    fill = rng.uniform(*FILLS, p.shape)
    first, second = rng.dirichlet(np.ones(low.size), (2, p.size)) ** (1 / p)  # of unit p-norm
    axes = (high - low) / (2 * fill * first)
    shifts = rng.uniform(0, 1 - fill) * second * rng.choice([-1, 1], second.shape)
    return Ellipsoids((low + high) / 2 + shifts * axes, axes, p)


def cut(ellipsoids: Ellipsoids, box: Box, domain: Box, rng: np.random.Generator) -> None:
    """Shrink each ellipsoid that holds the whole domain, until it cuts that but not the box."""
    if (box[0] <= domain[0]).any() or (box[1] >= domain[1]).any():
        raise ValueError(
            "box must lie strictly within the domain and the bounds, but it is "
            + shown(np.column_stack(box).tolist())
        )
    inner, outer = ellipsoids.reach(box), ellipsoids.reach(domain)
    between = inner + (outer - inner) * rng.uniform(*FILLS, inner.shape)
    ellipsoids.axes *= np.where(outer <= 1, between, 1)


def random_box(outer: Box, point: Array, rng: np.random.Generator) -> Box:
    """A box in which the point has the place that it has in `outer`, stretched to hold it."""
    low, high = np.minimum(outer[0], point), np.maximum(outer[1], point)
    widths = np.where(low < high, high - low, 1)  # the bounds may fix a variable
    sides = rng.uniform(*SIDES, point.size) * widths
    corner = low + (widths - sides) * ((point - low) / widths).clip(GAP, 1 - GAP)
    return corner, corner + sides


def confined(problem: Problem, domain: Box) -> Problem:
    lower, upper = limits(problem)
    low, high = np.maximum(lower, domain[0]), np.minimum(upper, domain[1])
    if (low >= high).any():
        raise ValueError(
            f"domain must overlap the bounds of {problem.name}, but it leaves "
            f"x[{(low >= high).argmax()}] no room"
        )
    bounds = np.column_stack([low, high])
    window = bounds + np.outer(high - low, [-0.1, 0.1]) if problem.n == 2 else None
    return dataclasses.replace(problem, bounds=bounds, window=window)


def finite_box(name: str, value: Any, n: int) -> Box:
    try:
        box = read_bounds(value, n)
    except (TypeError, ValueError) as error:
        raise type(error)(f"{name} is given as bounds are, and {error}") from None
    if box is None or not np.isfinite(box).all() or (box[0] == box[1]).any():
        raise ValueError(f"{name} must have finite sides with low < high, but it is {shown(value)}")
    return box


def checked_powers(value: ArrayLike) -> tuple[float, float]:
    powers = real_array("powers", value)
    if powers.shape != (2,) or not 1 < powers[0] <= powers[1] <= HIGHEST_POWER:
        raise ValueError(
            f"powers must be (low, high) with 1 < low ≤ high ≤ {HIGHEST_POWER}, "
            f"but it is {shown(value)}"
        )
    return powers[0], powers[1]
