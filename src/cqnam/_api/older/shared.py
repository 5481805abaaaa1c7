"""What the `fmin` family shares: its start, its step, its flags and the form of its answer."""

import math
import sys
import warnings
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cqnam._checks import Array, finite_vector, real_array
from cqnam._results.result import Reason, Result

Function = Callable[..., Any]
STEP = math.sqrt(sys.float_info.epsilon)  # SciPy's default `epsilon`


def flat_start(x0: ArrayLike) -> Array:
    """These calls take a start of any shape."""
    return finite_vector("x0", real_array("x0", x0).ravel())


def unpacked(args: Any) -> tuple[Any, ...]:
    """The calls that take a gradient spread any sequence, where `minimize` spreads only a tuple."""
    if args is None:
        return ()
    return tuple(args) if np.iterable(args) else (args,)


def fixed_step(epsilon: Any, default: float = STEP) -> Any:
    """The option `eps`. SciPy's default leaves the steps to us, which suits them to each scale."""
    return None if np.ndim(epsilon) == 0 and epsilon == default else epsilon


def warnflag(result: Result, flags: Mapping[Reason, int], otherwise: int) -> int:
    return 0 if result["success"] else flags.get(result["reason"], otherwise)


def rename_limits(result: Result, maxiter: str = "maxiter") -> None:
    """Let the message name the caller's arguments, in place of the options of `minimize`."""
    for option, argument in (("maxiter", maxiter), ("maxfev", "maxfun")):
        result["message"] = result["message"].replace(f"the option {option!r}", argument)


def display(result: Result, category: type[Warning]) -> None:
    """What `disp` asks for: the report, and a warning of a failure."""
    rename_limits(result)
    print(result)
    if not result["success"]:
        warnings.warn(result["message"], category, stacklevel=3)


def answer(result: Result, details: tuple[Any, ...], full_output: Any) -> Any:
    """x, then any details, then the iterates if they were kept. Alone, x is not in a tuple."""
    rest = details if full_output else ()
    if "allvecs" in result:
        rest = (*rest, result["allvecs"])
    return (result["x"], *rest) if rest else result["x"]
