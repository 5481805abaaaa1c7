"""The options of the methods: their types, defaults, checks and meanings."""

import math
import numbers
import os
import warnings
from collections.abc import Mapping
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from cqnam._checks import (
    Array,
    Check,
    count,
    finite_vector,
    flag,
    limit,
    number,
    one_of,
    optional,
    positive_array,
    real_array,
    shown,
    suggestion,
)
from cqnam._methods.examination import check_accuracy

MOST_WORKERS = 1024  # on one machine; more are a slip, and would bring it to its knees


class Option(NamedTuple):
    default: Any
    check: Check
    meaning: str


def option(default: Any, check: Check, meaning: str) -> Any:
    """Declare an option in the body of an `Options` class. None passes if it is the default."""
    return Option(default, optional(check) if default is None else check, meaning)


class Declared:
    """Gathers the options that a class and its bases declare, and leaves their defaults."""

    declared: ClassVar[dict[str, Option]] = {}
    aliases: ClassVar[dict[str, str]] = {}

    def __init_subclass__(cls) -> None:
        own = {name: value for name, value in vars(cls).items() if isinstance(value, Option)}
        cls.declared = cls.declared | own
        for name, declaration in own.items():
            setattr(cls, name, declaration.default)

    @classmethod
    def read(
        cls, given: Mapping[str, Any] | None, method: str, resumes: bool = False, user: int = 3
    ) -> Self:
        """Check the options. An unknown one is ignored, and warns at the stack level `user`."""
        options = cls()
        if given is None:
            return options
        if not isinstance(given, Mapping):
            raise TypeError(f"options must be a dict, but it is {shown(given)}")
        for key, value in given.items():
            name = cls.aliases.get(key, key)
            if name in cls.declared:
                setattr(options, name, cls.declared[name].check(f"options[{key!r}]", value))
            else:
                hint = suggestion(key, [*cls.declared, *cls.aliases])
                hint = hint or f" Its options are {', '.join(cls.declared)}."
                message = f"Method {method!r} has no option {key!r}, so it is ignored.{hint}"
                warnings.warn(message, unknown_option_category(), stacklevel=user)
        if given.get("checkpoint") is not None and not resumes:
            raise ValueError(
                f"method {method!r} cannot use options['checkpoint']; the default methods, bfgs, "
                "dfp, broyden, sr1, l-bfgs, l-bfgs-b, sqp and ipm can"
            )
        options.check_together()
        return options

    def check_together(self) -> None:
        """Refuse options that are each good, but not together."""


def unknown_option_category() -> type[Warning]:
    """SciPy's category for this warning, so that a program's filters go on working."""
    from scipy.optimize import OptimizeWarning

    return OptimizeWarning


def check_workers(name: str, value: Any) -> Any:
    """A count, a map, an executor or a client of Dask; None if there is to be only this thread."""
    if isinstance(value, numbers.Integral) and not isinstance(value, bool):
        if not (value == -1 or 0 < int(value) <= MOST_WORKERS):
            raise ValueError(
                f"{name} must be from 1 to {MOST_WORKERS}, or -1 for each core, but it is {value}"
            )
        return None if value == 1 else int(value)
    runs_calls = callable(value) or hasattr(value, "submit")
    if not (value is None or value is map or (runs_calls and not isinstance(value, type))):
        raise TypeError(
            f"{name} must be a count, a function like map, an Executor or a Dask client, "
            f"but it is {shown(value)}"
        )
    return value


def check_path(name: str, value: Any) -> str:
    if not isinstance(value, str | os.PathLike) or not os.fspath(value):
        raise TypeError(f"{name} must be a file's path, but it is {shown(value)}")
    return os.fsdecode(value)


def number_of_pairs(name: str, value: Any) -> int:
    pairs: int = count(1)(name, value)
    if pairs > 5000:
        raise ValueError(f"{name} must be at most 5000, but it is {pairs}")
    return pairs


class Options(Declared):
    """The options that every method takes. `maxfun` means `maxfev`, and `xtol` means `xrtol`.

    `ftol` and `xrtol` loosen the test of a stationary point, and let a run take it sooner.
    To shorten a run of `cqnam`, `cqnam-paper` or a sampling method, give `gtol` instead.
    """

    aliases: ClassVar = {"maxfun": "maxfev", "xtol": "xrtol"}

    maxiter: int | None = option(None, limit(0), "most iterations; None is max(10,000, 200 n)")
    maxfev: int | None = option(None, limit(1), "most calls of `fun`, differences included")
    maxtime: float | None = option(None, number(0), "most seconds, checked before each call")
    gtol: float | None = option(None, number(0), "stop at this norm of the gradient; as `tol`")
    norm: float = option(math.inf, number(1), "its order; constrained methods always take inf")
    ftol: float = option(0.0, number(0), "accept f to this share of max(abs(f), 1)")
    xrtol: float = option(0.0, number(0), "accept x to this share of each variable's scale")
    eps: Array | None = option(
        None, positive_array, "fixed absolute steps for differences of `fun`"
    )
    finite_diff_rel_step: Array | None = option(
        None, positive_array, "fixed steps for differences, as a share of max(abs(x), 1)"
    )
    examine: bool | None = option(
        None,
        flag,
        "True examines the curvature after a tolerance or a named method too; False ends where "
        "the descent does, with no probes",
    )
    accuracy: float | None = option(
        None, check_accuracy, "the relative accuracy of `fun`'s values; None measures their noise"
    )
    disp: bool = option(False, flag, "print the report at the end")
    history: bool = option(False, flag, "record each iteration in `result.history`")
    return_all: bool = option(False, flag, "list the start and each iterate in `result.allvecs`")
    seed: int = option(0, count(0), "fixes the random directions of probes")
    workers: Any = option(
        None,
        check_workers,
        "evaluate the points of differences at one time: a count, -1 for each core, a function "
        "like map, an Executor or a Dask client",
    )
    checkpoint: str | None = option(
        None,
        check_path,
        "save to this file, and resume from it; for the defaults, `sqp`, `ipm`, `bfgs`, `dfp`, "
        "`broyden`, `sr1`, `l-bfgs` and `l-bfgs-b`",
    )

    def complete(self, n: int, tol: float | None) -> None:
        """Fill in the defaults that depend on the number of variables, or give way to `tol`."""

    def for_solver(self) -> dict[str, Any]:
        """The options that the method has beyond these, which are its solver's arguments."""
        return {name: value for name, value in vars(self).items() if name not in Options.declared}


