"""Calling a model that Numba compiles, from a loop that it compiles too."""

import sys
from collections.abc import Callable
from functools import lru_cache
from importlib import import_module
from typing import Any

from cqnam._checks import Array

# Numba calls these for one number at a time, and NumPy has vector instructions for them.
VECTORISED = frozenset({"exp", "expm1", "log", "log1p", "log10", "tanh", "arctan", "power"})


def is_jitted(f: Any) -> bool:
    module = sys.modules.get("numba.core.dispatcher")
    return module is not None and isinstance(f, module.Dispatcher)


def is_quicker_in_numpy(source: Callable[..., Any]) -> bool:
    """Going by its names, since a choice by the clock would change last digits from run to run."""
    return not VECTORISED.isdisjoint(source.__code__.co_names)


@lru_cache(16)
def compiled_loop(f: Any, n: int) -> Callable[[Any, Array, Any], None]:
    """Fills a row of `out` for each column of `points`. Its first call compiles it, or raises."""
    as_tuple = import_module("numba.np.unsafe.ndarray").to_fixed_tuple

    def loop(x: Any, points: Array, out: Any) -> None:
        for i in range(len(out)):
            values = f(x, *as_tuple(points[:, i], n))
            if len(values) != out.shape[1]:
                raise ValueError
            for j in range(len(values)):  # far quicker, to compile and to run, than a slice
                out[i, j] = values[j]

    compiled: Callable[[Any, Array, Any], None] = import_module("numba").njit(loop, nogil=True)
    return compiled
