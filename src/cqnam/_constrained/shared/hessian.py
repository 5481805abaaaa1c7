"""The Lagrangian's Hessian, from the second derivatives that the user has given."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from cqnam._checks import Array, function, is_sparse, returned_array
from cqnam._input.constraints import Constraint
from cqnam._input.hessian import check_hess, is_function_of_x
from cqnam_core.objective import Program

BY_COLUMNS_UP_TO = 2000  # variables: an operator is made a matrix only while that is small


class LagrangianHessian:
    """∇²f + Σ vᵢ∇²cᵢ. It is sparse if any term is, and then no term is made dense."""

    def __init__(
        self,
        program: Program,
        objective: Callable[[Array], Any],
        terms: list[tuple[str, Callable[[Array, Array], Any], slice]],
    ) -> None:
        self.program, self.objective, self.terms = program, objective, terms
        self.x: Array | None = None
        self.own: Any = None  # the objective's, at x
        self.v: Array | None = None
        self.total: Any = None

    def __call__(self, x: Array, v: Array) -> Any:
        """The matrix, which the caller must not change; None if it is not to be had here."""
        if self.x is None or not np.array_equal(x, self.x):
            self.x = self.v = None
            self.own, self.x = self.matrix("hess", self.objective(x.copy())), x.copy()
        if self.v is None or not np.array_equal(v, self.v):
            parts = [self.own]
            for name, hess, rows in self.terms:
                parts.append(self.matrix(f"{name}.hess", hess(x.copy(), v[rows].copy())))
            self.total, self.v = add(parts), v.copy()
        return self.total

    def dense(self, x: Array, v: Array) -> Array | None:
        total = self(x, v)
        if total is None:
            return None
        return np.asfortranarray(total.toarray() if is_sparse(total) else total.T)

    def matrix(self, name: str, returned: Any) -> Any:
        n = self.program.n
        if is_sparse(returned):
            from scipy.sparse import csr_array

            returned = csr_array(returned, dtype=float, copy=True)
        elif not hasattr(returned, "matvec"):
            returned = np.array(returned_array(name, returned), ndmin=2)
        if returned.shape != (n, n):
            raise ValueError(
                f"{name} must return a matrix of shape ({n}, {n}), "
                f"but it returned shape {returned.shape}"
            )
        if hasattr(returned, "matvec"):
            return by_columns(name, returned.matvec, n) if n <= BY_COLUMNS_UP_TO else None
        return returned


def by_columns(name: str, product: Callable[[Array], Any], n: int) -> Array:
    columns = [returned_array(name, product(axis)).ravel().copy() for axis in np.eye(n)]
    if columns[0].size != n:
        raise ValueError(
            f"{name} must return products of shape ({n},), but one has {columns[0].size} entries"
        )
    return np.array(columns)


def add(parts: list[Any]) -> Any:
    if any(part is None for part in parts):
        return None
    if sparse := any(map(is_sparse, parts)):
        from scipy.sparse import csr_array

        parts = [csr_array(part) for part in parts]
    total = sum(parts[1:], parts[0])
    return total if np.isfinite(total.data if sparse else total).all() else None


def make_hessian(
    program: Program,
    hess: Any,
    hessp: Any,
    args: tuple[Any, ...],
    constraints: Sequence[Constraint],
    rows: Sequence[slice],
) -> LagrangianHessian | None:
    """None unless the objective and every nonlinear constraint have exact second derivatives."""

    def whole(x: Array) -> Any:
        program.count_hessian()
        return hess(x, *args)

    def from_products(x: Array) -> Array:
        def product(v: Array) -> Any:
            program.count_hessian()
            return hessp(x.copy(), v.copy(), *args)

        return by_columns("hessp", product, program.n)

    if hess is not None:
        exact = is_function_of_x(check_hess(hess))
    else:
        exact = function("hessp", hessp) and program.n <= BY_COLUMNS_UP_TO and not program.sparse
    terms = [
        (each.name, each.hess, own)
        for each, own in zip(constraints, rows, strict=True)
        if each.fun is not None
    ]
    if not exact or any(term[1] is None for term in terms):
        return None
    return LagrangianHessian(program, from_products if hess is None else whole, terms)
