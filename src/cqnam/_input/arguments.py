"""Binding a user's `args` to their function."""

from collections.abc import Callable
from typing import Any


class WithArguments:
    """A function with its last arguments bound. Unlike a closure, it can be pickled."""

    def __init__(self, function: Callable[..., Any], /, *args: Any, **kwargs: Any) -> None:
        self.function, self.args, self.kwargs = function, args, kwargs

    def __call__(self, *first: Any) -> Any:
        return self.function(*first, *self.args, **self.kwargs)
