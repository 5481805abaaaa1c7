"""Constraints, from every form that SciPy's `minimize` takes."""

import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from cqnam._checks import (
    Array,
    function,
    is_sparse,
    per_variable,
    positive_array,
    real_array,
    returned_array,
    shown,
    sparsity_pattern,
    suggestion,
)
from cqnam._input.arguments import WithArguments
from cqnam._input.bounds import Box
from cqnam._input.derivatives import is_engine
from cqnam._input.objective import SCHEMES
from cqnam_core.objective import (
    Block,
    DenseJacobian,
    Jacobian,
    Meter,
    PythonVectorFunction,
    SparseJacobian,
)

KEYS = ("type", "fun", "jac", "args")
TYPES = {"eq": (0.0, 0.0), "ineq": (0.0, math.inf)}

Limit = float | Array


class Constraint(NamedTuple):
    """low ≤ fun(x) ≤ high, as the user gave it. A linear one has a `matrix` and no `fun`."""

    name: str
    low: Any
    high: Any
    kept: Any = False
    matrix: Any = None
    fun: Callable[[Array], Any] | None = None
    jac: Any = None
    hess: Any = None
    relative_step: Any = None
    sparsity: Any = None
    any_shape: bool = False  # whether `fun` may return a matrix, as a dict's may in SciPy

    @property
    def by_differences(self) -> bool:
        """Whether it brings no Jacobian, and names no engine that would find one."""
        return not (self.fun is None or callable(self.jac) or is_engine(self.jac))


class Rows(NamedTuple):
    """One constraint as the core takes it."""

    block: Block
    limits: tuple[Limit, Limit, Limit]  # low, high, and whether each is kept feasible
    sparse: bool


def read_constraints(given: Any) -> list[Constraint]:
    """One constraint or any number. SciPy's classes are known by their attributes."""
    if isinstance(given, Mapping) or hasattr(given, "lb"):
        return [read_one("constraints", given)]
    if given is None:
        return []
    if isinstance(given, str) or not np.iterable(given):
        raise wrong_form("constraints", given)
    return [read_one(f"constraints[{i}]", each) for i, each in enumerate(given)]


def wrong_form(name: str, given: Any) -> TypeError:
    return TypeError(
        f"{name} must be a dict, a LinearConstraint or a NonlinearConstraint, "
        f"but it is {shown(given)}"
    )


def read_one(name: str, given: Any) -> Constraint:
    if isinstance(given, Mapping):
        return read_dict(name, given)
    if not (hasattr(given, "lb") and (hasattr(given, "A") or hasattr(given, "fun"))):
        raise wrong_form(name, given)
    limits = name, given.lb, given.ub, getattr(given, "keep_feasible", False)
    if hasattr(given, "A"):
        return Constraint(*limits, matrix=given.A)
    hess = getattr(given, "hess", None)
    return Constraint(
        *limits,
        fun=function(f"{name}.fun", given.fun),
        jac=getattr(given, "jac", None),
        hess=hess if callable(hess) and not hasattr(hess, "get_matrix") else None,
        relative_step=getattr(given, "finite_diff_rel_step", None),
        sparsity=getattr(given, "finite_diff_jac_sparsity", None),
    )


def read_dict(name: str, given: Mapping[str, Any]) -> Constraint:
    for key in ("type", "fun"):
        if key not in given:
            strays = (other for other in given if other not in KEYS)
            hint = next((f" It has {other!r}." for other in strays if suggestion(other, [key])), "")
            raise ValueError(f"{name} must have the key {key!r}.{hint}")
    kind = given["type"]
    if not (isinstance(kind, str) and kind.lower() in TYPES):
        raise ValueError(f"{name}['type'] must be 'eq' or 'ineq', but it is {shown(kind)}")
    fun, jac = function(f"{name}['fun']", given["fun"]), given.get("jac")
    args = given.get("args", ())
    args = tuple(args) if isinstance(args, tuple | list | np.ndarray) else (args,)
    if args:
        fun, jac = WithArguments(fun, *args), WithArguments(jac, *args) if callable(jac) else jac
    return Constraint(name, *TYPES[kind.lower()], fun=fun, jac=jac, any_shape=True)


def make_rows(constraint: Constraint, start: Array, box: Box | None, meter: Meter) -> Rows:
    """Check a constraint at the start, which alone shows its size and its Jacobian's form."""
    if constraint.fun is None:
        block, values, sparse = linear_block(constraint, start)
    else:
        block, values, sparse = nonlinear_block(constraint, constraint.fun, start, box, meter)
    low, high = checked_limits(constraint, block.m)
    kept: Limit = 0.0
    if constraint.kept is not False and np.any(constraint.kept):
        kept = per_row(f"{constraint.name}.keep_feasible", constraint.kept, block.m) * (low != high)
        check_kept(constraint.name, values(), low, high, kept)
    return Rows(block, (low, high, kept), sparse)


