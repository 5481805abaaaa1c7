"""The options and the bounds of a fit, in the forms that SciPy's `least_squares` takes."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

from cqnam._checks import (
    Array,
    flag,
    function,
    limit,
    number,
    one_of,
    positive_array,
    shown,
)
from cqnam._input.bounds import Box, checked_box, pair_of
from cqnam._methods.examination import check_accuracy
from cqnam._methods.options import check_workers
from cqnam_core.objective import LOSSES


def check_loss(name: str, value: Any) -> Any:
    return value if callable(value) else one_of(*LOSSES)(name, value)


def check_x_scale(name: str, value: Any) -> Array | None:
    if isinstance(value, str):
        one_of("jac")(name, value)
        return None
    return positive_array(name, value)


def check_verbose(name: str, value: Any) -> int:
    if value not in (0, 1, 2):
        raise ValueError(f"{name} must be 0, 1 or 2, but it is {shown(value)}")
    return int(value)


def as_given(name: str, value: Any) -> Any:
    return value


class FitOptions(NamedTuple):
    """The arguments of `least_squares` that steer the run, with their defaults."""

    method: str | None = None
    ftol: float = 0.0
    xtol: float = 0.0
    gtol: float = 0.0
    x_scale: Array | None = None
    loss: Any = "linear"
    f_scale: float = 1.0
    diff_step: Array | None = None
    tr_solver: str | None = None
    jac_sparsity: Any = None
    max_nfev: int | None = None
    verbose: int = 0
    callback: Callable[..., object] | None = None
    workers: Any = None
    examine: bool | None = None
    accuracy: float = 0.0


CHECKS = {
    "method": one_of("lm", "trf", "dogbox"),
    "ftol": number(0),
    "xtol": number(0),
    "gtol": number(0),
    "x_scale": check_x_scale,
    "loss": check_loss,
    "f_scale": number(0, strict=True),
    "diff_step": positive_array,
    "tr_solver": one_of("exact", "lsmr"),
    "max_nfev": limit(1),
    "verbose": check_verbose,
    "callback": function,
    "workers": check_workers,
    "examine": flag,
    "accuracy": check_accuracy,
}
check_scheme = one_of("2-point", "3-point", "cs")


def read_options(**given: Any) -> FitOptions:
    """Check the options. None stands for the default."""
    options = FitOptions(
        **{
            name: CHECKS.get(name, as_given)(name, value)
            for name, value in given.items()
            if value is not None
        }
    )
    if options.method == "lm" and options.gtol:
        # MINPACK's gtol is a cosine, whose square is the share of the cost that a step can remove.
        return options._replace(gtol=0.0, ftol=max(options.ftol, options.gtol**2))
    return options


def read_box(bounds: Any, n: int) -> Box | None:
    """The lower and upper bounds, from a pair or a `Bounds`; None if none is finite."""
    if bounds is None:
        return None
    lower, upper = pair_of("bounds", bounds)
    if type(lower) is type(upper) is float and lower == -math.inf and upper == math.inf:
        return None
    return checked_box(lower, upper, n)
