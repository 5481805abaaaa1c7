"""A negative log-likelihood that the user has written."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from cqnam._checks import Array, function, returned_array
from cqnam._fitting.covariance import runs_off
from cqnam._fitting.likelihoods.base import (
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
from cqnam._fitting.likelihoods.hessian import Curvature
from cqnam._fitting.parameters import (
    is_by_name,
    likelihood_arguments,
    numeric_arguments,
    read_parameters,
)
from cqnam._input.derivatives import differentiate, is_engine
from cqnam._results.result import Result

MOST_PARAMETERS = 5000  # the covariance is dense, and its measurement takes cubic time
IN_THE_KERNEL = 2e-3  # a parameter's least share of a flat direction, in its own length
FAR_REACH, NEAR_REACH = 1e12, 30  # by which a probe may be lengthened in search of curvature
CENTRAL_FROM = 1e-9  # noise in the values, above which forward differences are too rough
LEAST_CURVATURE = 0.2  # of the model's along a step; a secant pair that shows less is damped


class UserLikelihood(Likelihood):
    def __init__(
        self,
        nll: Callable[..., Any],
        p0: Any,
        jac: Any,
        bounds: Any,
        fixed: Any,
        constraints: Any,
        accuracy: float | None,
    ) -> None:
        self.arguments = {"nll": nll, "p0": p0, "jac": jac, "bounds": bounds, "fixed": fixed}
        self.arguments |= {"constraints": constraints, "accuracy": accuracy}
        function("nll", nll)
        self.by_name = is_by_name(p0)
        defaults = likelihood_arguments(nll, p0, fixed)
        if not 0 < len(defaults) <= MOST_PARAMETERS:
            raise ValueError(
                f"there must be 1 to {MOST_PARAMETERS} parameters, but there are {len(defaults)}"
            )
        super().__init__(read_parameters(defaults, p0, bounds, fixed), constraints, accuracy)
        self.nll, self.jac = self.of_vector(nll), jac
        if is_engine(jac):
            exact = differentiate(jac, "nll", self.nll, (), len(defaults))
            self.nll, self.jac = exact.value, lambda x: exact.value_and_gradient(x)[1]
        elif jac is True:
            both = self.nll
            self.nll, self.jac = lambda x: both(x)[0], lambda x: both(x)[1]
        elif callable(jac):
            self.jac = self.of_vector(jac)
        self.last: tuple[bytes, float] = b"", np.nan

    def of_vector(self, f: Callable[..., Any]) -> Callable[[Array], Any]:
        names = self.parameters.names
        if not self.by_name:
            return f
        if tuple(numeric_arguments(f, 0))[: len(names)] == names:
            return lambda x: f(*x)
        return lambda x: f(**dict(zip(names, x, strict=True)))

    def objective(self, x: Array) -> float:
        value = returned_array("nll", self.nll(x))
        if value.size != 1:
            raise ValueError(f"nll must return one number, but it returned shape {value.shape}")
        return float(value.item())

    def gradient(self, x: Array) -> Array:
        slopes = self.jac(x)
        if isinstance(slopes, Mapping):
            slopes = [slopes[name] for name in self.parameters.names]
        return returned_array("jac", slopes).flatten()

    def gradient_argument(self) -> Any:
        return self.gradient if callable(self.jac) else self.jac

    def value(self, x: Array) -> float:
        if self.last[0] != x.tobytes():
            self.last = x.tobytes(), guarded(self.objective, x)
        return self.last[1] - self.estimate.value

    # The minimum and its errors.

    def fit(self, start: Array | None = None) -> None:
        result = self.minimise(self.parameters.start if start is None else start)
        x, n = result["x"], result["x"].size
        lengths = sizes_of(x, np.abs(self.parameters.start) + (self.parameters.start == 0))
        noise = max(result["fun_error"], EPS * abs(result["fun"]), EPS)
        self.estimate = without_errors(result, result["fun"], lengths, noise)
        if has_an_end(result):
            flat = known_kernel(result, n)
            self.measure_lengths(flat)
            self.measure_errors(flat)

    def measure_lengths(self, flat: Array) -> None:
        """A parameter is not sent far if it may have no curvature of its own."""
        x, lengths = self.estimate.result["x"], self.estimate.lengths
        is_curved = self.is_free(x) & (np.linalg.norm(flat, axis=1) < 1 - IN_THE_KERNEL**2)
        curvature, is_curved = self.curvature(x), is_curved & self.estimate.result["success"]
        for j in np.flatnonzero(self.box[0] < self.box[1]):
            axis = lengths[j] * (np.arange(x.size) == j)
            lengths[j] = curvature.rescaled(axis, FAR_REACH if is_curved[j] else NEAR_REACH)[j]

    def measure_errors(self, flat: Array) -> None:
        """Invert the Lagrangian's Hessian, on the surface of the active bounds and constraints.

        These directions are known to be `flat`.
        """
        result, lengths = self.estimate.result, self.estimate.lengths
        x, free = result["x"], self.is_free(result["x"])
        units, steps = np.where(free, lengths, 0), cheap_steps(x, lengths)
        rows = self.constraints.at(x, steps, self.box)
        normals = rows.normals[rows.active(sizes_of(x, lengths))]
        reach = FAR_REACH if result["success"] else NEAR_REACH
        across = np.vstack([normals, (flat / lengths[:, None] ** 2).T])
        basis, signs = self.lagrangian(result, steps).factor(tangent_space(across, units), reach)
        flat = np.hstack([flat, basis[:, signs <= 0]])
        share = np.linalg.norm(np.linalg.qr(flat / lengths[:, None])[0], axis=1)
        self.estimate = self.estimate._replace(
            factor=(basis * signs)[:, ~(signs <= 0)],
            flat=flat,
            undetermined=free & ((share > IN_THE_KERNEL) | runs_off(result)),
        )

    def curvature(self, x: Array) -> Curvature:
        gradient = (lambda x: guarded(self.gradient, x) + 0 * x) if callable(self.jac) else None
        return Curvature(self.value, gradient, x, self.box, self.estimate.noise)

    def lagrangian(self, result: Result, steps: Array) -> Curvature:
        plain = self.curvature(result["x"])
        if not self.constraints:
            return plain
        multipliers, gradient = np.concatenate(result["v"]), plain.gradient

        def value(x: Array) -> float:
            return float(self.value(x) + multipliers @ self.constraints.values(x))

        def slope(x: Array) -> Any:
            assert gradient is not None
            return gradient(x) + multipliers @ self.constraints.at(x, steps, self.box).normals

        return Curvature(value, gradient and slope, result["x"], self.box, self.estimate.noise)

    def statistics(self) -> Statistics:
        aic = 2 * (self.estimate.value + self.fitted_count()) if self.has_errors() else np.nan
        return Statistics(None, np.nan, None, aic, np.nan, f"nll = {self.estimate.value:.8g}")

    # Profiles.

    def expand(self, x: Array, near: Quadratic | None, afresh: bool = False) -> Quadratic | None:
        """The Hessian is the estimate's, or is measured, or is a BFGS update of that `near`."""
        estimate, value, movable = self.estimate, self.value(x), self.box[0] < self.box[1]
        if not np.isfinite(value):
            return None
        basis = estimate.factor if near is None else near.basis
        if basis.shape[1] < movable.sum():
            known = np.hstack([basis, self.flat_moves() / NEAR_REACH])
            rest = tangent_space(
                (known / estimate.lengths[:, None] ** 2).T, estimate.lengths * movable
            )
            basis, afresh = np.hstack([known, rest]), True
        if afresh:
            basis, near = self.curvature(x).factor(basis, NEAR_REACH)[0], None
        lengths = estimate.lengths.copy()
        lengths[movable] = 1 / np.linalg.norm(inverse(basis[movable]), axis=0)
        if callable(self.jac):
            gradient = np.where(movable, guarded(self.gradient, x), 0)
        else:
            central = estimate.noise > CENTRAL_FROM
            steps = 2 * estimate.noise ** (1 / 3 if central else 1 / 2) * lengths
            gradient = derivatives(self.value, x, value, steps, self.box, central)
        if not np.isfinite(gradient).all():
            return None
        if near is not None:
            step = inverse(basis[movable]) @ (x - near.x)[movable]
            basis = updated(basis, step, (gradient - near.gradient) @ basis)
        return Quadratic(x, value, gradient, basis, lengths)


def updated(basis: Array, s: Array, y: Array) -> Array:
    """BFGS on a factor of the inverse Hessian, with Powell's damping. s and y are in its terms."""
    if not s @ s > 0:
        return basis
    if s @ y < LEAST_CURVATURE * (s @ s):
        y += (s - y) * (LEAST_CURVATURE * (s @ s) - s @ y) / (s @ s - s @ y)
    turn = s / np.sqrt((s @ s) * (s @ y)) - y / (s @ y)
    return basis + np.outer(basis @ s, turn)


def inverse(basis: Array) -> Array:
    sizes = np.abs(basis).max(axis=1)
    return np.asarray(np.linalg.pinv(basis / sizes[:, None], rtol=EPS) / sizes)


def known_kernel(result: Result, n: int) -> Array:
    kernel = result["kernel"]
    if kernel is None:
        return np.empty((n, 0))
    return np.asarray(kernel if isinstance(kernel, np.ndarray) else kernel.toarray())
