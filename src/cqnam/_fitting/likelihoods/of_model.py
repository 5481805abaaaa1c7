"""The likelihood of a model with its data, which is a sum of squares or of a loss."""

from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from typing import Any

import numpy as np

from cqnam._checks import Array, function, is_sparse, one_of
from cqnam._fitting.covariance import invert_along, linearise, runs_off, triangle
from cqnam._fitting.data import read_data
from cqnam._fitting.likelihoods import counts
from cqnam._fitting.likelihoods.base import (
    Estimate,
    Likelihood,
    Quadratic,
    Statistics,
    cheap_steps,
    sizes_of,
)
from cqnam._fitting.likelihoods.constraints import tangent_space
from cqnam._fitting.likelihoods.differences import EPS, derivatives, guarded
from cqnam._fitting.parameters import is_by_name, numeric_arguments, read_parameters
from cqnam._fitting.predictors import as_numbers
from cqnam._fitting.regression import Regression
from cqnam._fitting.signature import parameter_names
from cqnam._fitting.starts import solve_from_guess
from cqnam._input.bounds import Box
from cqnam._results.interruption import carry
from cqnam._results.result import Result, Verdict
from cqnam._squares.options import read_options
from cqnam._squares.run import FitRun, scale_rows, wrap_functions
from cqnam_core.objective import Meter, WrongShape, loss_terms

check_distribution = one_of("normal", "poisson")

ARGUMENTS = (
    *("model", "x", "y", "p0", "sigma", "absolute_sigma", "bounds", "fixed", "constraints"),
    *("distribution", "loss", "jac", "accuracy", "nan_policy"),
)
IN_THE_KERNEL = 0.01  # a prediction that moves by this share of its terms along a flat direction
ABOVE_NOISE = 10  # the scatter is taken for at least this many times the residuals' own errors
LINEAR_OVER = 300  # a parameter's lengths, or else its size, which differences take for granted
CENTRAL_FROM = 1e-6  # noise over scatter, above which forward differences are too rough
# In a profile, a move by a parameter's whole size costs at least the square of this, so that flat
# directions stay put; or of this many times the noise.
DAMPING, DAMPING_NOISES = 0.03, 30
INNER_CALLS = 200  # of a solve within a profile, apart from its differences
NO_FREEDOM = "No degree of freedom is left for the scatter. Give sigma with absolute_sigma=True."


