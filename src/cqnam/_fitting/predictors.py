"""`xdata` in its many forms: its variables, their missing values, and leaving points out."""

from collections.abc import Iterator, Mapping
from datetime import date
from itertools import compress, islice
from math import prod
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cqnam._checks import Array
from cqnam_core.objective import is_point

Mask = NDArray[np.bool_]
MISSING_TYPES = ("NoneType", "NAType", "NaTType")  # by name, so that pandas need not be imported
NUMERIC_KINDS = "fiubc"
SECONDS_IN = (86_400, 365.25 * 86_400, 1)  # a day, a year and a second
MOST_COORDINATES = 6  # of a wide table; each adds to the cost of judging a fit and of a search


def as_numbers(value: Any) -> NDArray[Any] | None:
    """A float64 or complex128 array, with the masks that it had; None if it is not all numbers."""
    try:
        if isinstance(value, list | tuple) and any(map(is_container, set(map(type, value)))):
            rows = [as_numbers(row) for row in value]
            if any(row is None for row in rows):
                return None
            stack: Any = np.ma.stack if any(map(np.ma.is_masked, rows)) else np.array
            value = stack(rows)
        array = value if np.ma.is_masked(value) and isinstance(value, np.ndarray) else None
        array = np.asarray(value) if array is None else array
        if array.dtype.kind == "O":
            missing = is_missing(array)
            present = np.asarray(array)[~missing]
            if not (present.size and all(map(is_number, present))):
                return None
            array = array.copy()
            np.asarray(array)[missing] = np.nan
            return array.astype(complex if any(map(np.iscomplexobj, present)) else float)
    except (TypeError, ValueError, OverflowError):
        return None
    if array.dtype.kind not in NUMERIC_KINDS:
        return None
    return array.astype(complex if array.dtype.kind == "c" else float, copy=False)


def is_container(kind: type) -> bool:
    return hasattr(kind, "__len__") and not issubclass(kind, str | bytes)


def is_number(entry: Any) -> bool:
    if isinstance(entry, np.generic):
        return entry.dtype.kind in NUMERIC_KINDS
    return hasattr(entry, "__float__") or isinstance(entry, complex)


def is_missing(values: NDArray[Any]) -> Mask:
    """Where an array holds NaN, NaT, None or pandas's NA. Its mask plays no part."""
    values = np.asarray(values)
    if values.dtype.kind in "fcmM":
        return np.asarray(np.isnan(values))
    if values.dtype.kind != "O":
        return np.zeros(values.shape, bool)
    gaps = (
        type(entry).__name__ in MISSING_TYPES
        or (isinstance(entry, float | complex | np.generic) and entry != entry)
        for entry in values.flat
    )
    return np.fromiter(gaps, bool, values.size).reshape(values.shape)


def lists_points(x: list[Any] | tuple[Any, ...], size: int) -> bool:
    """Whether a sequence has an entry to a point, rather than one to a variable."""
    return len(x) == size and not any(is_container(type(e)) and np.size(e) == size for e in x[:1])


def variables(x: Any, size: int) -> Iterator[NDArray[Any]]:
    """The arrays that x is made of, for data of `size` points. They keep their masks."""
    if isinstance(x, list | tuple) and lists_points(x, size):
        yield np.fromiter(x, object, size)
    elif isinstance(x, list | tuple | Mapping):
        for part in x.values() if isinstance(x, Mapping) else x:
            yield from variables(part, size)
    elif hasattr(x, "iloc") and x.ndim == 2 and len(x) == size:
        yield from (np.asarray(column) for _, column in x.items())
    elif isinstance(x, np.ndarray) and x.dtype.names:
        yield from (x[name] for name in x.dtype.names)
    elif hasattr(x, "__array__") and np.ndim(x):
        yield np.asanyarray(x)


def by_point(values: NDArray[Any], size: int) -> NDArray[Any] | None:
    """An array with its points along one last axis; None if it has no axes that can be theirs."""
    if has_rows(values.shape, size):
        return np.moveaxis(values, 0, -1)
    for axis in reversed(range(values.ndim)):
        if prod(values.shape[axis:]) == size:
            return values.reshape(*values.shape[:axis], size)
    return None


def has_rows(shape: tuple[int, ...], size: int) -> bool:
    """Whether the points lie along the first axis, as in a design matrix, and not the last."""
    return len(shape) > 1 and shape[0] == size != shape[-1]


def points_with(flags: Mask, shape: tuple[int, ...]) -> Mask:
    """The points of data of this shape that depend on a flagged entry of a variable."""
    if not flags.any():
        return np.zeros(shape, bool)
    if (rows := by_point(flags, prod(shape))) is not None:
        return np.asarray(rows.reshape(-1, *shape).any(axis=0))
    for spread in (flags, flags.reshape(flags.shape + (1,) * (len(shape) - flags.ndim))):
        try:
            return np.broadcast_to(spread, shape)
        except ValueError:
            continue
    raise ValueError(
        f"to leave out points of xdata, its shape must end in that of ydata, {shape}, "
        f"but it is {flags.shape}"
    )


def take_points(x: Any, kept: Mask) -> Any:
    """x at the kept points, in its own form. It is x itself if no part has an entry to a point."""
    size = kept.size
    if isinstance(x, list | tuple) and lists_points(x, size):
        return like(x, list(compress(x, kept)))
    if isinstance(x, list | tuple | Mapping):
        whole = list(x.values() if isinstance(x, Mapping) else x)
        parts = [take_points(part, kept) for part in whole]
        return x if all(a is b for a, b in zip(parts, whole, strict=True)) else like(x, parts)
    if hasattr(x, "isna") and len(x) == size:
        return x.iloc[kept] if hasattr(x, "iloc") else x[kept]
    if not hasattr(x, "__array__") or (rows := by_point(np.asarray(x), size)) is None:
        return x
    return np.asarray(x)[kept] if has_rows(np.shape(x), size) else rows[..., kept]


def like(container: Any, entries: list[Any]) -> Any:
    if isinstance(container, Mapping):
        return dict(zip(container, entries, strict=True))
    if hasattr(container, "_fields") and len(entries) == len(container):
        return container._make(entries)
    return tuple(entries) if isinstance(container, tuple) else entries


def coordinates(x: Any, size: int) -> list[Array]:
    """The numbers that place the points, a vector to a variable; failing any, their index."""
    if is_point(x) and x.size == size:
        return [x]
    arrays = (by_point(np.asarray(values), size) for values in variables(x, size))
    rows = (row for array in arrays if array is not None for row in array.reshape(-1, size))
    readings = (reading for row in rows for reading in readings_of(row))
    usable = (each for each in readings if np.isfinite(each).all() and each.min() < each.max())
    return list(islice(usable, MOST_COORDINATES)) or [np.arange(size, dtype=float)]


def readings_of(values: NDArray[Any]) -> list[Array]:
    """A variable in real numbers. Times count from the first, in each unit that a model may use."""
    if isinstance(values[0], date) and not is_missing(values).any():
        values = np.array([each - values[0] for each in values], "timedelta64[us]")
    if values.dtype.kind in "mM":
        seconds = (values - values.min()).astype("timedelta64[us]") / np.timedelta64(1, "s")
        return [seconds / unit for unit in SECONDS_IN]
    numbers = as_numbers(values)
    if numbers is None:
        return []
    return [numbers.real, numbers.imag] if numbers.dtype.kind == "c" else [numbers]
