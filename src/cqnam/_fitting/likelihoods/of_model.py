"""The likelihood of a model with its data: a sum of squares, or of a robust loss."""

from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from typing import Any

import numpy as np

from cqnam._checks import Array, function, is_sparse
from cqnam._fitting.covariance import invert_along, linearise, runs_off, triangle
from cqnam._fitting.data import read_data
from cqnam._fitting.guessing.starts import solve_from_guess
from cqnam._fitting.likelihoods.base import (
    Estimate,
    Likelihood,
    Quadratic,
    Statistics,
    cheap_steps,
    has_an_end,
    sizes_of,
    without_errors,
)
from cqnam._fitting.likelihoods.constraints import tangent_space
from cqnam._fitting.likelihoods.differences import EPS, derivatives, guarded
from cqnam._fitting.parameters import model_arguments, read_parameters
from cqnam._fitting.regression import Regression, RegressionRun
from cqnam._input.bounds import Box
from cqnam._results.interruption import carry
from cqnam._results.result import Result
from cqnam._squares.options import read_options
from cqnam._squares.run import FitRun, wrap_functions
from cqnam_core.objective import Meter, WrongShape, loss_terms

LEAST_SCATTER = 1e3 * EPS  # of the model's terms; a profile could not resolve less
LINEAR_OVER = 300  # a parameter's lengths, or else its size, which differences take for granted
CENTRAL_FROM = 1e-6  # noise over scatter, above which forward differences are too rough
ILL_CONDITIONED = 1e4  # a standard error over what it would be, were the others known
# In a profile, a move by a parameter's whole reach costs at least the square of this, so that flat
# directions stay put; or of this many times the noise.
DAMPING, DAMPING_NOISES = 0.03, 30
LEAST_STIFFNESS = 0.1  # a loss's mean curvature in a profile's model, however many the outliers
INNER_CALLS = 200  # of a solve that gives no verdict, apart from its differences
JAC_STEP, JAC_MISS = 1e-3, 0.1  # of a column's own length, and of its norm
WRONG_JAC = "jac disagrees with the model, so differences were taken in its place."
NO_FREEDOM = "No degree of freedom is left for the scatter. Give sigma with absolute_sigma=True."


