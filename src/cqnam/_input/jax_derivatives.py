"""Derivatives by JAX, in float64 whatever the program's own setting is."""

from collections.abc import Callable
from importlib import import_module
from typing import Any

import numpy as np

from cqnam._checks import Array
from cqnam._input.derivatives import check_one_entry


class Traced:
    """A function, compiled by JAX; or run step by step, if it branches or indexes by x."""

    def __init__(self, name: str, function: Callable[..., Any]) -> None:
        self.jax = jax = import_module("jax")
        self.name, self.function, self.compiled = name, function, jax.jit(function)
        self.enable_x64 = (jax if hasattr(jax, "enable_x64") else jax.experimental).enable_x64

    def __call__(self, *arguments: Any) -> Any:
        with self.enable_x64(True):
            try:
                return self.run(*arguments)
            except self.jax.errors.JAXTypeError as error:
                error.add_note(
                    f'jac="jax" needs {self.name} to be written with jax.numpy, and not with '
                    "numpy, math or float()."
                )
                raise

    def run(self, *arguments: Any) -> Any:
        jax = self.jax
        if self.compiled is not None:
            try:
                return self.compiled(*arguments)
            except (jax.errors.JAXTypeError, jax.errors.NonConcreteBooleanIndexError):
                self.compiled = None
        return self.function(*jax.tree.map(jax.numpy.asarray, arguments))


class Derivatives:
    def __init__(self, name: str, fun: Callable[[Any], Any], n: int) -> None:
        jax = import_module("jax")

        def entries(x: Any) -> Any:
            return jax.numpy.asarray(fun(x), float).ravel()

        def only_entry(x: Any) -> Any:
            values = entries(x)
            check_one_entry(name, values.size)
            return values[0]

        def total(x: Any, weights: Any = None) -> Any:
            return entries(x).sum() if weights is None else entries(x) @ weights

        def product(x: Any, v: Any) -> Any:
            return jax.jvp(jax.grad(total), (x,), (v,))[1]

        self.tall = False  # whether there are n entries or more, so that forward mode is cheaper
        self.entries = Traced(name, entries)
        self.joint = Traced(name, jax.value_and_grad(only_entry))
        self.by_columns = Traced(name, jax.jacfwd(entries))
        self.by_rows = Traced(name, jax.jacrev(entries))
        self.second = Traced(name, jax.hessian(total))
        self.product = Traced(name, product)

    def value(self, x: Array) -> Array:
        values = np.asarray(self.entries(x))
        self.tall = values.size >= x.size
        return values

    def value_and_gradient(self, x: Array) -> tuple[float, Array]:
        value, gradient = self.joint(x)
        return float(np.asarray(value)), np.asarray(gradient)

    def jacobian(self, x: Array) -> Array:
        return np.asarray(self.by_columns(x) if self.tall else self.by_rows(x))

    def hessian(self, x: Array, weights: Array | None = None) -> Array:
        return np.asarray(self.second(x, weights))

    def hessian_product(self, x: Array, v: Array) -> Array:
        return np.asarray(self.product(x, v))
