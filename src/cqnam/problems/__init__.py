"""Test problems with exact gradients and known minima.

>>> from cqnam import minimize, problems
>>> problem = problems.get("extended-powell", n=8)
>>> result = minimize(**problem.arguments())
>>> print(result.verdict, result.rank)
degenerate-minimum 4
"""

from cqnam.problems._catalogue import get, labels, names
from cqnam.problems._problem import Problem

__all__ = ["Problem", "get", "labels", "names"]
