"""Test problems with exact derivatives and known minima, and seeded generators of more.

>>> from cqnam import minimize, problems
>>> problem = problems.get("extended-powell", n=8)
>>> result = minimize(**problem.arguments())
>>> print(result.verdict, result.rank)
degenerate-minimum 4
"""

from cqnam.problems._catalogue import get, labels, names
from cqnam.problems._generators.degenerate import degenerate
from cqnam.problems._generators.ellipsoids import with_ellipsoids
from cqnam.problems._generators.polynomials import with_polynomials
from cqnam.problems._generators.splines import with_splines
from cqnam.problems._generators.starts import feasible_starts
from cqnam.problems._problem import Problem

__all__ = [
    "Problem",
    "degenerate",
    "feasible_starts",
    "get",
    "labels",
    "names",
    "with_ellipsoids",
    "with_polynomials",
    "with_splines",
]