class ModelLikelihood(Likelihood):
    def __init__(
        self,
        model: Callable[..., Any],
        x: Any,
        y: Any,
        p0: Any,
        sigma: Any,
        absolute_sigma: bool,
        bounds: Any,
        fixed: Any,
        constraints: Any,
        distribution: str,
        loss: Any,
        jac: Any,
        accuracy: float | None,
        nan_policy: str | None,
    ) -> None:
        self.labels = getattr(x, "name", None), getattr(y, "name", None)
        x, y, sigma = map(private_copy, (x, y, sigma))  # profiles come back to them later
        self.arguments = {name: value for name, value in locals().items() if name in ARGUMENTS}
        function("model", model)
        parameters = read_parameters(argument_names(model, p0), p0, bounds, fixed)
        super().__init__(parameters, constraints, accuracy)
        self.model, self.data = model, read_data(x, y, sigma, None, nan_policy)
        self.options = read_options(loss=loss, accuracy=accuracy)
        self.is_poisson = check_distribution("distribution", distribution) == "poisson"
        self.is_robust = self.options.loss != "linear"
        self.knows_scatter = self.is_poisson or (bool(absolute_sigma) and not self.is_robust)
        if self.is_poisson:
            counts.check_counts(self.data, sigma, self.options.loss)
        n, box = parameters.start.size, parameters.box_if_any()
        self.regression = Regression(model, jac, self.data, n, box, self.options)
        self.jac = self.jacobian if callable(self.regression.jac) else self.regression.jac
        self.last: tuple[bytes, Any] = b"", None

    def residuals(self, x: Array) -> Any:
        values = self.regression.residuals(x)
        if self.is_poisson and not isinstance(values, WrongShape):
            return counts.deviance_residuals(values, self.data.y.ravel())
        return values

    def jacobian(self, x: Array) -> Array:
        matrix = self.regression.jacobian(x)
        matrix = matrix.toarray() if is_sparse(matrix) else np.array(matrix, float)
        if self.is_poisson:
            slopes = counts.deviance_slopes(self.regression.residuals(x), self.data.y.ravel())
            matrix *= slopes[:, None]
        return np.asarray(matrix)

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
        with np.errstate(all="ignore"):
            return (self.loss(self.last[1])[0] - self.estimate.value) / self.estimate.dispersion

    # The minimum.

    def fit(self, start: Array | None = None) -> None:
        unknown = self.parameters.unknown & (start is None)
        start, doubt = self.parameters.start if start is None else start, ""
        if unknown.any() or not (self.is_poisson or self.constraints):
            run = self.search(start, unknown)
            start, doubt = run.end[0], run.doubt
        if self.is_poisson:
            start = self.with_positive_means(start)
        if self.constraints:
            result = self.minimise(start)
            run = self.solve(result["x"], self.box, max_nfev=1)  # for its Jacobian and noise
        else:
            run = self.solve(start, self.box) if self.is_poisson else run
            result = run.result()
        self.estimate = self.measure_errors(result, run, (doubt,) * bool(doubt))

    def search(self, start: Array, unknown: Any) -> Any:
        """A fit with no constraints. Counts are taken for normal, with their own roots as sigma."""
        regression = self.regression
        if self.is_poisson:
            data = self.data._replace(weights=np.maximum(self.data.y.ravel(), 1) ** -0.5)
            given = regression.f, regression.jac, data, start.size, regression.box, self.options
            regression = Regression(*given)
        try:
            with ExitStack() as stack:
                return solve_from_guess(regression, start, unknown, stack)
        except BaseException as error:
            carry(error, partial(regression.so_far, error))
            raise

    def with_positive_means(self, start: Array) -> Array:
        if np.isfinite(self.objective(start)):
            return start
        y, excess = self.data.y.ravel(), self.regression.residuals
        penalised = lambda x: counts.towards_positive_means(excess(x), y)  # noqa: E731
        x: Array = self.solve(start, self.box, penalised, examine=False).end[0]
        return x

    def solve(self, start: Array, box: Box, other: Any = None, **settings: Any) -> FitRun:
        """Least squares on the residuals, or on some `other` function."""
        options = self.options._replace(**settings)
        jac = self.jac if other is None else None
        residuals, first = wrap_functions(
            other or self.residuals, jac, start, Meter(options.max_nfev)
        )
        bounded = box if np.isfinite(box).any() else None
        run = FitRun(residuals, jac, first, start, bounded, options, thrifty=True)
        run.solve()
        return run

    def descend(self, start: Array, box: Box, *more: Any) -> Array:
        if more or self.constraints:
            return super().descend(start, box, *more)
        size = self.data.y.size * (1 + (self.data.y.dtype.kind == "c"))
        forgiving = lambda x: np.broadcast_to(guarded(self.residuals, x), size)  # noqa: E731
        x: Array = self.solve(start, box, forgiving, examine=False, max_nfev=INNER_CALLS).end[0]
        return x

    # Its errors.

    def measure_errors(self, result: Result, run: FitRun, notes: tuple[str, ...]) -> Estimate:
        """Invert the information JᵀJ, on the surface of the active bounds and constraints."""
        x, n = result["x"], result["x"].size
        residuals = run.objective.residuals(x)
        cost, sizes = self.loss(residuals)[0], np.where(x, np.abs(x), 1.0)
        unknown = np.full((n, 1), np.nan), np.empty((n, 0)), np.zeros(n, bool)
        jacobian, errors = self.information(run, x) if np.isfinite(cost) else (None, None)
        if errors is None:
            return Estimate(result, cost, np.nan, np.inf, *unknown, sizes, np.nan, notes)

        free = self.is_free(x)
        norms = np.linalg.norm(jacobian, axis=0)
        errors = np.where(errors > 0, errors, EPS * (norms * sizes).max(initial=EPS) / sizes)
        rows = self.constraints.at(x, cheap_steps(x, sizes), self.box)
        tangents = tangent_space(rows.normals[rows.active(sizes)], free / errors)
        factor, flat, undetermined = invert_along(jacobian, errors, tangents)

        noise = self.noise_of(run, residuals, float(norms @ np.abs(x)))
        freedom = residuals.size - factor.shape[1]
        dispersion, stiffness = self.dispersion(residuals, freedom)
        factor *= np.sqrt(dispersion / stiffness)
        if not (freedom or self.knows_scatter):
            undetermined, notes = free, (*notes, NO_FREEDOM)
        if not (result["success"] or result["verdict"] in (Verdict.AT_INFINITY, Verdict.PLATEAU)):
            factor, _, undetermined = unknown
        dispersion = max(dispersion, (ABOVE_NOISE * noise) ** 2 / residuals.size)
        return Estimate(
            result,
            cost,
            dispersion,
            np.inf if self.knows_scatter else freedom,
            factor,
            flat,
            free & (undetermined | runs_off(result)),
            lengths_from(norms / np.sqrt(dispersion), errors / np.sqrt(dispersion), sizes),
            noise / np.sqrt(dispersion),
            notes,
        )

    def information(self, run: FitRun, x: Array) -> tuple[Any, Array | None]:
        """The triangular factor of J, and the errors of its columns."""
        jacobian, errors = linearise(run, weighted=False)
        if errors is None:
            return None, None
        if self.is_poisson:
            weights = counts.information_weights(self.regression.residuals(x), self.data.y.ravel())
            jacobian = scale_rows(weights, jacobian)
            errors = errors * np.sqrt(np.mean(weights**2))
        return triangle(jacobian), errors

    def dispersion(self, residuals: Array, freedom: int) -> tuple[float, float]:
        """φ and the mean of ψ′, for which the covariance is φ (ψ′ JᵀJ)⁻¹.

        With a loss, that is the sandwich of Huber, "Robust statistics" (1981), section 7.6, and
        the cost's rise over φ is still χ² / 2 (Schrader and Hettmansperger, 1980).
        """
        if self.knows_scatter or freedom <= 0:
            return 1, 1
        _, influence, stiffness = self.loss(residuals)
        mean = max(float(stiffness.mean()), 1 / residuals.size)
        correction = 1 + (1 - freedom / residuals.size) * float(stiffness.var()) / mean**2
        return correction**2 * float(influence @ influence) / freedom / mean, mean

    def noise_of(self, run: FitRun, residuals: Array, terms: float) -> float:
        """The norm of the residuals' errors, where the model's terms have this norm."""
        size = float(np.linalg.norm(residuals))
        measured = run.objective.value_error(size**2 / 2) / size if size else 0
        return float(max(measured * np.sqrt(residuals.size), EPS * (terms + size), EPS**4))

    def statistics(self) -> Statistics:
        residuals = -np.ravel(guarded(self.regression.residuals, self.estimate.result["x"]))
        if self.is_poisson:
            residuals = -counts.deviance_residuals(-residuals, self.data.y.ravel(), raised=0)
        m, chi2, k = residuals.size, float(residuals @ residuals), self.fitted_count()
        with np.errstate(divide="ignore"):
            deviance = chi2 if self.knows_scatter else m * float(np.log(chi2 / m))
        if self.is_robust or not self.has_errors():
            deviance = np.nan
        dof = m - (self.estimate.factor.shape[1] if self.has_errors() else self.movable_count(m))
        return Statistics(residuals, chi2, dof, deviance + 2 * k, deviance + k * float(np.log(m)))

    def movable_count(self, most: int) -> int:
        return min(int(np.count_nonzero(self.box[0] < self.box[1])), most)

    def summary(self) -> str:
        _, chi2, dof, *_ = self.statistics()
        measure = "deviance" if self.is_poisson else "chi2"
        errors = "" if self.knows_scatter else "; errors from the residuals' scatter"
        return f"{measure} = {chi2:.6g} on {dof} degree{'s' * (dof != 1)} of freedom{errors}"

    # Profiles and bands.

    def predict(self, x: Any, parameters: Array) -> Any:
        plain = isinstance(x, np.ndarray | list | tuple | float | int)
        numbers = as_numbers(x) if plain else None
        values = self.model(x if numbers is None else numbers, *parameters)
        if np.ndim(values) == 0 and np.shape(self.data.x) == self.data.y.shape:
            return np.full(np.shape(x), values)[()]  # a constant stands for all
        return values

    def band(self, x: Any, level: float) -> tuple[Any, Any, Any]:
        """The model at x and its confidence limits, by the delta method."""
        estimate, at = self.estimate, self.estimate.result["x"]
        curve = np.asarray(self.predict(x, at))
        if not self.has_errors():
            return curve, curve * np.nan, curve * np.nan
        steps = self.steps(at, estimate.lengths, central=True)
        slopes = derivatives(partial(self.predict, x), at, curve, steps, self.box, True)
        widths = []
        for part in (slopes.real, slopes.imag)[: 1 + np.iscomplexobj(curve)]:
            width = self.quantile(level) * np.linalg.norm(part @ estimate.factor, axis=-1)
            drift = np.abs(part @ estimate.flat) - IN_THE_KERNEL * abs(part) @ abs(estimate.flat)
            drift /= (np.abs(estimate.flat) / self.reaches(at)[:, None]).max(axis=0, initial=0)
            widths.append(np.where((drift > width[..., None]).any(axis=-1), np.inf, width))
        width = widths[0] if len(widths) == 1 else widths[0] + 1j * widths[1]
        return curve, curve - width, curve + width

    def steps(self, x: Array, lengths: Array, central: bool) -> Array:
        """For differences of the model."""
        noise, span = self.estimate.noise, np.clip(np.abs(x), lengths, LINEAR_OVER * lengths)
        if central:
            return np.minimum(np.cbrt(noise * lengths * span**2), span / 10)
        return np.sqrt(noise * lengths * span)

    def expand(self, x: Array, near: Quadratic | None, afresh: bool = False) -> Quadratic | None:
        """The Gauss–Newton model, which is always made afresh."""
        value, residuals = self.value(x), self.last[1]
        if not np.isfinite(value):
            return None
        lengths = self.estimate.lengths if near is None else near.lengths
        if callable(self.jac):
            jacobian = guarded(self.jacobian, x)
        else:
            central = self.estimate.noise > CENTRAL_FROM
            steps = self.steps(x, lengths, central)
            jacobian = derivatives(self.residuals, x, residuals, steps, self.box, central)
        if not np.isfinite(jacobian).all():
            return None
        _, influence, stiffness = self.loss(residuals)
        dispersion, movable = self.estimate.dispersion, self.box[0] < self.box[1]
        factor = triangle(jacobian) * np.sqrt(max(stiffness.mean(), 0.1) / dispersion)
        sizes = sizes_of(x, self.estimate.lengths)
        lengths = lengths_from(np.linalg.norm(factor, axis=0), 0, sizes)
        damping = max(DAMPING, DAMPING_NOISES * self.estimate.noise) / self.reaches(x)
        whole = np.vstack([factor, np.diag(damping)])[:, movable] * lengths[movable]
        basis = np.zeros((x.size, whole.shape[1]))
        basis[movable] = lengths[movable, None] * np.linalg.inv(triangle(whole))
        return Quadratic(x, value, influence @ jacobian / dispersion, basis, lengths)

    def reaches(self, x: Array) -> Array:
        """How far each parameter may have to move: its size, or its standard error if that is more."""
        errors = np.nan_to_num(np.linalg.norm(self.estimate.factor, axis=1))
        return np.maximum(sizes_of(x, self.estimate.lengths), errors)


def lengths_from(norms: Array, errors: Any, sizes: Array) -> Array:
    """The moves that change the residuals by their scatter; a parameter with no effect keeps its size."""
    return np.asarray(np.divide(1, norms, out=sizes.copy(), where=norms > 10 * errors))


def argument_names(model: Callable[..., Any], p0: Any) -> dict[str, float | None]:
    if p0 is not None and not is_by_name(p0):
        return dict.fromkeys(parameter_names(model, np.size(p0)))
    defaults = numeric_arguments(model, 1) or dict.fromkeys({} if p0 is None else dict(p0))
    if not defaults:
        raise ValueError("p0 must be given, since the signature of the model names no parameters")
    return defaults


def private_copy(given: Any) -> Any:
    if isinstance(given, np.ndarray | list) or hasattr(given, "iloc"):
        return given.copy()
    return given
