import numpy as np
from numpy.typing import NDArray

from cqnam_core.objective.base import Objective
from cqnam_core.objective.evaluator import Evaluator
from cqnam_core.objective.program import Program

class Lagrangian(Objective):
    def __init__(self, program: Program) -> None: ...
    @property
    def optimality(self) -> float: ...
    @property
    def maxcv(self) -> float: ...
    @property
    def balanced(self) -> bool: ...
    @property
    def first_slope(self) -> float: ...

class Restriction(Evaluator):
    def inherit(self, derived: bool, tolerance: float, errors: NDArray[np.float64]) -> None: ...
