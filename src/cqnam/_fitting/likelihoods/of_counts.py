"""Poisson counts, as residuals whose sum of squares is the deviance."""

from types import SimpleNamespace
from typing import Any

import numpy as np

from cqnam._checks import Array
from cqnam._fitting.data import refuse
from cqnam._fitting.likelihoods.of_model import INNER_CALLS, ModelLikelihood, search
from cqnam._fitting.regression import Regression
from cqnam._squares.run import FitRun, scale_rows
from cqnam_core.objective import WrongShape

LEAST_MEAN = 1e-4  # of an empty bin, in the information, whose weights would magnify rounding
NEGATIVE = -1e-9  # a mean below this is more than the rounding of a constraint
TINY_RESIDUAL = 1e-6  # below this, a residual's slope is taken for its limit at zero
# A start with a negative mean is first pushed up to this mean, by a penalty of this weight.
SAFE_MEAN, PENALTY = 0.05, 100


class CountLikelihood(ModelLikelihood):
    """`excess(x)` is that of the means over the counts."""

    measure = "deviance"
    inequality = "An inequality is active, or an empty bin's mean is zero"

    def __init__(self, **arguments: Any) -> None:
        super().__init__(**arguments)
        if arguments["sigma"] is not None or self.is_robust:
            raise ValueError("distribution='poisson' takes no sigma or loss")
        if np.iscomplexobj(y := self.data.y):
            raise TypeError("y must be real, since distribution is 'poisson'")
        refuse("y", y, y >= 0, "not be negative, since distribution is 'poisson'")
        self.counts, self.excess = y.ravel(), self.regression.residuals
        self.knows_scatter, self.constrains_means = True, False

    def residuals(self, x: Array) -> Any:
        excess = self.excess(x)
        return excess if isinstance(excess, WrongShape) else deviance_residuals(excess, self.counts)

    def jacobian(self, x: Array) -> Array:
        return super().jacobian(x) * deviance_slopes(self.excess(x), self.counts)[:, None]

    def reported_residuals(self, x: Array) -> Array:
        return -deviance_residuals(np.maximum(self.excess(x), -self.counts), self.counts, raised=0)

    def value(self, x: Array) -> float:
        value = super().value(x)
        return np.nan if np.isfinite(value) and self.meets_negative_mean(self.last[1]) else value

    def meets_negative_mean(self, residuals: Array) -> bool:
        """Whether an empty bin has one. Constraints forbid that from then on, which costs calls."""
        empty = self.counts == 0
        if not np.any(residuals[empty] < 1 + NEGATIVE):
            return False
        if not self.constrains_means:
            means = SimpleNamespace(fun=lambda x: self.excess(x)[empty], lb=0, ub=np.inf)
            self.constraints.each.append(means)
            self.constrains_means = True
        return True

    def fit(self, start: Array | None = None) -> None:
        start = self.guess() if start is None else start
        if not np.isfinite(self.objective(start)):
            start = self.solve(start, self.box, self.penalised, examine=False).end[0]
        if not self.counts.all():
            end = self.solve(start, self.box, examine=False, max_nfev=INNER_CALLS).end[0]
            start = start if self.meets_negative_mean(self.residuals(end)) else end
        if self.constraints:
            self.fit_constrained(start)
        else:
            run = self.solve(start, self.box)
            self.measure_errors(run.result(), run)

    def guess(self) -> Array:
        """The user's start, completed by a fit that takes the counts' own roots for sigma."""
        _, start, unknown, _ = self.parameters
        if not unknown.any():
            return start
        plain, data = self.regression, self.data._replace(weights=self.rough_weights())
        weighted = Regression(plain.f, plain.jac, data, start.size, plain.box, plain.options)
        end: Array = search(weighted, start, unknown).end[0]
        return end

    def rough_weights(self) -> Array:
        return np.asarray(np.maximum(self.counts, 1) ** -0.5)

    def penalised(self, x: Array) -> Array:
        excess = self.excess(x)
        shortfall = np.minimum(excess + self.counts - SAFE_MEAN, 0)
        return np.concatenate([excess * self.rough_weights(), PENALTY * shortfall])

    def information(self, run: FitRun) -> tuple[Any, Array | None]:
        """The rows are weighted so that JᵀJ is Fisher's information."""
        jacobian, errors = super().information(run)
        if errors is None:
            return jacobian, None
        excess = self.excess(run.end[0])
        means = np.maximum(excess + self.counts, np.where(self.counts > 0, 0, LEAST_MEAN))
        weights = 1 / np.sqrt(means) / deviance_slopes(excess, self.counts)
        return scale_rows(weights, jacobian), errors * np.sqrt(np.mean(weights**2))


def deviance_residuals(excess: Array, counts: Array, raised: float = 1) -> Array:
    """That of an empty bin, √(2μ), has no derivative at μ = 0, so its square is `raised`."""
    with np.errstate(all="ignore"):
        share = excess / counts
        full = np.sign(excess) * np.sqrt(2 * counts * np.abs(share - np.log1p(share)))
        return np.where(counts > 0, full, np.sqrt(2 * excess + raised))


def deviance_slopes(excess: Array, counts: Array) -> Array:
    """Their derivatives by the means."""
    residuals, means = deviance_residuals(excess, counts), excess + counts
    with np.errstate(all="ignore"):
        full = np.where(abs(residuals) > TINY_RESIDUAL, excess / means / residuals, means**-0.5)
        return np.where(counts > 0, full, 1 / residuals)
