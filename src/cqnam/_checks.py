"""Checks of single values. Each names the argument, what was expected and what came."""

import difflib
import math
import numbers
import os
import sys
from collections.abc import Callable, Iterable
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

FLOAT64 = np.dtype(np.float64)
Array = NDArray[np.float64]
Check = Callable[[str, Any], Any]  # takes a name and a value, and returns the value to use


class WrongKind(TypeError, ValueError):
    """A TypeError where SciPy raises a ValueError, so that a handler of either catches it."""


def shown(value: object) -> str:
    """A value as an error message quotes it."""
    text = " ".join(repr(value).split())
    return text if len(text) <= 80 else text[:77] + "..."


def suggestion(word: object, known: Iterable[str]) -> str:
    """A sentence that names the nearest known word, or nothing if none is near."""
    nearest = difflib.get_close_matches(str(word).lower(), list(known), n=1, cutoff=0.5)
    return f" Did you mean {nearest[0]!r}?" if nearest else ""


def real_array(name: str, value: Any) -> Array:
    """Any array-like of real numbers, as float64. It may share memory with the value."""
    if type(value) is np.ndarray and value.dtype is FLOAT64:
        return value
    try:
        array = np.asarray(value)
        if array.dtype.kind in "fiub" or (
            array.dtype.kind == "O" and all(hasattr(entry, "__float__") for entry in array.flat)
        ):
            return array.astype(float, copy=False)
    except (TypeError, ValueError, OverflowError):
        pass
    raise WrongKind(f"{name} must be a real number or an array of them, but it is {shown(value)}")


def returned_array(name: str, value: Any) -> Array:
    """As `real_array`, for what the user's function of this name has returned."""
    try:
        return real_array(name, value)
    except TypeError:
        raise TypeError(
            f"{name} must return real numbers, but it returned {shown(value)}"
        ) from None


def finite_vector(name: str, value: Any) -> Array:
    """A point: a contiguous, finite vector with at least one entry."""
    array = real_array(name, value)
    if array.ndim == 2 and 1 in array.shape and hasattr(value, "to_numpy"):
        array = array.ravel()  # one row or column of a data frame
    if array.ndim > 1 or not array.size:
        raise ValueError(
            f"{name} must have one dimension and at least one entry, but its shape is {array.shape}"
        )
    array = np.ascontiguousarray(array)
    if np.ma.is_masked(value):
        raise ValueError(f"{name} must have no masked entries, but it is {shown(value)}")
    finite = np.isfinite(array)
    if np.count_nonzero(finite) < array.size:
        i = int(finite.argmin())
        raise ValueError(f"{name} must be finite, but {name}[{i}] is {array[i]}")
    return array


def is_sparse(matrix: Any) -> bool:
    sparse = sys.modules.get("scipy.sparse")
    return sparse is not None and bool(sparse.issparse(matrix))


def sparsity_pattern(name: str, value: Any, m: int, n: int) -> Any:
    """Where a matrix is not zero, as a sparse matrix."""
    from scipy.sparse import csr_matrix

    pattern = value if is_sparse(value) else np.atleast_2d(value)
    if pattern.shape != (m, n):
        raise ValueError(f"{name} must have shape ({m}, {n}), but it has {pattern.shape}")
    return csr_matrix(pattern != 0)


def function(name: str, value: Any) -> Any:
    if not callable(value):
        raise TypeError(f"{name} must be callable, but it is {shown(value)}")
    return value


def flag(name: str, value: Any) -> bool:
    if value is not None and not isinstance(value, numbers.Integral | np.bool_):
        raise TypeError(f"{name} must be True or False, but it is {shown(value)}")
    return bool(value)


def number(low: float, high: float = math.inf, *, strict: bool = False) -> Check:
    """A real number from `low` to `high`, or strictly between them."""

    def check(name: str, value: Any) -> float:
        if isinstance(value, np.ndarray) and not value.ndim:
            value = value.item()
        if not isinstance(value, numbers.Real) or isinstance(value, bool):
            raise TypeError(f"{name} must be a number, but it is {shown(value)}")
        real = float(value)
        if not (low < real < high if strict else low <= real <= high):
            if high == math.inf:
                wanted = f"finite and above {low:g}" if strict else f"at least {low:g}"
            else:
                wanted = f"{'strictly ' * strict}between {low:g} and {high:g}"
            raise ValueError(f"{name} must be {wanted}, but it is {real:g}")
        return real

    return check


def count(least: int) -> Check:
    """A whole number. 1e4 will do, and infinity stands for one too large to reach."""

    def check(name: str, value: Any) -> int:
        real = number(least)(name, value)
        if real != math.inf and not real.is_integer():
            raise ValueError(f"{name} must be a whole number, but it is {real:g}")
        return int(value) if real < NO_LIMIT else NO_LIMIT

    return check


NO_LIMIT = 2**62  # what an infinite limit becomes, so that the core can hold it


def limit(least: int) -> Check:
    """A count that must not be passed. As in SciPy it may have a fraction, which is dropped."""

    def check(name: str, value: Any) -> int:
        return int(value) if number(least)(name, value) < 2**62 else 2**62

    return check


def one_of(*choices: str | None) -> Check:
    """One of some names, in any letter case."""

    def check(name: str, value: Any) -> str | None:
        choice = value.lower() if isinstance(value, str) else value
        if not isinstance(choice, str | None) or choice not in choices:
            raise ValueError(f"{name} must be one of {list(choices)}, but it is {shown(value)}")
        return choice

    return check


def optional(check: Check) -> Check:
    return lambda name, value: None if value is None else check(name, value)


def positive_array(name: str, value: Any) -> Array:
    array = finite_vector(name, value)
    if array.min() <= 0:
        raise ValueError(f"{name} must be positive, but it is {shown(value)}")
    return array


def per_variable(name: str, array: Array, n: int) -> Array:
    """One number for all variables, or one for each, as a vector of length n."""
    if array.size not in (1, n) or array.ndim > 1:
        raise ValueError(f"{name} must have 1 or {n} entries, but its shape is {array.shape}")
    return np.full(n, array)


@cache
def physical_memory() -> float:
    """The bytes of memory that this process can hope for; infinite if the system does not say."""
    try:
        limit = float(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    except (AttributeError, ValueError, OSError):
        return math.inf
    try:
        with open("/sys/fs/cgroup/memory.max") as container:
            return min(limit, int(container.read()))
    except (OSError, ValueError):
        return limit
