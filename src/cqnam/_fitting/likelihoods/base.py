"""What errors, profiles and reports need of a fit, be it of a model or of the user's likelihood."""

from abc import ABC, abstractmethod
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np

from cqnam._checks import Array
from cqnam._fitting.likelihoods.constraints import Constraints
from cqnam._fitting.likelihoods.differences import guarded
from cqnam._fitting.parameters import Mask, Parameters
from cqnam._input.bounds import Box
from cqnam._results.result import Result, Verdict
from cqnam._running.setup import Setup
from cqnam._squares.run import NO_MINIMISER

CHEAP_STEP = 1e-3  # of a parameter's length
LEAST_LENGTH = 1e-8  # of its size
SMOOTH_BELOW = 1e-6  # an estimate's noise
LEAST_CHANGE, CHANGE_NOISES = 0.005, 25
MOSTLY = 0.95  # a parameter's share of a normal, in the lengths
INNER_ITERATIONS = 200  # of a solve within a profile


class Estimate(NamedTuple):
    """A minimum with its errors."""

    result: Result
    value: float  # of the objective
    dispersion: float  # the objective over this is the negative log-likelihood
    freedom: float  # the degrees of freedom of that, which are infinite if it is known
    factor: Array  # F, for which F Fᵀ is the covariance of all that is determined
    flat: Array  # a basis of the directions that the curvature does not determine
    undetermined: Mask
    lengths: Array  # each parameter's standard error, were the others known; or else its size
    noise: float  # in the objective, or in the residuals, as a share of the scatter
    box: Box  # the bounds, with any edge of the likelihood's support at which it has ended
    notes: tuple[str, ...] = ()


class Quadratic(NamedTuple):
    """The negative log-likelihood at x + basis u, as value + slope·u + ½ ‖u‖²."""

    x: Array
    value: float
    gradient: Array
    basis: Array
    lengths: Array

    @property
    def slope(self) -> Array:
        return self.gradient @ self.basis


class Statistics(NamedTuple):
    residuals: Array | None
    chi2: float
    dof: int | None
    aic: float
    bic: float
    summary: str  # how well it fits, in a few words


