"""Sparse random polynomials that vanish at a common point."""

import math
from collections import Counter

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cqnam._checks import Array, count, one_of
from cqnam.problems._formulas import product_gradient, product_hessian
from cqnam.problems._generators.adding import common_point, with_constraint
from cqnam.problems._generators.starts import check_memory, checked_problem
from cqnam.problems._problem import Problem

HIGHEST_DEGREE = 20  # beyond it the monomials' sizes differ by more than rounding can bear


def with_polynomials(
    problem: Problem,
    m: int = 1,
    *,
    kind: str = "eq",
    degree: int = 3,
    terms: int | None = None,
    point: ArrayLike | None = None,
    seed: int = 0,
) -> Problem:
    """The problem with m more constraints pᵢ(x) = pᵢ(point), for random polynomials pᵢ.

    Parameters
    ----------
    problem : Problem
        It keeps its start, and its known minimum if that stays feasible.
    m : int
        The number of constraints.
    kind : {"eq", "ineq"}
        With ``"ineq"`` they are pᵢ(x) ≥ pᵢ(point), signed so that one direction raises them all.
    degree, terms : int
        Each polynomial has `terms` distinct monomials, of degrees from 1 to `degree`. By default
        it has five, or all if there are fewer. The coefficients are uniform in [−1, 1].
    point : array_like, optional
        The common point, which must be feasible for the problem. By default it is random.
    seed : int
        It fixes everything that is random.

    >>> from cqnam.problems import get
    >>> with_polynomials(get("wood"), 2, point=[1, 2, 3, 4]).violation([1, 2, 3, 4])
    0.0
    """
    n, m, seed = checked_problem(problem).n, count(1)("m", m), count(0)("seed", seed)
    chosen, degree = one_of("eq", "ineq")("kind", kind), count(1)("degree", degree)
    if degree > HIGHEST_DEGREE:
        raise ValueError(f"degree must be at most {HIGHEST_DEGREE}, but it is {degree}")
    available = math.comb(n + degree, degree) - 1
    terms = min(5, available) if terms is None else count(1)("terms", terms)
    if terms > available:
        raise ValueError(
            f"terms must be at most {available}, the number of monomials of degree 1 to {degree} "
            f"in {n} variables, but it is {terms}"
        )
    check_memory(m * max(n, terms * degree**2), f"{m} polynomials of {terms} terms")

    rng = np.random.default_rng(seed)
    factors = np.array([monomials(n, degree, terms, rng) for _ in range(m)])
    coefficients = rng.uniform(-1, 1, (m, terms))
    x = common_point(problem, point, rng)
    slopes = Polynomials(factors, coefficients, x).jacobian(x) @ rng.standard_normal(n)
    polynomials = Polynomials(factors, coefficients * np.copysign(1, slopes)[:, None], x)
    return with_constraint(problem, chosen, polynomials, f"polynomials{m}-{chosen}-seed{seed}")


def monomials(n: int, degree: int, terms: int, rng: np.random.Generator) -> list[tuple[int, ...]]:
    """Distinct monomials, each as the places of its factors in (x₁, ..., xₙ, 1).

    Each degree is as likely as the others, while it has monomials left.
    """
    found: dict[tuple[int, ...], None] = {}
    used: Counter[int] = Counter()
    while len(found) < terms:
        d = int(rng.choice([d for d in range(1, degree + 1) if used[d] < math.comb(n + d - 1, d)]))
        # A sorted subset less its ranks is a uniformly random multiset.
        places = np.sort(rng.choice(n + d - 1, d, replace=False)) - np.arange(d)
        if (monomial := (*places.tolist(), *[n] * (degree - d))) not in found:
            found[monomial] = None
            used[d] += 1
    return list(found)


class Polynomials:
    """pᵢ(x) − pᵢ(point). Term j of pᵢ multiplies the entries factors[i, j] of (x₁, ..., xₙ, 1)."""

    def __init__(self, factors: NDArray[np.int_], coefficients: Array, point: Array) -> None:
        self.factors, self.coefficients = factors, coefficients
        self.levels = self.gathered(point).prod(axis=-1)

    def gathered(self, x: Array) -> Array:
        return np.append(x, 1)[self.factors]

    def value(self, x: Array) -> Array:
        c: Array = (self.coefficients * (self.gathered(x).prod(axis=-1) - self.levels)).sum(axis=1)
        return c

    def jacobian(self, x: Array) -> Array:
        m = len(self.factors)
        jacobian = np.zeros((m, x.size + 1), x.dtype)
        parts = self.coefficients[..., None] * product_gradient(self.gathered(x))
        np.add.at(jacobian, (np.arange(m)[:, None, None], self.factors), parts)
        return jacobian[:, :-1].copy()

    def hessian(self, x: Array, v: Array) -> Array:
        hessian = np.zeros((x.size + 1, x.size + 1))
        weights = v[:, None] * self.coefficients
        parts = weights[..., None, None] * product_hessian(self.gathered(x))
        np.add.at(hessian, (self.factors[..., :, None], self.factors[..., None, :]), parts)
        return hessian[:-1, :-1]
