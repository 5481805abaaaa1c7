"""What the generators of constraints share."""

import dataclasses
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from cqnam._checks import Array, finite_vector
from cqnam.problems._family import constraint
from cqnam.problems._generators.starts import TOLERANCE, feasible_starts, is_feasible
from cqnam.problems._labels import structure
from cqnam.problems._problem import Problem

# Labels that further constraints can make false.
FRAGILE = frozenset(
    {"unconstrained", "linear-constraints", "irregular", "convex", "nonconvex", "multimodal"}
    | {"degenerate", "ill-conditioned", "scalable", "cqnam-paper"}
)


class Formulas(Protocol):
    """c(x), its Jacobian, and the Hessian of v·c(x)."""

    def value(self, x: Array) -> Array: ...
    def jacobian(self, x: Array) -> Array: ...
    def hessian(self, x: Array, v: Array) -> Array: ...


def common_point(problem: Problem, point: ArrayLike | None, rng: np.random.Generator) -> Array:
    """The point that the new constraints keep feasible: the user's, or else a random one."""
    if point is None:
        return feasible_starts(problem, 1, seed=int(rng.integers(2**32))).ravel()
    x = finite_vector("point", point)
    if x.size != problem.n:
        raise ValueError(f"point must have {problem.n} entries, but it has {x.size}")
    if not is_feasible(problem, x):
        raise ValueError(
            f"point must be feasible for {problem.name}, but its violation is "
            f"{problem.violation(x):.3g}, above {TOLERANCE:g}"
        )
    return x.copy()


def with_constraint(
    problem: Problem, kind: Any, formulas: Formulas, suffix: str, *, convex: bool = False
) -> Problem:
    """The problem with one more constraint. Its solution stays known only if it stays feasible."""
    added = constraint(kind, problem.n, formulas.value, formulas.jacobian, formulas.hessian)
    labels = problem.labels - FRAGILE | structure(problem.bounds, [added])
    if convex and "convex" in problem.labels:
        labels |= {"convex"}
    result = dataclasses.replace(
        problem,
        name=f"{problem.name}+{suffix}",
        constraints=(*problem.constraints, added),
        labels=labels,
    )
    if result.minimiser is not None and is_feasible(result, result.minimiser):
        return result
    return dataclasses.replace(result, minimiser=None, minimum=None)