def storage(sparse: bool, m: int, n: int, name: str, pattern: Any = None) -> Jacobian:
    return SparseJacobian(m, n, pattern, name) if sparse else DenseJacobian(m, n, name)


def linear_block(constraint: Constraint, start: Array) -> tuple[Block, Callable[[], Any], bool]:
    name, matrix, n = f"{constraint.name}.A", constraint.matrix, start.size
    if sparse := is_sparse(matrix):
        matrix = matrix.reshape(1, -1) if matrix.ndim == 1 else matrix
        entries = matrix.tocsr().data
    else:
        entries = matrix = np.atleast_2d(real_array(name, matrix))
    if matrix.ndim != 2 or matrix.shape[1] != n:
        raise ValueError(
            f"{name} must have a column for each of {n} variables, but its shape is {matrix.shape}"
        )
    if not np.isfinite(entries).all():
        raise ValueError(f"{name} must be finite, but it holds NaN or infinity")
    block = Block(storage(sparse, matrix.shape[0], n, name), matrix=matrix)
    return block, lambda: matrix @ start, sparse


def nonlinear_block(
    constraint: Constraint, fun: Callable[[Array], Any], start: Array, box: Box | None, meter: Meter
) -> tuple[Block, Callable[[], Any], bool]:
    name, jac, n = constraint.name, constraint.jac, start.size
    first = fun(start.copy())
    shape = () if isinstance(first, float) else returned_array(f"the fun of {name}", first).shape
    if (m := math.prod(shape)) and m > max(shape, default=1):
        if not constraint.any_shape:
            raise ValueError(
                f"the fun of {name} must return a number or a vector, but it returned shape {shape}"
            )
        fun, first = flattened(fun), np.ravel(first)
    first = first.copy() if isinstance(first, np.ndarray | list) else first
    matrix = pattern = scheme = steps = None
    if callable(jac):
        matrix = jac(start.copy())
        if matrix is None:
            raise TypeError(f"the jac of {name} must return a matrix, but it returned None")
        matrix = matrix.copy() if hasattr(matrix, "copy") else matrix
    else:
        scheme, pattern = check_scheme(name, jac), sparsity_of(constraint, m, n)
        if constraint.relative_step is not None:
            what = f"{name}.finite_diff_rel_step"
            steps = per_variable(what, positive_array(what, constraint.relative_step), n)
    sparse = pattern is not None or is_sparse(matrix)
    rows = PythonVectorFunction(meter, m, n, fun, jac, first, matrix)
    rows.name = f"the fun of {name}"
    jacobian = storage(sparse, m, n, f"the jac of {name}", pattern)
    return Block(jacobian, rows, None, box, scheme, steps), lambda: np.ravel(first), sparse


def flattened(fun: Callable[[Array], Any]) -> Callable[[Array], Any]:
    return lambda x: np.ravel(fun(x))


def check_scheme(name: str, jac: Any) -> str:
    if jac is None or (isinstance(jac, str) and jac in SCHEMES):
        return jac or "2-point"
    raise (ValueError if isinstance(jac, str) else TypeError)(
        f"the jac of {name} must be callable, None or one of {SCHEMES}, but it is {shown(jac)}"
    )


def sparsity_of(constraint: Constraint, m: int, n: int) -> Any:
    if constraint.sparsity is None:
        return None
    return sparsity_pattern(
        f"{constraint.name}.finite_diff_jac_sparsity", constraint.sparsity, m, n
    )


def per_row(name: str, value: Any, m: int) -> Limit:
    if isinstance(value, float | int):
        return float(value)
    array = real_array(name, value)
    if array.size == 1:
        return float(array.item())
    if array.shape != (m,):
        raise ValueError(
            f"{name} must have one entry, or one for each of the constraint's {m} rows, "
            f"but its shape is {array.shape}"
        )
    return np.ascontiguousarray(array)


def checked_limits(constraint: Constraint, m: int) -> tuple[Limit, Limit]:
    name = constraint.name
    low, high = per_row(f"{name}.lb", constraint.low, m), per_row(f"{name}.ub", constraint.high, m)
    good = (low <= high) & (low < math.inf) & (high > -math.inf)
    if good is not True and not np.all(good):
        i, (lows, highs) = np.argmin(good), np.broadcast_arrays(np.atleast_1d(low), high)
        raise ValueError(
            f"{name} must leave each row a value, but row {i} has the lower bound {lows[i]:g} "
            f"and the upper bound {highs[i]:g}"
        )
    return low, high


def check_kept(name: str, values: Array, low: Limit, high: Limit, kept: Limit) -> None:
    broken = (kept != 0) & ~((low <= values) & (values <= high))
    if broken.any():
        i = broken.argmax()
        raise ValueError(
            f"x0 must satisfy {name}, since that has keep_feasible, "
            f"but its row {i} is {values[i]:g}"
        )
