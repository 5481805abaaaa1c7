"""Variable projection: the parameters that enter a model linearly are solved for, not sought."""

import math
from typing import NamedTuple

import numpy as np

from cqnam._checks import Array
from cqnam._fitting.linearity import Indices, Model, moved, size
from cqnam._input.bounds import Box
from cqnam._squares.options import FitOptions
from cqnam._squares.run import FitRun, wrap_functions
from cqnam_core.objective import Meter

DEPENDENT = 1e-9  # the singular value of unit columns below which cancellation would spoil a fit
VANISHED = 1e-100  # of the data; a smaller column would need a coefficient whose square overflows
ACCURACY = 1e-14  # of a model that states none, after some rounding
REWEIGHTINGS = 6  # of a robust linear fit, which is enough to rank it
POLISH_STEPS = 25  # a start in the right basin is near its minimum by then
POLISH_FTOL = 1e-3  # fits that differ by a smaller share of the cost are equally good


class Trial(NamedTuple):
    cost: float  # infinite if the model is no good here
    parameters: Array
    residuals: Array


class Projection:
    """The fit of a model to `target`, as a function of the parameters that are not `linear`.

    For any robust loss it takes soft_l1, which is convex in the linear parameters.
    """

    def __init__(
        self, model: Model, target: Array, linear: Indices, box: Box, options: FitOptions
    ) -> None:
        self.model, self.target, self.linear, self.box = model, target, linear, box
        self.nonlinear = np.setdiff1d(np.flatnonzero(box[0] < box[1]), linear)
        self.robust = options.loss != "linear"
        self.options = FitOptions(
            loss="soft_l1" if self.robust else "linear",
            f_scale=options.f_scale,
            ftol=POLISH_FTOL,
            max_nfev=POLISH_STEPS,
            examine=False,
        )
        self.step = math.sqrt(max(options.accuracy, ACCURACY))
        # A column is the model's change from an origin. At 0 the other columns cost it no digits.
        self.lower, self.upper = box[0][linear], box[1][linear]
        self.origin, height = np.clip(0, self.lower, self.upper), size(target) or 1
        room = np.where(self.upper > self.origin, self.upper, self.lower) - self.origin
        reach = np.maximum(height, np.abs(self.origin))
        self.ends = self.origin + np.clip(room / 2, -reach, reach)
        self.least_column = VANISHED * height
        self.columns = np.empty((target.size, 0))  # of the last fit; zero where a bound holds

    def allows(self, point: Array) -> bool:
        inside = (self.box[0] <= point) & (point <= self.box[1]) & np.isfinite(point)
        return bool(inside.all())

    def trial(self, point: Array, residuals: Array) -> Trial:
        if self.robust:
            scale = self.options.f_scale
            cost = np.sum(residuals**2 / (1 + np.hypot(1, residuals / scale)))
        else:
            cost = residuals @ residuals / 2
        return Trial(float(cost) if cost < math.inf else math.inf, point, residuals)

    def fit(self, parameters: Array) -> Trial:
        """The best fit that leaves the nonlinear parameters as they are."""
        point = moved(parameters, self.linear, self.origin)
        offset = self.model(point)
        if not (self.linear.size and size(offset) < math.inf):
            return self.trial(point, offset - self.target)
        ends = zip(self.linear, self.ends, strict=True)
        columns = np.array([self.model(moved(point, j, end)) - offset for j, end in ends])
        lengths = np.abs(columns).max(axis=1)
        if not lengths.max() < math.inf:
            return Trial(math.inf, point, offset)
        lengths[lengths < self.least_column] = math.inf
        self.columns = columns.T / lengths
        units = (self.ends - self.origin) / lengths
        point[self.linear], residuals = self.solve_within_bounds(self.target - offset, units)
        return self.trial(point, residuals)

    def solve_within_bounds(self, rest: Array, units: Array) -> tuple[Array, Array]:
        """The linear parameters and the residuals. One that would cross a bound is pinned on it."""
        base = self.origin.copy()
        while True:
            amounts = self.regress(rest)
            for _ in range(REWEIGHTINGS * self.robust):
                amounts = self.regress(rest, self.columns @ amounts - rest)
            wanted = base + amounts * units
            if not (outside := (wanted < self.lower) | (wanted > self.upper)).any():
                return wanted, self.columns @ amounts - rest
            i = outside.argmax()
            base[i] = np.clip(wanted[i], self.lower[i], self.upper[i])
            rest = rest - self.columns[:, i] * ((base[i] - self.origin[i]) / units[i])
            self.columns[:, i] = units[i] = 0

    def regress(self, right: Array, residuals: Array | None = None) -> Array:
        """Least squares on the columns, with the weights that a robust loss gives `residuals`."""
        columns = self.columns
        if self.robust and residuals is not None:
            weights = np.nan_to_num(np.hypot(1, residuals / self.options.f_scale) ** -0.5)
            columns, right = (columns.T * weights).T, (right.T * weights).T
        return np.asarray(np.linalg.lstsq(columns, right, DEPENDENT)[0])

    def jacobian(self, last: Trial) -> Array:
        """Kaufman's Jacobian at the last fit: differences, less their part in the columns' span."""
        point, (lower, upper) = last.parameters, self.box
        values, rows = self.model(point), []
        for j in self.nonlinear:
            step = self.step * (abs(point[j]) or 1)
            end = max(point[j] - step, lower[j]) if point[j] + step > upper[j] else point[j] + step
            rows.append((self.model(moved(point, j, end)) - values) / (end - point[j]))
        slopes = np.where(np.isfinite(rows), rows, 0).T
        if self.linear.size:
            slopes -= self.columns @ self.regress(slopes, last.residuals)
        return slopes

    def polish(self, start: Trial) -> Trial:
        """A short descent in the nonlinear parameters, with no examination."""
        which, best, last = self.nonlinear, start, start
        if not which.size or start.cost == math.inf:
            return start

        def residuals(x: Array) -> Array:
            nonlocal best, last
            last = self.fit(moved(start.parameters, which, x))
            best = last if last.cost < best.cost else best
            return last.residuals if last.cost < math.inf else last.residuals * math.nan

        def jacobian(x: Array) -> Array:
            if not np.array_equal(x, last.parameters[which]):
                residuals(x)
            return self.jacobian(last)

        x, box = start.parameters[which], (self.box[0][which], self.box[1][which])
        function, first = wrap_functions(residuals, jacobian, x, Meter(POLISH_STEPS))
        bounds = box if np.isfinite(box).any() else None
        FitRun(function, jacobian, first, x, bounds, self.options).solve()
        return best
