"""The methods that run SciPy's own code: their rows in the table, and their options."""

import math
from typing import Any, ClassVar

from cqnam._checks import Array, count, flag, limit, number, real_array
from cqnam._methods.options import Options, option

real, positive = number(-math.inf), number(0, strict=True)


class BorrowedOptions(Options):
    """What these methods share. An option of their own that is None takes SciPy's default."""

    tolerances: ClassVar[tuple[str, ...]] = ()  # the options that `tol` sets

    def for_scipy(self, tol: float | None) -> dict[str, Any]:
        given = {name: value for name, value in self.for_solver().items() if value is not None}
        for name in self.tolerances:
            if (value := vars(self).get(name)) is not None or tol is not None:
                given[name] = tol if value is None else value
        return given


def vector(name: str, value: Any) -> Array | None:
    """An empty one asks for the default."""
    array = real_array(name, value).ravel()
    return array if array.size else None


def whole(name: str, value: Any) -> int:
    """A number for one of TNC's C integers, where a negative one asks for the default."""
    return int(min(max(real(name, value), -1), 2**31 - 1))


class TncOptions(BorrowedOptions):
    """The options of `tnc`. `tol` sets `ftol`, `xtol` and `gtol`. `maxfun` is not `maxfev` here."""

    aliases: ClassVar = {}
    tolerances: ClassVar = ("ftol", "xtol", "gtol")

    maxfun: int | None = option(
        None, whole, "most points with a gradient; None is max(100, 10 n), if no limit is given"
    )
    ftol: float = option(-1.0, real, "stop at this change in f; below 0 is SciPy's default")
    xtol: float | None = option(None, real, "stop at this change in the scaled x")
    gtol: float | None = option(None, real, "stop at this size of the scaled gradient")
    accuracy: float | None = option(None, number(0, 1), "the relative accuracy of `fun`'s values")
    scale: Array | None = option(None, vector, "each variable's unit; None goes by its bounds")
    offset: Array | None = option(None, vector, "each variable's origin; None is 0 with `scale`")
    maxCGit: int | None = option(None, whole, "most Hessian products in an iteration")
    eta: float | None = option(None, real, "how exact the line search is, from 0 to 1")
    stepmx: float | None = option(None, real, "the longest step of the line search")
    minfev: float | None = option(None, real, "an estimate of the least value of f")
    rescale: float | None = option(None, real, "rescale f when it changes by this many decades")
    mesg_num: int | None = option(None, whole, "what SciPy's code prints, from 0 to 5")

    def for_scipy(self, tol: float | None) -> dict[str, Any]:
        given = super().for_scipy(tol) | {"accuracy": self.accuracy or 0}
        if self.maxfev is not None or self.maxiter is not None:
            given.setdefault("maxfun", whole("maxfun", math.inf))
        return given


class CobylaOptions(BorrowedOptions):
    """The options of `cobyla`. As in SciPy, its `maxiter` counts calls."""

    tolerances: ClassVar = ("tol",)

    maxiter: int | None = option(None, limit(0), "most calls of `fun`; None is 1000, or `maxfev`")
    rhobeg: float | None = option(None, positive, "the first radius of the trust region")
    tol: float | None = option(None, number(0), "the last radius; as the argument `tol`")
    catol: float = option(2.0**-26, number(0), "the violation that counts as none")
    f_target: float | None = option(None, real, "stop at a feasible point with f this low")


class CobyqaOptions(BorrowedOptions):
    """The options of `cobyqa`. `tol` sets `final_tr_radius`."""

    tolerances: ClassVar = ("final_tr_radius",)

    initial_tr_radius: float | None = option(None, positive, "the first radius of the trust region")
    final_tr_radius: float | None = option(None, number(0), "the last radius")
    feasibility_tol: float = option(1e-8, number(0), "the violation that counts as none")
    f_target: float | None = option(None, real, "stop at a feasible point with f this low")
    scale: bool | None = option(None, flag, "scale the variables by their bounds")


class TrustKrylovOptions(BorrowedOptions):
    """The options of `trust-krylov`. `tol` sets `gtol`, which is otherwise 1e-4."""

    tolerances: ClassVar = ("gtol",)

    initial_trust_radius: float | None = option(None, positive, "the first radius")
    max_trust_radius: float | None = option(None, positive, "the largest radius")
    eta: float | None = option(None, number(0, 0.25), "the least share of the predicted drop")
    inexact: bool | None = option(None, flag, "False solves each subproblem to more digits")
    subproblem_maxiter: int | None = option(None, count(0), "accepted and unused, as in SciPy")

    def for_scipy(self, tol: float | None) -> dict[str, Any]:
        given = super().for_scipy(tol)
        given.pop("subproblem_maxiter", None)
        return given


# The fields of each one's `Method`.
BORROWED: dict[str, dict[str, Any]] = {
    "tnc": {"options": TncOptions, "scheme": "2-point", "bounds": True},
    "cobyla": {"options": CobylaOptions, "matrices": 4, "bounds": True, "by_values": True},
    "cobyqa": {"options": CobyqaOptions, "matrices": 8, "bounds": True, "by_values": True},
    "trust-krylov": {"options": TrustKrylovOptions, "scheme": "3-point", "hessian": "any"},
}
BORROWED_WITH_ROWS = ("cobyla", "cobyqa")
