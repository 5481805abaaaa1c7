"""Bounds on the variables, from every form that SciPy's `minimize` takes."""

from typing import Any

import numpy as np

from cqnam._checks import Array, WrongKind, per_variable, real_array, shown
from cqnam._results.result import Result

Box = tuple[Array, Array]


def read_bounds(bounds: Any, n: int) -> Box | None:
    """The lower and the upper bounds, from pairs or a `Bounds`; None if there is no finite one."""
    if bounds is None:
        return None
    if hasattr(bounds, "lb") and hasattr(bounds, "ub"):
        return checked_box(bounds.lb, bounds.ub, n)
    if isinstance(bounds, np.ndarray) or hasattr(bounds, "to_numpy"):
        bounds = np.asarray(bounds)
        if bounds.dtype.kind in "fiu" and bounds.shape == (n, 2):
            return checked_box(bounds[:, 0], bounds[:, 1], n)
    try:
        pairs = [(lower, upper) for lower, upper in bounds]
    except (TypeError, ValueError):
        raise WrongKind(
            f"bounds must be a Bounds or a list of (lower, upper) pairs, but it is {shown(bounds)}"
        ) from None
    if not pairs:
        return None
    if len(pairs) not in (1, n):
        raise ValueError(
            f"bounds must have a pair for each of {n} variables, but it has {len(pairs)}"
        )
    lower, upper = zip(*pairs, strict=True)
    return checked_box(lower, upper, n)


def pair_of(name: str, bounds: Any) -> tuple[Any, Any]:
    """The two sides of a pair (lower, upper), which is a fit's form, or of a `Bounds`."""
    if bounds is None:
        return None, None
    try:
        lower, upper = (bounds.lb, bounds.ub) if hasattr(bounds, "lb") else bounds
    except (TypeError, ValueError):
        raise ValueError(
            f"{name} must be a pair (lower, upper) or a Bounds, but it is {shown(bounds)}"
        ) from None
    return lower, upper


def checked_box(lower: Any, upper: Any, n: int) -> Box | None:
    low, high = one_side("lower", lower, -np.inf, n), one_side("upper", upper, np.inf, n)
    highest, lowest = low.max(), high.min()
    if not (highest < np.inf and lowest > -np.inf and (highest <= lowest or (low <= high).all())):
        i = int(np.argmin((low <= high) & (low < np.inf) & (high > -np.inf)))
        raise ValueError(
            f"bounds must leave each variable a value, but x[{i}] has the lower bound {low[i]:g} "
            f"and the upper bound {high[i]:g}"
        )
    return (low, high) if highest > -np.inf or lowest < np.inf else None


def one_side(side: str, values: Any, missing: float, n: int) -> Array:
    if not isinstance(values, np.ndarray) or values.dtype.kind == "O":
        values = [plain(entry, missing) for entry in (values if np.iterable(values) else [values])]
    name = f"the {side} bounds"
    return per_variable(name, real_array(name, values), n)


def plain(entry: Any, missing: float) -> Any:
    """One bound, which may be None or an array of one entry."""
    if entry is None:
        return missing
    return entry.item() if isinstance(entry, np.ndarray) and entry.size == 1 else entry


def multipliers(x: Array, gradient: Array, box: Box) -> Array:
    """The v for which f + v·x is stationary: negative at a lower bound, positive at an upper."""
    lower, upper = box
    return np.where(
        ((x == lower) & (gradient > 0)) | ((x == upper) & (gradient < 0)), -gradient, 0.0
    )


def forget_fixed_slopes(result: Result, box: Box) -> None:
    """Differences cannot move a fixed variable, so its slope and its multiplier are unknown."""
    if (fixed := box[0] == box[1]).any():
        for name in ("jac", "v_bounds", "grad"):
            if name in result:
                result[name][fixed] = np.nan


def check_within(name: str, start: Array, box: Box | None) -> None:
    if box is not None and (outside := (start < box[0]) | (start > box[1])).any():
        i = outside.argmax()
        raise ValueError(
            f"{name} must be within the bounds, but {name}[{i}] is {start[i]}, "
            f"outside [{box[0][i]}, {box[1][i]}]"
        )
