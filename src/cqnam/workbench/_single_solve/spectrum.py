"""The Hessian's eigenvalues at a point, along the directions that the constraints leave free."""

from collections.abc import Callable
from typing import Any

import numpy as np

from cqnam._checks import Array
from cqnam.problems import Problem
from cqnam.problems._problem import limits

ACTIVE = 1e-6  # a bound or an inequality this near to zero counts as active
STEP = 1e-5  # of first differences, as a share of the point's size
WIDE_STEP = 1e-4  # of differences of differences
DEPENDENT = 1e-8  # normals are so if a singular value is below this share of the largest
MOST_VARIABLES = 2000  # for a dense Hessian in a few seconds
MOST_DIFFERENCED = 100  # directions, where k of them cost 4 k² values


class NoSpectrum(Exception):
    """Its message says why."""


def eigenvalues(problem: Problem, x: Array) -> tuple[Array, int]:
    """Those of ZᵀHZ by size, and how many directions the active constraints take away.

    H is the Lagrangian's Hessian with least-squares multipliers, and Z an orthonormal basis of the
    active constraints' tangent space. Where that is empty, they are those of f's own Hessian.
    """
    if "nonsmooth" in problem.labels:
        raise NoSpectrum("The problem is not smooth, so it has no Hessian to show.")
    if problem.n > MOST_VARIABLES:
        raise NoSpectrum(f"The spectrum is computed for at most {MOST_VARIABLES:,} variables.")
    differences = Differences(problem, finite(x))
    basis, bending = tangent_space(differences)
    fixed = problem.n - basis.shape[1]
    if not basis.size:
        if problem.hess is None and differences.room.min() <= ACTIVE:
            raise NoSpectrum("The active bounds and constraints leave no direction free.")
        basis = np.eye(problem.n)
    matrix = finite(differences.hessian(basis) + bending)
    values = np.linalg.eigvalsh((matrix + matrix.T) / 2).astype(np.float64)
    return values[np.argsort(-np.abs(values))], fixed


def tangent_space(differences: "Differences") -> tuple[Array, Array | float]:
    """Z, and the constraints' part of ZᵀHZ."""
    from scipy.linalg import null_space

    problem, x = differences.problem, differences.x
    basis = np.eye(problem.n)[:, differences.room > ACTIVE]
    chosen = problem.constraint_values(x)[1] <= ACTIVE

    def active(y: Array) -> Array:
        equalities, inequalities = problem.constraint_values(y)
        return np.concatenate([equalities, inequalities[chosen]])

    if not (basis.size and active(x).size):
        return basis, 0.0
    normals = finite(differences.first(active, basis))
    gradient = finite(differences.first(problem.fun, basis))
    multipliers = np.linalg.lstsq(normals, -gradient, rcond=DEPENDENT)[0]
    basis = basis @ null_space(normals.T, rcond=DEPENDENT)
    return basis, differences.second(
        lambda y: multipliers @ active(y), basis
    ) if basis.size else 0.0


def finite(array: Array) -> Array:
    if not np.isfinite(array).all():
        raise NoSpectrum("The derivatives are not finite at the last point.")
    return array


class Differences:
    """Central differences at a point, along the columns of a basis and within the bounds."""

    def __init__(self, problem: Problem, x: Array) -> None:
        ends = limits(problem)
        self.problem, self.x = problem, x.clip(*ends)
        self.scales, self.room = np.maximum(np.abs(self.x), 1), np.abs(ends - self.x).min(axis=0)

    def first(
        self, f: Callable[[Array], Any], basis: Array, y: Array | None = None, step: float = STEP
    ) -> Array:
        """A row for each direction."""
        y = self.x if y is None else y
        reach = np.minimum(step * self.scales, self.room / 2)[:, None]
        ratios = np.divide(np.abs(basis), reach, out=np.zeros_like(basis), where=basis != 0)
        steps = zip(1 / ratios.max(axis=0), basis.T, strict=True)
        return np.array([np.subtract(f(y + h * z), f(y - h * z)) / (2 * h) for h, z in steps])

    def second(self, f: Callable[[Array], Any], basis: Array) -> Array:
        if basis.shape[1] > MOST_DIFFERENCED:
            raise NoSpectrum(
                f"Differences give the spectrum in at most {MOST_DIFFERENCED} directions."
            )
        return self.first(lambda y: self.first(f, basis, y, WIDE_STEP), basis, step=WIDE_STEP)

    def hessian(self, basis: Array) -> Array:
        """The objective's, from the highest derivative that the problem has."""
        problem = self.problem
        if problem.hess is not None:
            return np.asarray(basis.T @ (problem.hess(self.x.copy()) @ basis))
        if problem.jac is not None:
            return self.first(problem.jac, basis) @ basis
        return self.second(problem.fun, basis)
