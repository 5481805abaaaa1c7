"""The path of a profile: the best parameters for each value of a quantity.

A point is predicted from the last one's quadratic model, and corrected by Newton steps only until
it is known well enough for its purpose. The solver takes over where that fails.
"""

from collections.abc import Iterator
from types import SimpleNamespace
from typing import NamedTuple

import numpy as np

from cqnam._checks import Array
from cqnam._fitting.likelihoods.base import Likelihood, Quadratic, cheap_steps
from cqnam._fitting.profiles.quantity import Quantity
from cqnam._input.bounds import Box
from cqnam_core.steps import QuadraticProgram

CORRECTIONS = 8
STALE_AFTER = 3  # corrections, from which on the curvature is measured again
PROJECTIONS = 12  # onto the constraints and the quantity's value, which cost no call of the model
ON_TARGET = 1e-4  # the length of a last such projection, in standard errors
# A point's rise may be in doubt by this share of its distance from the rise that is sought, and by
# no more than that much in all; but it is never asked to be better than the last of these.
SHARE_OF_GAP, LEAST_DOUBT = 0.2, 1e-3
SURPRISE = 0.5  # a prediction whose value is off by more has rivals tried beside it
# The multipliers' caps, for rows of unit length. The quantity's row yields to the constraints; and
# sooner if it could be met only by a step of this many standard errors, which rounding has made.
QUANTITY_CAPS, CONSTRAINT_CAP, ABSURD = (1e10, 1e3), 1e14, 1e4
NOISY = 1e-4  # an estimate's noise, from which on it is taken for a simulator's
# One point then changes a parameter by no more than this ratio, if that many errors from zero.
TRUSTED_RATIO, SIGNED = 100, 4
HOPELESS = 100  # and a prediction with a higher value is given up, for a shorter step
FEASIBLE = 1e-6  # the violation that a projection may leave, over the size of a row's terms
JITTERS = (1e-3, -2e-3, 3e-3)  # moves in standard errors, over which a true value hardly changes


class Point(NamedTuple):
    t: float  # the quantity
    rise: float  # of twice the negative log-likelihood; infinite if no point was found
    slope: float = np.nan  # of the rise
    model: Quadratic | None = None


class Step(NamedTuple):
    x: Array
    value: float  # as the model predicts it
    slope: float  # of that, by the quantity


class LowerMinimum(Exception):
    def __init__(self, x: Array) -> None:
        self.x = x