class LineSearchOptions(Options):
    """The options of `newton` and `newton-cg`, and of any other method with a line search."""

    line_search: str | None = option(
        "wolfe",
        one_of("wolfe", "strong-wolfe", "armijo", "parabolic", None),
        "`wolfe` (strong, then approximate once values differ by rounding only), `strong-wolfe`, "
        "`armijo`, `parabolic`, or None for full steps",
    )
    c1: float = option(1e-4, number(0, 1, strict=True), "the constant of sufficient decrease")
    c2: float = option(0.9, number(0, 1, strict=True), "the constant of the curvature condition")

    def check_together(self) -> None:
        if not self.c1 < self.c2:
            raise ValueError(
                f"options must have c1 < c2, but c1 is {self.c1:g} and c2 is {self.c2:g}"
            )


class ConjugateGradientOptions(LineSearchOptions):
    """The options of `cg`, whose defaults are SciPy's."""

    maxiter: int | None = option(None, limit(0), "most iterations; None is 200 n")
    gtol: float | None = option(
        1e-5,
        optional(number(0)),
        "stop at this norm of the gradient; None goes as far as floating point allows",
    )
    c2: float = option(0.4, number(0, 1, strict=True), "the constant of the curvature condition")

    def complete(self, n: int, tol: float | None) -> None:
        if self.maxiter is None:
            self.maxiter = 200 * n
        if tol is not None and "gtol" not in vars(self):
            self.gtol = tol


class SciPyLimitedMemory(LineSearchOptions):
    """Options of SciPy's L-BFGS-B that have nothing to govern here, so its callers can stay."""

    maxls: int = option(20, count(1), "accepted and unused: a search ends by its own tests")
    iprint: int = option(-1, number(-math.inf), "accepted and unused: see `disp` and `history`")

    def for_solver(self) -> dict[str, Any]:
        given = super().for_solver()
        return {name: given[name] for name in given if name not in ("maxls", "iprint")}


class DefaultOptions(SciPyLimitedMemory):
    """The options of `cqnam`, the default without constraints."""

    maxcor: int | None = option(
        None,
        number_of_pairs,
        "pairs kept where the problem is too large for a matrix; None is 20 or more, by its size",
    )


class LimitedMemoryOptions(SciPyLimitedMemory):
    """The options of `l-bfgs` and `l-bfgs-b`."""

    maxcor: int = option(10, number_of_pairs, "pairs of steps and gradient changes kept")
    float32_history: bool | None = option(
        None, flag, "round those pairs to float32; None does so from 100,000 variables on"
    )


def positive_definite(name: str, value: Any) -> Array:
    matrix = real_array(name, value)
    finite_vector(name, matrix.ravel())
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise ValueError(f"{name} must be a square matrix, but its shape is {matrix.shape}")
    matrix = np.asfortranarray((matrix + matrix.T) / 2)
    least = np.linalg.eigvalsh(matrix)[0]
    if not least > 0:
        raise ValueError(f"{name} must be positive definite, but it has the eigenvalue {least:g}")
    return matrix


class QuasiNewtonOptions(LineSearchOptions):
    """The options of `bfgs`."""

    hess_inv0: Array | None = option(
        None, positive_definite, "the first inverse Hessian, positive definite"
    )


class PaperOptions(Options):
    """The options of `cqnam-paper`. Here `xtol` is the paper's, and does not mean `xrtol`."""

    aliases: ClassVar = {"maxfun": "maxfev"}

    maxiter: int | None = option(3000, optional(limit(0)), "most iterations")
    h: float = option(1e-3, number(0, strict=True), "the step of the stencils (13)–(16)")
    eps_min: float = option(1e-11, number(0, 1, strict=True), "the first split's eigenvalue ratio")
    eps_max: float = option(1e-3, number(0, 1, strict=True), "the ratio at which the run ends")
    xtol: float = option(1e-10, number(0), "a relative step this short lowers the rank")
