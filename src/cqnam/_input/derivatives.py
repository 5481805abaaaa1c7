"""Exact derivatives of the user's functions, from JAX or from SymPy."""

from collections.abc import Callable
from importlib import import_module
from typing import TYPE_CHECKING, Any, Protocol

from cqnam._checks import Array, function, shown
from cqnam._extras import library
from cqnam._input.compiled import OBJECTIVE, as_compiled

if TYPE_CHECKING:
    from cqnam._input.constraints import Constraint
    from cqnam._input.objective import Functions
    from cqnam._methods.table import Method

ENGINES = ("jax", "sympy")
WHOLE_HESSIAN_UP_TO = 200  # variables; beyond this, a method that can do with products gets those
CONSTRAINED_HESSIAN_UP_TO = (
    1500  # and beyond this, a constrained one is better off with its updates
)


class Derivatives(Protocol):
    """A function with one entry or with many. Each derivative is prepared at its first use."""

    def value(self, x: Array) -> Array:
        """The entries, as a vector."""

    def value_and_gradient(self, x: Array) -> tuple[float, Array]:
        """For a function with one entry."""

    def jacobian(self, x: Array) -> Array: ...

    def hessian(self, x: Array, weights: Array | None = None) -> Array:
        """That of the entries' sum, or of their sum under the weights."""

    def hessian_product(self, x: Array, v: Array) -> Array: ...


def is_engine(jac: Any) -> bool:
    return isinstance(jac, str) and jac in ENGINES


def differentiate(
    engine: str, name: str, fun: Callable[..., Any], args: tuple[Any, ...], n: int
) -> Derivatives:
    """The derivatives of `fun(x, *args)`, which errors call `name`."""
    function(name, fun)
    derivatives: Derivatives = import_engine(engine).Derivatives(name, lambda x: fun(x, *args), n)
    return derivatives


def import_engine(engine: str) -> Any:
    library(engine, engine)
    return import_module(f"cqnam._input.{engine}_derivatives")


def with_exact_derivatives(given: "Functions", method: "Method", n: int) -> "Functions":
    """If `jac` names an engine, fill in each derivative that the method can use and lacks."""
    fun, jac, hess, hessp, args, rows = given
    if is_engine(hess):
        if not (is_engine(jac) and jac == hess):
            raise ValueError(f"hess={hess!r} needs jac={hess!r}, but jac is {shown(jac)}")
        hess = None
    engine = jac if is_engine(jac) and as_compiled(fun, OBJECTIVE) is None else None
    if rows:
        given = given._replace(rows=[exact_row(row, engine, n) for row in rows])
    if engine is None:
        return given
    exact = differentiate(engine, "fun", fun, args, n)
    if hess is None and hessp is None and method.hessian != "none":
        if not rows and not method.matrices and n > WHOLE_HESSIAN_UP_TO:
            hessp = lambda x, v, *args: exact.hessian_product(x, v)  # noqa: E731
        elif not rows or n <= CONSTRAINED_HESSIAN_UP_TO:
            hess = lambda x, *args: exact.hessian(x)  # noqa: E731
    joint = lambda x, *args: exact.value_and_gradient(x)  # noqa: E731
    return given._replace(fun=joint, jac=True, hess=hess, hessp=hessp)


def exact_row(row: "Constraint", engine: str | None, n: int) -> "Constraint":
    """A constraint with no Jacobian of its own takes the engine that it names, or `engine`."""
    engine = row.jac if is_engine(row.jac) else engine
    if row.fun is None or engine is None or callable(row.jac):
        return row
    exact = differentiate(engine, f"the fun of {row.name}", row.fun, (), n)
    return row._replace(fun=exact.value, jac=exact.jacobian, hess=row.hess or exact.hessian)


def check_one_entry(name: str, size: int) -> None:
    if size != 1:
        raise ValueError(f"{name} must return one real number, but it returned {size}")