class ModelLikelihood(Likelihood):
    """The arguments are those of `fit`, by name."""

    measure = "chi2"  # the sum of squares, in the report

    def __init__(self, **arguments: Any) -> None:
        given = self.arguments = {name: own_copy(value) for name, value in arguments.items()}
        self.model = function("model", given["model"])
        defaults = model_arguments(self.model, given["p0"])
        parameters = read_parameters(defaults, given["p0"], given["bounds"], given["fixed"])
        super().__init__(parameters, given["constraints"], given["accuracy"])
        self.data = read_data(given["x"], given["y"], given["sigma"], None, given["nan_policy"])
        self.options = read_options(loss=given["loss"], accuracy=given["accuracy"])
        self.is_robust = self.options.loss != "linear"
        self.knows_scatter = bool(given["absolute_sigma"]) and not self.is_robust
        self.regression = Regression(
            self.model, given["jac"], self.data, len(defaults), bounded(self.box), self.options
        )
        self.jac = self.jacobian if callable(self.regression.jac) else self.regression.jac
        self.warnings: list[str] = []
        self.last: tuple[bytes, Any] = b"", None

    def residuals(self, x: Array) -> Any:
        return self.regression.residuals(x)

    def jacobian(self, x: Array) -> Array:
        matrix = self.regression.jacobian(x)
        return np.array(matrix.toarray() if is_sparse(matrix) else matrix, float)

    def loss(self, residuals: Array) -> tuple[float, Array, Array]:
        """The cost, and its first and second derivatives by each residual."""
        if not self.is_robust:
            return float(residuals @ residuals) / 2, residuals, np.ones(residuals.size)
        loss, z = self.options.loss, residuals**2
        rho, slope, curvature = loss(z) if callable(loss) else loss_terms(loss, z)
        return float(np.sum(rho)) / 2, slope * residuals, slope + 2 * z * curvature

    def objective(self, x: Array) -> float:
        residuals = self.residuals(x)
        if isinstance(residuals, WrongShape):
            raise ValueError(residuals.message)
        return self.loss(residuals)[0]

    def gradient_argument(self) -> Any:
        if not callable(self.jac):
            return None
        return lambda x: self.loss(self.residuals(x))[1] @ self.jacobian(x)

    def value(self, x: Array) -> float:
        if self.last[0] != x.tobytes():
            self.last = x.tobytes(), np.ravel(guarded(self.residuals, x))
        return (self.loss(self.last[1])[0] - self.estimate.value) / self.estimate.dispersion

    # The minimum.

    def fit(self, start: Array | None = None) -> None:
        unknown = self.parameters.unknown & (start is None)
        start = self.parameters.start if start is None else start
        if self.constraints and not unknown.any():
            self.fit_constrained(start)
            return
        run = search(self.regression, start, unknown)
        if self.constraints:
            self.fit_constrained(run.end[0])
        else:
            self.measure_errors(run.result(), run, run.doubt)

    def fit_constrained(self, start: Array) -> None:
        result = self.minimise(start)
        self.measure_errors(result, self.solve(result["x"], self.box, max_nfev=1))

    def solve(
        self, start: Array, box: Box, other: Callable[[Array], Any] | None = None, **settings: Any
    ) -> FitRun:
        """Least squares on the residuals, or on some `other` function."""
        options, jac = self.options._replace(**settings), None if other else self.jac
        meter = Meter(options.max_nfev)
        residuals, first = wrap_functions(other or self.residuals, jac, start, meter)
        run = FitRun(residuals, jac, first, start, bounded(box), options, thrifty=True)
        run.solve()
        return run

    def descend(self, start: Array, box: Box, *more: Any) -> Array:
        if more or self.constraints:
            return super().descend(start, box, *more)
        size = self.data.y.size * (1 + np.iscomplexobj(self.data.y))

        def forgiving(x: Array) -> Array:
            return np.broadcast_to(guarded(self.residuals, x), size)

        end: Array = self.solve(start, box, forgiving, examine=False, max_nfev=INNER_CALLS).end[0]
        return end

    # Its errors.

    def measure_errors(self, result: Result, run: FitRun, doubt: str = "") -> None:
        """Invert the information JᵀJ, on the surface of the active bounds and constraints."""
        x, residuals = result["x"], run.objective.residuals(result["x"])
        cost, sizes, free = self.loss(residuals)[0], np.abs(x) + (x == 0), self.is_free(x)
        self.estimate = without_errors(result, cost, sizes, np.nan, self.box)
        jacobian, errors = self.information(run) if has_an_end(result) else (None, None)
        if errors is None:
            return
        if callable(self.jac) and not self.jac_agrees(x, residuals):
            self.warnings.append(WRONG_JAC)
            self.jac = self.regression.jac = None
            self.fit(x)
            return
        jacobian = triangle(jacobian)
        norms = np.linalg.norm(jacobian, axis=0)
        terms = max(float(norms @ np.abs(x)), EPS**4)
        errors = np.where(errors > 0, errors, EPS * terms / sizes)
        rows = self.constraints.at(x, cheap_steps(x, sizes), self.box)
        tangents = tangent_space(rows.normals[rows.active(sizes)], free / errors)
        factor, flat, undetermined = invert_along(jacobian, errors, tangents)

        freedom = np.inf if self.knows_scatter else residuals.size - factor.shape[1]
        dispersion, stiffness = self.dispersion(residuals, freedom)
        factor *= np.sqrt(dispersion / stiffness)
        scatter = max(np.sqrt(dispersion), LEAST_SCATTER * terms)
        notes = [doubt[:1].upper() + doubt[1:]] * bool(doubt) + [NO_FREEDOM] * (not freedom)
        self.estimate = Estimate(
            result,
            cost,
            scatter**2,
            freedom,
            factor,
            flat,
            free & (undetermined | runs_off(result) | bool(notes)),
            lengths_from(np.where(norms > 10 * errors, norms / scatter, 0), sizes),
            noise_of(run, residuals, terms) / scatter,
            self.box,
            (*notes, *self.warnings),
        )

    def jac_agrees(self, x: Array, residuals: Array) -> bool:
        """A column that is off by a factor leaves the minimum as it is, and spoils only errors."""
        given = self.jacobian(x)
        norms = np.linalg.norm(given, axis=0)
        scatter = max(float(np.linalg.norm(residuals)), JAC_STEP * float(norms @ np.abs(x)))
        lengths = np.minimum(lengths_from(norms / scatter, np.abs(x)), np.abs(x) + (x == 0))
        misses = np.full(x.size, np.inf)
        for share in (JAC_STEP, 1):  # the longer steps are for a model with few digits
            columns = derivatives(self.residuals, x, residuals, share * lengths, self.box, True)
            misses = np.fmin(misses, np.linalg.norm(columns - given, axis=0))
            wrong = misses * lengths > JAC_MISS * np.maximum(norms * lengths, scatter / 10)
            if not np.any(wrong & self.is_free(x) & np.isfinite(misses)):
                return True
        return False

    def information(self, run: FitRun) -> tuple[Any, Array | None]:
        """J, and the errors of its columns; None for those if it is not finite."""
        return linearise(run, weighted=False)

    def dispersion(self, residuals: Array, freedom: float) -> tuple[float, float]:
        """φ and the mean of ψ′, for which the covariance is φ (ψ′ JᵀJ)⁻¹.

        With a loss, that is the sandwich of Huber, "Robust statistics" (1981), section 7.6, and
        the cost's rise over φ is still χ² / 2 (Schrader and Hettmansperger, 1980).
        """
        if not 0 < freedom < np.inf:
            return 1, 1
        _, influence, stiffness = self.loss(residuals)
        mean = max(float(stiffness.mean()), 1 / residuals.size)
        correction = 1 + (1 - freedom / residuals.size) * float(stiffness.var()) / mean**2
        return correction**2 * float(influence @ influence) / freedom / mean, mean

    def reported_residuals(self, x: Array) -> Array:
        return -np.ravel(self.residuals(x))

    def statistics(self) -> Statistics:
        residuals = np.ravel(guarded(self.reported_residuals, self.estimate.result["x"]))
        m, chi2, k = residuals.size, float(residuals @ residuals), self.fitted_count()
        with np.errstate(divide="ignore"):
            deviance = chi2 if self.knows_scatter else m * float(np.log(chi2 / m))
        if self.is_robust or not self.has_errors():
            deviance = np.nan
        dof = max(m - self.estimate.factor.shape[1], 0)
        summary = f"{self.measure} = {chi2:.6g} on {dof} degree{'s' * (dof != 1)} of freedom"
        summary += "" if self.knows_scatter else "; errors from the residuals' scatter"
        aic, bic = deviance + 2 * k, deviance + k * float(np.log(m))
        return Statistics(residuals, chi2, dof, aic, bic, summary)

    # Profiles.

    def steps(self, x: Array, lengths: Array, central: bool) -> Array:
        """For differences of the model."""
        noise, span = self.estimate.noise, np.clip(np.abs(x), lengths, LINEAR_OVER * lengths)
        if central:
            return np.asarray(np.minimum(np.cbrt(noise * lengths * span**2), span / 10))
        return np.asarray(np.sqrt(noise * lengths * span))

    def differences(self, x: Array, residuals: Array, lengths: Array) -> Array:
        """The Jacobian. Columns taken one by one would lose a soft direction to their errors."""
        estimate, movable = self.estimate, self.box[0] < self.box[1]
        inflation = np.max(np.linalg.norm(estimate.factor, axis=1) / estimate.lengths)
        if estimate.factor.shape[1] == movable.sum() and inflation > ILL_CONDITIONED:
            jacobian = np.zeros((residuals.size, x.size))
            slopes = self.along_errors(self.residuals, x, residuals)
            scales = np.abs(estimate.factor[movable]).max(axis=1)
            factor = estimate.factor[movable] / scales[:, None]
            jacobian[:, movable] = np.linalg.solve(factor.T, slopes.T).T / scales
            if np.isfinite(jacobian).all():
                return jacobian
        central = estimate.noise > CENTRAL_FROM
        steps = self.steps(x, lengths, central)
        return np.asarray(derivatives(self.residuals, x, residuals, steps, self.box, central))

    def along_errors(self, function: Callable[[Array], Any], x: Array, value: Any) -> Any:
        """A function's derivatives along the columns of the estimate's factor."""
        factor, (lower, upper) = self.estimate.factor, self.box

        def moved(u: Array) -> Any:
            there = x + factor @ u
            return function(there) if np.all((lower <= there) & (there <= upper)) else np.nan

        origin = np.zeros(factor.shape[1])
        steps, anywhere = origin + np.cbrt(self.estimate.noise), (origin - np.inf, origin + np.inf)
        return derivatives(moved, origin, value, steps, anywhere, True)

    def expand(self, x: Array, near: Quadratic | None, afresh: bool = False) -> Quadratic | None:
        """The Gauss–Newton model, which is always made afresh."""
        estimate, value, residuals = self.estimate, self.value(x), self.last[1]
        if not np.isfinite(value):
            return None
        if callable(self.jac):
            jacobian = guarded(self.jacobian, x)
        else:
            jacobian = self.differences(x, residuals, (near or estimate).lengths)
        if not np.isfinite(jacobian).all():
            return None
        _, influence, stiffness = self.loss(residuals)
        weight = np.sqrt(max(stiffness.mean(), LEAST_STIFFNESS) / estimate.dispersion)
        factor, movable = weight * triangle(jacobian), self.box[0] < self.box[1]
        lengths = lengths_from(np.linalg.norm(factor, axis=0), sizes_of(x, estimate.lengths))
        damping = max(DAMPING, DAMPING_NOISES * estimate.noise) / self.reaches(x)
        whole = np.vstack([factor, np.diag(damping)])[:, movable] * lengths[movable]
        if not (np.isfinite(whole).all() and whole.any(axis=0).all()):
            return None
        basis = np.zeros((x.size, whole.shape[1]))
        basis[movable] = lengths[movable, None] * np.linalg.inv(triangle(whole))
        return Quadratic(x, value, influence @ jacobian / estimate.dispersion, basis, lengths)


def search(regression: Regression, start: Array, unknown: Any) -> RegressionRun:
    """A fit with no constraints, as `curve_fit` makes it."""
    try:
        with ExitStack() as stack:
            return solve_from_guess(regression, start, unknown, stack)
    except BaseException as error:
        carry(error, partial(regression.so_far, error))
        raise


def noise_of(run: FitRun, residuals: Array, terms: float) -> float:
    """The norm of the residuals' errors, where the model's terms have this norm."""
    size = float(np.linalg.norm(residuals))
    measured = run.objective.value_error(size**2 / 2) / size if size else 0
    return float(max(measured * np.sqrt(residuals.size), EPS * (terms + size)))


def lengths_from(norms: Array, sizes: Array) -> Array:
    """The reciprocals of the columns' norms; a parameter with no effect keeps its size."""
    return np.asarray(np.divide(1, norms, out=sizes.copy(), where=norms > 0))


def bounded(box: Box) -> Box | None:
    return box if np.isfinite(box).any() else None


def own_copy(given: Any) -> Any:
    """Profiles come back to the data later, when the user may have overwritten them."""
    is_data = isinstance(given, np.ndarray | list | dict) or hasattr(given, "iloc")
    return given.copy() if is_data else given