class Path:
    def __init__(self, likelihood: Likelihood, quantity: Quantity, model: Quadratic) -> None:
        """`model` is that at the estimate."""
        self.likelihood, self.quantity, self.box = likelihood, quantity, likelihood.box
        self.centre = Point(quantity.at(model.x), 0, 0, model)
        self.is_noisy = likelihood.estimate.noise > NOISY
        self.doubt = LEAST_DOUBT + 4 * likelihood.estimate.noise

    def point(self, t: float, start: Point, sought: float) -> Point:
        """The point at t, or as near as the constraints let it come, for one who seeks a rise."""
        assert start.model is not None
        self.box = self.box_around(start.model.x)
        x = self.predict(start, t)
        if self.is_noisy and (x is None or self.likelihood.value(x) > HOPELESS):
            point = Point(t, np.inf)
        elif x is None:
            point = self.solve(start.model.x, t, start.model)
        else:
            point = self.correct(x, start.model, sought) or self.solve(x, t, start.model)
        self.box = self.likelihood.box
        if point.model is None or point.model.value > -self.likelihood.unseen_change():
            return point
        if self.is_rounding(point.model):
            return Point(t, np.inf)
        raise LowerMinimum(point.model.x)

    def is_rounding(self, model: Quadratic) -> bool:
        """Whether a fall is within the values' scatter, as it can be where terms cancel far out."""
        moves = np.where(self.likelihood.estimate.undetermined, model.x, model.lengths)
        near = [np.clip(model.x + share * moves, *self.box) for share in JITTERS]
        return not np.ptp([model.value, *map(self.likelihood.value, near)]) < -model.value / 10

    def box_around(self, x: Array) -> Box:
        """The bounds; and a trust region for a simulator, which far points can make endless."""
        estimate, (lower, upper) = self.likelihood.estimate, self.likelihood.box
        if not self.is_noisy:
            return lower, upper
        errors = np.where(estimate.undetermined, 0, np.linalg.norm(estimate.factor, axis=1))
        has_sign = np.abs(estimate.result["x"]) > SIGNED * errors
        if self.quantity.place is not None:
            has_sign[self.quantity.place] = False
        signs = np.where(
            (lower >= 0) | (upper <= 0) | ~estimate.undetermined, 1, -(TRUSTED_RATIO**2)
        )
        low, high = np.sort([signs * x / TRUSTED_RATIO, x * TRUSTED_RATIO], axis=0)
        return (
            np.where(has_sign, np.maximum(lower, low), lower),
            np.where(has_sign, np.minimum(upper, high), upper),
        )

    # The predictor.

    def predict(self, start: Point, t: float) -> Array | None:
        """The first of some guesses that is as good as the model says, or else the best."""
        assert start.model is not None
        step = self.step(start.model, t)
        if step is None:
            return None
        best, least = None, np.inf
        for guess in self.guesses(start, t, step.x):
            x = self.project(guess, t, start.model)
            if x is not None and (value := self.likelihood.value(x)) < least:
                best, least = x, value
            if least < step.value + SURPRISE:
                break
        return best

    def guesses(self, start: Point, t: float, linear: Array) -> Iterator[Array]:
        """Along a straight line; along powers of the quantity or along a line in the logarithms, as
        products run; and unmoved.
        """
        assert start.model is not None
        x, ratio = start.model.x, np.divide(t, start.t)
        yield linear
        powers = np.nan_to_num((linear / x - 1) / (ratio - 1))
        curves = [x * ratio ** (powers if ratio > 0 else np.round(powers))]
        if self.quantity.place is None:
            curves.append(x * np.exp(linear / x - 1))
        yield from (np.where(np.isfinite(curved), curved, linear) for curved in curves)
        yield x

    # The corrector.

    def correct(self, x: Array, near: Quadratic, sought: float) -> Point | None:
        t = self.quantity.at(x)
        for correction in range(CORRECTIONS):
            model = self.likelihood.expand(x, near, correction == STALE_AFTER)
            if model is None or (step := self.step(model, t)) is None:
                return None
            gain, near = model.value - step.value, model
            allowed = max(self.doubt, SHARE_OF_GAP * min(abs(2 * step.value - sought), 1)) / 2
            if gain < self.doubt**2:
                return Point(t, 2 * model.value, 2 * step.slope, model)
            moved, fall = self.try_step(model, step.x, t)
            # Along the step, a parabola through the fall gives the whole gain.
            whole = gain**2 / (2 * gain - fall) if fall < 1.9 * gain else np.inf
            if max(gain, whole) <= allowed:
                return Point(t, 2 * (model.value - whole), 2 * step.slope, model)
            if not fall > 0:
                share = max(whole / gain, 0.1) if np.isfinite(fall) else 0.25
                moved, fall = self.try_step(model, x + share * (step.x - x), t)
            if not fall > 0:
                return None
            x = moved
        return None

    def try_step(self, model: Quadratic, end: Array, t: float) -> tuple[Array, float]:
        x = self.project(end, t, model)
        fall = np.nan if x is None else model.value - self.likelihood.value(x)
        return (end, -np.inf) if x is None or np.isnan(fall) else (x, fall)

    def solve(self, start: Array, t: float, near: Quadratic) -> Point:
        if self.quantity.place is None:
            held = SimpleNamespace(fun=self.quantity.at, lb=t, ub=t)
            x = self.likelihood.descend(start, self.box, held)
        else:
            start, lower, upper = start.copy(), self.box[0].copy(), self.box[1].copy()
            start[self.quantity.place] = lower[self.quantity.place] = t
            upper[self.quantity.place] = t
            x = self.likelihood.descend(start, (lower, upper))
        end = self.project(x, t, near._replace(x=x))
        model = None if end is None else self.likelihood.expand(end, near, True)
        if model is None:
            return Point(t, np.inf)
        t = self.quantity.at(model.x)
        step = self.step(model, t)
        return Point(t, 2 * model.value, np.nan if step is None else 2 * step.slope, model)

    # Quadratic programs.

    def project(self, x: Array, t: float, model: Quadratic) -> Array | None:
        """A feasible point near x, with the quantity as near to t as it can be."""
        x = np.clip(x, *self.box)
        if self.quantity.place is not None and not self.likelihood.constraints:
            x[self.quantity.place] = t
            return x
        for _ in range(PROJECTIONS):
            step = self.step(model._replace(x=x, value=0, gradient=np.zeros(x.size)), t)
            if step is None:
                return None
            x, moved = step.x, np.abs(step.x - x)
            if np.all(moved <= ON_TARGET * np.maximum(model.lengths, 1e-10 * np.abs(x))):
                return x if self.is_feasible(x, model.lengths) else None
        return None

    def is_feasible(self, x: Array, lengths: Array) -> bool:
        rows = self.likelihood.constraints.at(x, cheap_steps(x, lengths), self.box)
        return bool(np.all(rows.slack() >= -FEASIBLE * np.abs(rows.normals) @ np.abs(x)))

    def step(self, model: Quadratic, t: float) -> Step | None:
        """The model's least point where the linearised quantity is t and the constraints hold."""
        x, basis, (lower, upper) = model.x, model.basis, self.box
        rows = self.likelihood.constraints.at(x, cheap_steps(x, model.lengths), self.box)
        bounded = (np.isfinite(lower) | np.isfinite(upper)) & (lower < upper)
        gradient = self.quantity.gradient(x, model.lengths, self.box)
        normals = np.vstack([gradient @ basis, rows.normals @ basis, basis[bounded]])
        values = np.concatenate([[self.quantity.at(x)], rows.values, x[bounded]])
        sizes = np.linalg.norm(normals, axis=1)
        if not (np.isfinite(sizes).all() and np.isfinite(values).all() and basis.size):
            return None
        sizes[sizes == 0] = 1
        (m, n), slope = normals.shape, model.slope
        low = (np.concatenate([[t], rows.low, lower[bounded]]) - values) / sizes
        high = (np.concatenate([[t], rows.high, upper[bounded]]) - values) / sizes
        program, columns = QuadraticProgram(n, m), np.asfortranarray(normals.T / sizes)
        low, high = np.append(low, np.full(n, -np.inf)), np.append(high, np.full(n, np.inf))
        for cap in QUANTITY_CAPS:
            caps = np.append(cap, np.full(m - 1, CONSTRAINT_CAP))
            solution = program.minimise(np.eye(n, order="F"), slope, columns, low, high, caps)
            if solution is not None and np.linalg.norm(solution[0]) < ABSURD:
                break
        if solution is None:
            return None
        u, multipliers = solution
        value = model.value + float(slope @ u + u @ u / 2)
        return Step(np.clip(x + basis @ u, lower, upper), value, -multipliers[0] / sizes[0])
