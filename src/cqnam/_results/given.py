"""What `diagnose` learns of the point that it was given."""

from typing import NamedTuple

from cqnam._checks import Array


class Given(NamedTuple):
    x: Array
    fun: float
    jac: Array
    optimality: float
    maxcv: float = 0.0
    feasible: bool = True  # nearly enough to be examined