class Likelihood(ABC):
    """`arguments` are the user's, from which the same likelihood can be made again."""

    arguments: dict[str, Any]
    estimate: Estimate  # set by `fit`
    inequality = "An inequality is active"  # in the report

    def __init__(self, parameters: Parameters, constraints: Any, accuracy: float | None) -> None:
        self.parameters, self.box, self.accuracy = parameters, parameters.box, accuracy
        self.constraints = Constraints(constraints, parameters.names)

    @abstractmethod
    def fit(self, start: Array | None = None) -> None:
        """Find the minimum, from the user's start or from this one, and set `estimate`."""

    @abstractmethod
    def objective(self, x: Array) -> float:
        """What is minimised. Errors of the user's function come out."""

    @abstractmethod
    def value(self, x: Array) -> float:
        """The negative log-likelihood, less that of the estimate; NaN where there is none."""

    @abstractmethod
    def expand(self, x: Array, near: Quadratic | None, afresh: bool = False) -> Quadratic | None:
        """The quadratic model at x. Unless made `afresh`, it may learn from one nearby."""

    @abstractmethod
    def statistics(self) -> Statistics: ...

    def gradient_argument(self) -> Any:
        """`jac`, for a minimisation of the objective."""
        return None

    def minimise(self, start: Array) -> Result:
        return self.solve_within(self.objective, start, self.box, (), {})

    def descend(self, start: Array, box: Box, *more: Any) -> Array:
        """A minimiser within this box and under `more` constraints, with no verdict.

        The examination finds the way round kinks and noise, and is spared where there are none.
        """
        result = self.estimate.result
        options = {"maxiter": INNER_ITERATIONS}
        if result["verdict"] != Verdict.NONSMOOTH_MINIMUM and self.estimate.noise < SMOOTH_BELOW:
            options["examine"] = False
        x: Array = self.solve_within(self.forgiving_objective, start, box, more, options)["x"]
        return x

    def solve_within(
        self, objective: Any, start: Array, box: Box, more: Any, options: dict[str, Any]
    ) -> Result:
        bounds = SimpleNamespace(lb=box[0], ub=box[1]) if np.isfinite(box).any() else None
        options = options | ({} if self.accuracy is None else {"accuracy": self.accuracy})
        constraints = [*self.constraints.each, *more]
        setup = Setup(start.size, bounds=bounds, constraints=constraints, options=options)
        return setup.solve(objective, self.gradient_argument(), (), start.copy())

    def forgiving_objective(self, x: Array) -> float:
        return float(guarded(self.objective, x))

    def has_errors(self) -> bool:
        return bool(self.estimate.freedom > 0 and np.isfinite(self.estimate.factor).all())

    def covariance(self) -> tuple[Array, Array, Array]:
        """With the standard errors and the correlations."""
        factor, undetermined = self.estimate.factor, self.estimate.undetermined
        on_bounds, fixed = self.on_bounds(), self.box[0] == self.box[1]
        matrix = factor @ factor.T
        for rows, entry in ((undetermined, np.inf), (on_bounds, np.nan), (fixed, 0)):
            matrix[rows] = matrix[:, rows] = entry
        errors = np.sqrt(matrix.diagonal())
        with np.errstate(all="ignore"):
            return matrix, errors, np.clip(matrix / errors / errors[:, None], -1, 1)

    def quantile(self, level: float) -> float:
        """The standard errors on each side of an interval: Student's, or the normal ones."""
        from scipy.special import ndtri, stdtrit

        tail, freedom = (1 - level) / 2, self.estimate.freedom
        return -float(ndtri(tail) if freedom == np.inf else stdtrit(freedom, tail))

    def fitted_count(self) -> int:
        """The directions that the data have decided, be it only by holding one on its bound."""
        held = ~self.is_free(self.estimate.result["x"]) & (self.box[0] < self.box[1])
        return int(self.estimate.factor.shape[1] + held.sum())

    def reaches(self, x: Array) -> Array:
        """How far each parameter may have to move: its size, or else its standard error."""
        errors = np.nan_to_num(np.linalg.norm(self.estimate.factor, axis=1))
        return sizes_of(x, np.maximum(self.estimate.lengths, errors))

    def flat_moves(self) -> Array:
        """The flat directions, each as long as the reach of some parameter."""
        flat, reaches = self.estimate.flat, self.reaches(self.estimate.result["x"])
        return np.asarray(flat / np.abs(flat / reaches[:, None]).max(axis=0))

    def on_bounds(self) -> Mask:
        """The parameters that a bound holds, or an inequality that is little else."""
        normals = self.active_inequalities() * self.estimate.lengths
        shares = np.abs(normals) > MOSTLY * np.linalg.norm(normals, axis=1, keepdims=True)
        held = ~self.is_free(self.estimate.result["x"]) | shares.any(axis=0)
        return np.asarray(held & (self.box[0] < self.box[1]))

    def active_inequalities(self) -> Array:
        """Their normals."""
        x, lengths = self.estimate.result["x"], self.estimate.lengths
        rows = self.constraints.at(x, cheap_steps(x, lengths), self.box)
        return np.asarray(rows.normals[rows.active(sizes_of(x, lengths)) & (rows.low < rows.high)])

    def has_changed(self) -> bool:
        """Whether the user's function no longer gives the estimate's value."""
        rise = (self.forgiving_objective(self.estimate.result["x"]) - self.estimate.value) / (
            self.estimate.dispersion
        )
        return not abs(rise) <= self.unseen_change()

    def unseen_change(self) -> float:
        """In the value. A simulator's whole error is far above the noise that it shows."""
        return LEAST_CHANGE + CHANGE_NOISES * self.estimate.noise

    def is_free(self, x: Array) -> Mask:
        return (self.box[0] < x) & (x < self.box[1])


def has_an_end(result: Result) -> bool:
    """Whether a run has ended where no other point fits better, so that errors mean something."""
    return bool(result["success"] or result["verdict"] in NO_MINIMISER)


def without_errors(
    result: Result, value: float, lengths: Array, noise: float, box: Box
) -> Estimate:
    n = lengths.size
    factor, flat = np.full((n, n), np.nan), np.empty((n, 0))
    return Estimate(result, value, 1, np.inf, factor, flat, np.zeros(n, bool), lengths, noise, box)


def sizes_of(x: Array, lengths: Array) -> Array:
    return np.maximum(np.abs(x), lengths)


def cheap_steps(x: Array, lengths: Array) -> Array:
    """Steps for central differences of a function of the parameters that is no part of the fit."""
    return CHEAP_STEP * np.maximum(lengths, LEAST_LENGTH * np.abs(x))
