"""The objective on the surface of the active constraints, as a function of free coordinates."""

from typing import Any, NamedTuple

import numpy as np

from cqnam._checks import Array
from cqnam._constrained.shared.constants import EPS
from cqnam._constrained.shared.problem import Problem
from cqnam._constrained.shared.tangent import NullSpace, Projection, Tangent
from cqnam._constrained.surface.active_set import ActiveSet

CHORD_STEPS = 40
CONTRACTION = 0.5  # a chord iteration that converges more slowly has left the chart
ROUNDINGS = 1e3  # one that stalls within this many errors of the surface has reached it
DRIFT = 16 * EPS  # of the terms that cancel along the surface


class Place(NamedTuple):
    x: Array
    c: Array
    misses: Array  # of the equations, by rounding
    aside: Array | float  # the part of the coordinates that makes no move


class Slopes(NamedTuple):
    gradient: Array  # by the coordinates
    multipliers: Array  # of the equations
    normals: Any
    g: Array
    jacobian: Any


class Chart:
    """u ↦ f(x(u)), where x(u) moves along the tangent space and is then put back on the surface.

    The coordinates are the tangent's, and then the slack of each loose limit, which is bounded.
    The way back is always along the normals at the centre, so x(u) is a smooth function. Where the
    tangent has more coordinates than dimensions, a parabola holds the excess at zero.
    """

    def __init__(self, problem: Problem, active: ActiveSet) -> None:
        self.problem, self.program, self.active = problem, problem.program, active
        self.lower, self.upper, self.low, self.high, _ = self.program.limits()
        _, _, _, _, jacobian, v = self.program.iterate()
        normals = active.normals(jacobian)
        self.tangent: Tangent = Projection(normals) if active.sparse else NullSpace(normals)
        self.units = active.units[active.free]
        along = self.tangent.lower(active.x[active.free] / self.units)
        self.centre = np.concatenate([along, active.slacks])
        self.multipliers = active.gather(v, np.zeros(self.program.n)) * active.norms
        self.errors = self.program.rounding()[1]
        self.stiffness = 0.0  # of the parabola
        self.gradients = 0
        self.placed: tuple[Array, Place | None] | None = None
        self.sloped: tuple[Array, Slopes | None] | None = None

    def value(self, u: Array) -> float:
        if (place := self.place(u)) is None:
            return np.nan
        parabola = self.stiffness / 2 * np.vdot(place.aside, place.aside)
        f = self.program.objective_at(place.x, place.c)
        return float(f + self.multipliers @ place.misses + parabola + self.rounding_bound(place.x))

    def rounding_bound(self, x: Array) -> float:
        """A bound on the rounding that a long move adds. Without it, f would seem to fall for ever
        along an edge on which it is constant."""
        beyond = max(np.abs((x - self.active.x) / self.active.units).sum() - self.active.length, 0)
        return float(DRIFT * beyond * np.abs(self.multipliers).sum())

    def gradient(self, u: Array) -> Array:
        slopes = self.slopes(u)
        return np.full(u.size, np.nan) if slopes is None else slopes.gradient

    def product(self, u: Array, w: Array) -> Array:
        """The Hessian times w, from the user's second derivatives."""
        place, slopes, hessian = self.place(u), self.slopes(u), self.problem.hessian
        if place is None or slopes is None or hessian is None:
            return np.full(u.size, np.nan)
        if (matrix := hessian(place.x, self.row_multipliers(slopes))) is None:
            return np.full(u.size, np.nan)
        force = (matrix @ self.direction(w, slopes))[self.active.free] * self.units
        product = self.pull_back(force, slopes.normals, np.zeros_like(self.multipliers))[0]
        if self.tangent.excess:
            along = w[: self.tangent.size]
            product[: along.size] += self.stiffness * (along - self.tangent.lift(along))
        return product

    def direction(self, w: Array, slopes: Slopes) -> Array:
        """The derivative of x(u) along w, at the point of these slopes."""
        move, wanted = (
            self.tangent.lift(w[: self.tangent.size]),
            self.offsets(w[self.tangent.size :]),
        )
        last = np.inf
        for _ in range(CHORD_STEPS):
            correction = self.tangent.normal(wanted - slopes.normals @ move)
            move += correction
            if not EPS * np.abs(move).max(initial=0) < (size := np.abs(correction).max()) < last:
                break
            last = CONTRACTION * size
        whole = np.zeros(self.program.n)
        whole[self.active.free] = move * self.units
        return whole

    def row_multipliers(self, slopes: Slopes) -> Array:
        v = np.zeros(self.program.m)
        v[self.active.rows] = (slopes.multipliers / self.active.norms)[: self.active.rows.size]
        return v

    def offsets(self, slacks: Array) -> Array:
        return -self.active.sides * np.concatenate([np.zeros(self.active.firm), slacks])

    def place(self, u: Array) -> Place | None:
        if self.placed is None or not np.array_equal(u, self.placed[0]):
            self.placed = u.copy(), self.retract(u)
        return self.placed[1]

    def slopes(self, u: Array) -> Slopes | None:
        if self.sloped is None or not np.array_equal(u, self.sloped[0]):
            place = self.place(u)
            self.sloped = u.copy(), None if place is None else self.differentiate(place)
        return self.sloped[1]

    def retract(self, u: Array) -> Place | None:
        """Find x(u) by the chord method. None if that fails, or if x breaks an inactive limit."""
        active, size = self.active, self.tangent.size
        shift = u - self.centre
        move = self.tangent.lift(shift[:size])
        aside = shift[:size] - move if self.tangent.excess else 0.0
        if shift[size:].any():
            move += self.tangent.normal(self.offsets(shift[size:]))
        targets = active.limits + self.offsets(u[size:])
        floor = active.errors + EPS * np.abs(move).max(initial=0) + np.finfo(float).tiny
        x, last = active.x.copy(), np.inf
        x[active.free] += move * self.units
        for _ in range(CHORD_STEPS):
            inside = x.clip(self.lower, self.upper)
            if np.abs((x - inside) / active.units).max() > ROUNDINGS * EPS:
                return None
            if (c := self.program.constraints_at(inside)) is None:
                return None
            misses = active.values(inside, c) - targets
            if not 1 < (miss := np.abs(misses / floor).max(initial=0)) < last:
                break
            x, last = inside, CONTRACTION * miss
            x[active.free] -= self.tangent.normal(misses) * self.units
        assert c is not None
        beyond = np.maximum(self.low - c, c - self.high) > ROUNDINGS * self.errors
        beyond[active.rows] = False
        return None if miss > ROUNDINGS or beyond.any() else Place(inside, c, misses, aside)

    def differentiate(self, place: Place) -> Slopes | None:
        self.gradients += 1
        if (found := self.program.derivatives_at(place.x, np.nan, place.c)) is None:
            return None
        normals = self.active.normals(found[1])
        force = found[0][self.active.free] * self.units
        gradient, multipliers = self.pull_back(force, normals, self.multipliers)
        gradient[: self.tangent.size] += self.stiffness * place.aside
        return Slopes(gradient, multipliers, normals, *found)

    def pull_back(self, force: Array, normals: Any, guess: Array) -> tuple[Array, Array]:
        """A gradient by the coordinates, with the multipliers that leave it no normal part."""
        multipliers, last = guess, np.inf
        for _ in range(CHORD_STEPS):
            change = self.tangent.weights(force + multipliers @ normals)
            multipliers, size = multipliers - change, np.abs(change).max(initial=0)
            if not EPS * np.abs(multipliers).max(initial=0) < size < last:
                break
            last = CONTRACTION * size
        along = self.tangent.lower(force + multipliers @ normals)
        across = (self.active.sides * multipliers)[self.active.firm :]
        return np.concatenate([along, across]), multipliers
