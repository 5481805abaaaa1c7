"""The parameters of a `Fit`: their names, starts and bounds, from sequences or from dicts."""

import inspect
import math
from collections.abc import Callable, Iterable, Mapping
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cqnam._checks import Array, finite_vector, real_array, shown, suggestion
from cqnam._fitting.guessing.starts import default_start
from cqnam._fitting.signature import parameter_names, positional_names
from cqnam._input.bounds import Box, one_side, pair_of

Mask = NDArray[np.bool_]


class Parameters(NamedTuple):
    names: tuple[str, ...]
    start: Array
    unknown: Mask  # where the start is no more than a default
    box: Box  # whose two sides are equal for a fixed parameter


def is_by_name(given: Any) -> bool:
    """Whether it is a dict, or a pandas Series with names for its index."""
    return isinstance(given, Mapping) or (
        hasattr(given, "iloc") and given.ndim == 1 and all(isinstance(k, str) for k in given.index)
    )


def numeric_arguments(f: Callable[..., Any], skipped: int) -> dict[str, float | None]:
    """The arguments that can be parameters, with their defaults.

    One whose default is no number is a setting, and so are all that follow it.
    """
    names = positional_names(f)[0][skipped:]
    defaults: dict[str, float | None] = {}
    for name in names:
        default = inspect.signature(f).parameters[name].default
        if default is inspect.Parameter.empty:
            defaults[name] = None
        elif isinstance(default, Real) and not isinstance(default, bool):
            defaults[name] = float(default)
        else:
            break
    return defaults


def model_arguments(model: Callable[..., Any], p0: Any) -> dict[str, float | None]:
    if p0 is not None and not is_by_name(p0):
        return dict.fromkeys(parameter_names(model, np.size(p0)))
    defaults = numeric_arguments(model, 1) or dict.fromkeys({} if p0 is None else dict(p0))
    if not defaults:
        raise ValueError("p0 must be given, since the signature of the model names no parameters")
    return defaults


def likelihood_arguments(nll: Callable[..., Any], p0: Any, fixed: Any) -> dict[str, float | None]:
    """The entries of an array; or the signature's names, and any others that it can take."""
    if p0 is None:
        raise TypeError("p0 must be an array or a dict, but it is None")
    if not is_by_name(p0):
        return {f"x[{i}]": None for i in range(np.size(p0))}
    defaults = numeric_arguments(nll, 0)
    given = [*dict(p0), *(dict(fixed) if is_by_name(fixed) else ())]
    try:
        arguments = inspect.signature(nll).parameters
    except (TypeError, ValueError):
        return dict.fromkeys(given)
    any_keyword = any(each.kind is each.VAR_KEYWORD for each in arguments.values())
    others = (name for name in given if any_keyword or name in arguments)
    return defaults | {name: None for name in others if name not in defaults}


def read_parameters(
    defaults: Mapping[str, float | None], p0: Any, bounds: Any, fixed: Any
) -> Parameters:
    """`defaults` has all the names in order, and any start that the signature suggests."""
    names = tuple(defaults)
    given = {} if p0 is None else by_name("p0", p0, names)
    lower, upper = read_sides(bounds, names)
    held = read_fixed(fixed, names, {**defaults, **given})
    start = default_start((lower, upper), len(names))
    for i, name in enumerate(names):
        value = held.get(name, given.get(name))
        if value is not None and not lower[i] <= value <= upper[i]:
            raise ValueError(
                f"{'fixed' if name in held else 'p0'} must be within the bounds, but {name} is "
                f"{value:g}, outside [{lower[i]:g}, {upper[i]:g}]"
            )
        value = defaults[name] if value is None else value
        if value is not None and lower[i] <= value <= upper[i]:
            start[i] = value
        if name in held:
            lower[i] = upper[i] = start[i]
    unknown = np.array([name not in given for name in names]) & (lower < upper)
    return Parameters(names, start, unknown, (lower, upper))


def by_name(what: str, given: Any, names: tuple[str, ...]) -> dict[str, float]:
    if not is_by_name(given):
        return dict(zip(names, finite_vector(what, np.ravel(given)).tolist(), strict=True))
    check_names(what, dict(given), names)
    values = {}
    for name, value in dict(given).items():
        array = real_array(f"{what}[{name!r}]", value)
        if array.size != 1 or not math.isfinite(array.item()):
            raise ValueError(f"{what}[{name!r}] must be a finite number, but it is {shown(value)}")
        values[name] = array.item()
    return values


def check_names(what: str, given: Iterable[Any], names: tuple[str, ...]) -> None:
    for name in given:
        if name not in names:
            raise ValueError(
                f"{what} names {shown(name)}, but the parameters are {shown(list(names))}."
                + suggestion(name, names)
            )


def read_fixed(
    fixed: Any, names: tuple[str, ...], starts: Mapping[str, float | None]
) -> dict[str, float]:
    """A dict of values; or names, or a dict of flags, which hold parameters at their starts."""
    if is_by_name(fixed) and any(flags := [is_flag(value) for value in dict(fixed).values()]):
        if not all(flags):
            raise TypeError(f"fixed must hold values or flags, not both, but it is {shown(fixed)}")
        check_names("fixed", dict(fixed), names)
        fixed = [name for name, is_held in dict(fixed).items() if is_held]
    if fixed is None or is_by_name(fixed):
        return by_name("fixed", {} if fixed is None else fixed, names)
    if not np.iterable(fixed):
        raise TypeError(f"fixed must be a dict of values or some names, but it is {shown(fixed)}")
    chosen = [fixed] if isinstance(fixed, str) else list(fixed)
    check_names("fixed", chosen, names)
    for name in chosen:
        if starts[name] is None:
            raise ValueError(f"fixed names {name!r}, but p0 gives it no value")
    return by_name("fixed", {name: starts[name] for name in chosen}, names)


def is_flag(value: Any) -> bool:
    return isinstance(value, bool | np.bool_)


def read_sides(bounds: Any, names: tuple[str, ...]) -> Box:
    """From a dict of pairs, or one pair (lower, upper), or a `Bounds`. None is an open side."""
    if isinstance(bounds, Mapping):
        check_names("bounds", bounds, names)
        pairs = (pair_of(f"bounds[{name!r}]", bounds.get(name)) for name in names)
        lower, upper = zip(*pairs, strict=True)
    else:
        lower, upper = pair_of("bounds", bounds)
    low = one_side("lower", lower, -math.inf, len(names))
    high = one_side("upper", upper, math.inf, len(names))
    for name, a, b in zip(names, low, high, strict=True):
        if not (a <= b and a < math.inf and b > -math.inf):
            raise ValueError(f"bounds must leave {name} a value, but they are {a:g} and {b:g}")
    return low, high


def takes_names(f: Callable[..., Any], names: tuple[str, ...]) -> bool:
    """Whether all that a function needs are parameters, by their names."""
    arguments = numeric_arguments(f, 0)
    return any(name in names for name in arguments) and all(
        name in names or default is not None for name, default in arguments.items()
    )


def of_the_vector(f: Callable[..., Any], names: tuple[str, ...]) -> Callable[[Array], Any]:
    """A function that `takes_names`, as one of all the parameters."""
    arguments = numeric_arguments(f, 0).items()
    picks = [(names.index(name) if name in names else None, value) for name, value in arguments]
    return lambda x: f(*(value if i is None else x[i] for i, value in picks))
