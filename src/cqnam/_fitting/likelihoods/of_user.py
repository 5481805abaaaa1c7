"""A negative log-likelihood that the user has written."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from cqnam._checks import Array, function, returned_array
from cqnam._fitting.covariance import runs_off
from cqnam._fitting.likelihoods.base import (
    SMOOTH_BELOW,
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
from cqnam._results.result import Result, Verdict

MOST_PARAMETERS = 5000  # the covariance is dense, and its measurement takes cubic time
IN_THE_KERNEL = 2e-3  # a parameter's least share of a flat direction, in its own length
IN_A_NOISY_KERNEL = 0.05
FAR_REACH, NEAR_REACH = 1e12, 30  # by which a probe may be lengthened in search of curvature
TO_A_WALL = 1e-8  # of a parameter's size
OUTDATED = 3  # a change by this ratio in a parameter of a ridge calls for a new Hessian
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
        if not self.by_name and list(numeric_arguments(nll, 0).values()).count(None) > 1:
            raise TypeError("p0 must be a dict by name, since nll takes several arguments")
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
        self.box = self.parameters.box
        result = self.minimise(self.parameters.start if start is None else start)
        noise = max(result["fun_error"], EPS * abs(result["fun"]), EPS)
        sizes = self.sizes(result["x"])
        self.estimate = without_errors(result, result["fun"], sizes, noise, self.box)
        if has_an_end(result) and self.adopt_walls():
            flat = known_kernel(result)
            self.measure_lengths(flat)
            self.measure_errors(flat)

    def sizes(self, x: Array) -> Array:
        return sizes_of(x, np.abs(self.parameters.start) + (self.parameters.start == 0))

    def adopt_walls(self) -> bool:
        """Take each edge of the support at the minimum for a bound, unless one is oblique."""
        x, (lower, upper) = self.estimate.result["x"], (side.copy() for side in self.box)
        if self.estimate.result["verdict"] != Verdict.NONSMOOTH_MINIMUM:
            return True
        moves, outwards = np.diag(TO_A_WALL * self.sizes(x)), []
        for j in np.flatnonzero(self.is_free(x)):
            for side, bounds in ((-1, lower), (1, upper)):
                if not np.isfinite(self.value(np.clip(x + side * moves[j], *self.box))):
                    bounds[j] = x[j]
                    outwards.append(side * moves[j])
        inwards = x - 1e3 * np.sum(outwards, axis=0)
        if any(np.isfinite(self.value(np.clip(inwards + 1001 * d, *self.box))) for d in outwards):
            return False
        self.box = lower, upper
        self.estimate = self.estimate._replace(box=self.box)
        return True

    def measure_lengths(self, flat: Array) -> None:
        """A parameter is not sent far if it may have no curvature of its own."""
        x, lengths = self.estimate.result["x"], self.estimate.lengths
        is_curved = self.is_free(x) & (np.linalg.norm(flat, axis=1) < 1 - IN_THE_KERNEL**2)
        curvature = self.curvature(x)
        for j in np.flatnonzero(self.box[0] < self.box[1]):
            axis = lengths[j] * (np.arange(x.size) == j)
            lengths[j] *= curvature.standard_error(axis, FAR_REACH if is_curved[j] else 1)

    def measure_errors(self, flat: Array) -> None:
        """Invert the Hessian on the surface of the active bounds and constraints.

        These directions are known to be `flat`.
        """
        result, lengths = self.estimate.result, self.estimate.lengths
        x, free = result["x"], self.is_free(result["x"])
        rows = self.constraints.at(x, cheap_steps(x, lengths), self.box)
        across = np.vstack([rows.normals[rows.active(sizes_of(x, lengths))], flat.T / lengths**2])
        reach = FAR_REACH if result["success"] else NEAR_REACH
        factor, rest = self.curvature(x).factor(tangent_space(across, lengths * free), reach)
        if rest.size:  # its probes have spoilt the others'
            self.measure_errors(np.hstack([flat, rest]))
            return
        share = np.linalg.norm(np.linalg.qr(flat / lengths[:, None])[0], axis=1)
        least = IN_THE_KERNEL if self.estimate.noise < SMOOTH_BELOW else IN_A_NOISY_KERNEL
        undetermined = free & ((share > least) | runs_off(result))
        self.estimate = self.estimate._replace(factor=factor, flat=flat, undetermined=undetermined)

    def curvature(self, x: Array) -> Curvature:
        """That of the Lagrangian, with the estimate's multipliers."""

        def value(x: Array) -> float:
            return self.value(x) + float(self.multipliers() @ self.constraints.values(x))

        def gradient(x: Array) -> Any:
            return guarded(self.gradient, x) + self.constraint_forces(x)

        exact = gradient if callable(self.jac) else None
        return Curvature(value, exact, x, self.box, self.estimate.noise)

    def multipliers(self) -> Array:
        return np.concatenate([np.empty(0), *self.estimate.result["v"]])

    def constraint_forces(self, x: Array) -> Array:
        rows = self.constraints.at(x, cheap_steps(x, self.estimate.lengths), self.box)
        return self.multipliers() @ rows.normals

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
            basis, afresh = self.completed(basis), True
        on_ridge = estimate.undetermined & (x != 0)
        if near is not None:
            ratios = np.abs(near.x[on_ridge] / x[on_ridge])
            afresh |= bool(np.any((ratios > OUTDATED) | (ratios < 1 / OUTDATED)))
        if afresh:
            basis, near = np.hstack(self.curvature(x).factor(self.cut(basis, x), NEAR_REACH)), None
            basis = self.cut(basis, x)
        if not np.isfinite(basis).all():
            return None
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
            change = gradient - near.gradient
            change += self.constraint_forces(x) - self.constraint_forces(near.x)
            basis = updated(basis, step, change @ basis)
        return Quadratic(x, value, gradient, basis, lengths)

    def completed(self, factor: Array) -> Array:
        """With the flat directions, and those that the active bounds and constraints forbid."""
        known, lengths = np.hstack([factor, self.flat_moves() / NEAR_REACH]), self.estimate.lengths
        rest = tangent_space(known.T / lengths**2, lengths * (self.box[0] < self.box[1]))
        return np.hstack([known, rest])

    def cut(self, basis: Array, x: Array) -> Array:
        """With no column that takes an undetermined parameter far beyond its present size."""
        moves = np.abs(basis / self.sizes(x)[:, None])[self.estimate.undetermined]
        return np.asarray(basis / np.maximum(moves.max(axis=0, initial=0) / NEAR_REACH, 1))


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


def known_kernel(result: Result) -> Array:
    """The flat directions that the run has found, or the one along which it runs off."""
    kernel, n = result["kernel"], result["x"].size
    if result["verdict"] == Verdict.AT_INFINITY:
        way = np.where(runs_off(result), result["direction"], 0)
        return np.asarray(way[:, None] / np.linalg.norm(way))
    if kernel is None:
        return np.eye(n) if result["verdict"] == Verdict.PLATEAU else np.empty((n, 0))
    return np.asarray(kernel if isinstance(kernel, np.ndarray) else kernel.toarray())
