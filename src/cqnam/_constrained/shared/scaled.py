"""The scaled problem, as the methods written in Python see it.

    minimise f(x)  subject to  low ≤ c(x) ≤ high  and  lower ≤ x ≤ upper,  with L = f + v·c

Each scale is a power of two, so going between this problem and the user's is exact. Any call may
raise `Halted`, which a method leaves to its caller. A method's own arithmetic runs with NumPy's
warnings off, so it must test what it computes.
"""

import math
from collections.abc import Callable, Generator
from typing import Any, NamedTuple

import numpy as np

from cqnam._checks import Array, is_sparse
from cqnam._constrained.shared.problem import Problem
from cqnam_core.linalg import Compressed
from cqnam_core.methods import Driver, Generated


class Sample(NamedTuple):
    x: Array
    f: float
    c: Array


class Iterate(NamedTuple):
    x: Array
    f: float
    c: Array
    g: Array
    jacobian: Any  # an array, or a `csc_array` if the problem is sparse


def scale_matrix(matrix: Any, rows: Array, columns: Array | None) -> Any:
    """diag(rows) matrix diag(columns). A sparse one comes back by columns, with its pattern."""
    if not is_sparse(matrix):
        return rows[:, None] * (matrix if columns is None else matrix * columns)
    matrix = matrix.tocsc()
    columns = np.ones(matrix.shape[1]) if columns is None else columns
    entries = Compressed(matrix).scaled(columns, rows)
    return type(matrix)((entries, matrix.indices, matrix.indptr), shape=matrix.shape)


def as_sparse(matrix: Any) -> Any:
    from scipy.sparse import csc_array

    return matrix if is_sparse(matrix) else csc_array(matrix)


class Scaled:
    """The problem in its present scaling. `start` is the iterate, and `v` its multipliers."""

    def __init__(self, problem: Problem) -> None:
        self.errors: Any = np.geterr()  # the user's, which hold while their functions run
        self.program, self.exact = problem.program, problem.hessian
        self.n, self.m, self.sparse = self.program.n, self.program.m, problem.is_sparse()
        self.units, self.factor, self.weights = self.program.scaling()
        lower, upper, low, high, self.kept = self.program.limits()
        self.lower, self.upper = lower / self.units, upper / self.units
        self.low, self.high = low * self.weights, high * self.weights
        x, f, c, g, jacobian, v = self.program.iterate()
        self.start = self.complete(
            Sample(x / self.units, f * self.factor, c * self.weights), g, jacobian
        )
        self.v = v * self.factor / self.weights

    def constraints(self, x: Array) -> Array | None:
        """c(x), with no call of f; None if it is not finite, or x is out of bounds."""
        at = x * self.units
        with np.errstate(**self.errors):
            c = self.program.constraints_at(at)
        return None if c is None else c * self.weights

    def sample(self, x: Array) -> Sample | None:
        """f and c at x; None means "step back"."""
        at = x * self.units
        with np.errstate(**self.errors):
            c = self.program.constraints_at(at)
            if c is None or not math.isfinite(f := self.program.objective_at(at, c)):
                return None
        return Sample(x, f * self.factor, c * self.weights)

    def differentiate(self, sample: Sample) -> Iterate | None:
        """Add the derivatives; None means "step back". f may be NaN, if it is not wanted."""
        x, f, c = sample.x * self.units, sample.f / self.factor, sample.c / self.weights
        with np.errstate(**self.errors):
            found = self.program.derivatives_at(x, f, c)
        return None if found is None else self.complete(sample, *found)

    def complete(self, sample: Sample, g: Array, jacobian: Any) -> Iterate:
        jacobian = scale_matrix(jacobian, self.weights, self.units)
        g = g * (self.units * self.factor)
        return Iterate(*sample, g, as_sparse(jacobian) if self.sparse else jacobian)

    def hessian(self, x: Array, v: Array) -> Any:
        """The Lagrangian's, in the Jacobian's form; None if the user's is not to be had."""
        if self.exact is None:
            return None
        x, v = x * self.units, self.multipliers(v)
        with np.errstate(**self.errors):
            matrix = self.exact(x, v)
        if matrix is None:
            return None
        matrix = scale_matrix(matrix, self.units * self.factor, self.units)
        if self.sparse:
            return as_sparse(matrix)
        return matrix.toarray() if is_sparse(matrix) else matrix

    def rounding(self) -> tuple[float, Array]:
        """The least significant change in f, and the errors of c, at the last iterate yielded."""
        tolerance, errors = self.program.rounding()
        return tolerance * self.factor, errors * self.weights

    def multipliers(self, v: Array) -> Array:
        """In the user's units."""
        return v * self.weights / self.factor


# A method yields each iterate with its multipliers, and returns when it can go no further. The
# run stops it once the optimality conditions hold. A method for functions that are not smooth
# also yields its own measure of optimality, in the user's units, and returns true once its own
# test has passed.
Iterates = Generator[tuple[Iterate, Array] | tuple[Iterate, Array, float], None, bool | None]


def drive(
    problem: Problem, method: Callable[[Scaled], Iterates], patience: int = 5, smooth: bool = True
) -> Driver:
    """A method as a driver, which ends after `patience` iterations in a row that hardly move."""

    def iterates() -> Generator[Any, None, bool | None]:
        scaled = Scaled(problem)
        with np.errstate(all="ignore"):
            steps = method(scaled)
        while True:
            try:
                with np.errstate(all="ignore"):
                    point, v, *measure = next(steps)
                    x, v = point.x * scaled.units, scaled.multipliers(v)
            except StopIteration as end:
                return bool(end.value)
            yield x, v, *measure

    return Generated(problem.program, iterates, patience, smooth)
