"""The options of the methods that use no gradient."""

from typing import Any, ClassVar

from cqnam._checks import NO_LIMIT, Array, finite_vector, flag, limit, number, real_array
from cqnam._methods.options import Options, option


class ByValuesOptions(Options):
    """What the methods that use no gradient share."""

    tolerances: ClassVar[tuple[str, ...]] = ()  # the options that `tol` sets

    def take_tolerance(self, tol: float | None) -> None:
        """Let `tol`, or `gtol` in its place, stand for the tolerances that were not given."""
        tol, self.gtol = tol if self.gtol is None else self.gtol, None
        for name in self.tolerances:
            if tol is not None and vars(self).get(name) is None:
                setattr(self, name, tol)


def simplex(name: str, value: Any) -> Array:
    vertices = real_array(name, value)
    if vertices.ndim != 2 or vertices.shape[0] != vertices.shape[1] + 1:
        raise ValueError(f"{name} must have the shape (n + 1, n), but it has {vertices.shape}")
    finite_vector(name, vertices.ravel())
    return vertices


class NelderMeadOptions(ByValuesOptions):
    """The options of `nelder-mead`. `tol` and `gtol` set both `xatol` and `fatol`.

    If only one of the two is given, the other is 1e-4. With neither, the run goes as far as
    floating point allows, and restarts until the point stays put.
    """

    tolerances: ClassVar = ("xatol", "fatol")

    xatol: float | None = option(
        None, number(0), "stop once each vertex is this near the best, in every variable"
    )
    fatol: float | None = option(None, number(0), "and its value this near the best value")
    adaptive: bool | None = option(
        None,
        flag,
        "suit the coefficients to n; None does so from 5 variables on, if no tolerance is given",
    )
    initial_simplex: Array | None = option(
        None, simplex, "the first vertices, as n + 1 rows; they take the place of `x0`"
    )


def directions(name: str, value: Any) -> Array:
    rows = real_array(name, value)
    finite_vector(name, rows.ravel())
    return rows


class PowellOptions(ByValuesOptions):
    """The options of `powell`, whose defaults are SciPy's. `tol` and `gtol` set `xtol` and `ftol`.

    `maxiter` and `maxfev` are each 1000 n by default, but unlimited if the other is given a limit.
    """

    aliases: ClassVar = {"maxfun": "maxfev"}
    tolerances: ClassVar = ("xtol", "ftol")

    maxiter: int | None = option(None, limit(0), "most sweeps through the directions")
    xtol: float = option(1e-4, number(0), "find each step to 100 times this share of its length")
    ftol: float = option(1e-4, number(0), "stop once a sweep lowers f by this share of itself")
    direc: Array | None = option(None, directions, "the first directions, as n rows; None is I")

    def complete(self, n: int, tol: float | None) -> None:
        limited = {self.maxiter, self.maxfev} - {None, NO_LIMIT}
        default = NO_LIMIT if limited else 1000 * n
        self.maxiter = default if self.maxiter is None else self.maxiter
        self.maxfev = default if self.maxfev is None else self.maxfev


class QuadraticModelsOptions(ByValuesOptions):
    """The options of `quadratic-models`. `tol` and `gtol` set `xatol`."""

    tolerances: ClassVar = ("xatol",)

    xatol: float | None = option(
        None, number(0), "stop once the trust region is this small, in every variable"
    )
    initial_radius: float = option(
        0.5, number(0, strict=True), "the first radius, as a share of each variable's size"
    )
