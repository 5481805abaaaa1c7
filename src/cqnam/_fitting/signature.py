"""The parameters' names, from a function's signature."""

import inspect
from collections.abc import Callable
from typing import Any


def positional_names(f: Callable[..., Any]) -> tuple[list[str], str]:
    """The names of f's positional arguments, and that of its `*args`."""
    try:
        parameters = inspect.signature(f).parameters.values()
    except (TypeError, ValueError):
        return [], "p"
    named = [p.name for p in parameters if p.kind in (p.POSITIONAL_ONLY, p.POSITIONAL_OR_KEYWORD)]
    return named, next((p.name for p in parameters if p.kind is p.VAR_POSITIONAL), "p")


def count_parameters(model: Callable[..., Any]) -> int:
    named = positional_names(model)[0][1:]
    if not named:
        raise ValueError("p0 must be given, since the signature of f names no parameters to fit")
    return len(named)


def parameter_names(model: Callable[..., Any], n: int) -> list[str]:
    """The names of the n arguments that follow the model's first."""
    named, rest = positional_names(model)
    named = named[1 : n + 1]
    return named + [f"{rest}[{i}]" for i in range(n - len(named))]
