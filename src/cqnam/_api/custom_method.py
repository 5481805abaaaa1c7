"""A function as the `method` of `minimize`, called by SciPy's protocol for custom methods."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from cqnam._checks import Array


class SplitFunction:
    """The value and the gradient as two functions, which share one call at each point."""

    def __init__(self, joint: Callable[..., Any]) -> None:
        self.joint = joint
        self.x: Array | None = None

    def both(self, x: Array, args: tuple[Any, ...]) -> Any:
        if self.x is None or not np.array_equal(x, self.x):
            self.pair, self.x = self.joint(np.copy(x), *args), np.copy(x)
        return self.pair

    def value(self, x: Array, *args: Any) -> Any:
        return self.both(x, args)[0]

    def gradient(self, x: Array, *args: Any) -> Any:
        return self.both(x, args)[1]


def run_custom(
    method: Callable[..., Any],
    fun: Any,
    start: Array,
    args: Any,
    jac: Any,
    tol: float | None,
    options: Mapping[str, Any] | None,
    **as_given: Any,
) -> Any:
    """Whatever the method returns. It gets `jac` as a function or None, and `tol` as an option."""
    if jac is True:
        split = SplitFunction(fun)
        fun, jac = split.value, split.gradient
    keywords = ({} if tol is None else {"tol": tol}) | dict(options or {}) | as_given
    args = args if isinstance(args, tuple) else (args,)
    return method(fun, start.copy(), args=args, jac=jac if callable(jac) else None, **keywords)
