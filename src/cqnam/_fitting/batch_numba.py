"""Calling a model that Numba compiles, from a loop that it compiles too."""

import sys
from collections.abc import Callable
from functools import lru_cache
from importlib import import_module
from typing import Any

from cqnam._checks import Array


def is_jitted(f: Any) -> bool:
    module = sys.modules.get("numba.core.dispatcher")
    return module is not None and isinstance(f, module.Dispatcher)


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
