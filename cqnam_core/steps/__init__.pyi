from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from cqnam_core.curvature import CompactBFGS, DenseBFGS
from cqnam_core.objective import Objective, Program, SumOfSquares

class BoxStep:
    def __init__(self, objective: Objective) -> None: ...

class ActiveSetStep(BoxStep):
    def __init__(self, objective: Objective, model: DenseBFGS) -> None: ...

class CauchyBoxStep(BoxStep):
    def __init__(self, objective: Objective, model: CompactBFGS) -> None: ...

class GaussNewton:
    def __init__(self, objective: SumOfSquares) -> None: ...

class SingularValues(GaussNewton): ...
class GolubKahan(GaussNewton): ...

_Array: TypeAlias = NDArray[np.float64]
_Product: TypeAlias = Callable[[_Array], _Array]

def steihaug(
    multiply: _Product, project: _Product, g: _Array, radius: float, forcing: float, limit: int
) -> _Array: ...
def dogleg(multiply: _Product, r: _Array, g: _Array, newton: _Array, radius: float) -> _Array: ...

_Array = NDArray[np.float64]

class QuadraticProgram:
    def __init__(self, n: int, m: int) -> None: ...
    @property
    def n(self) -> int: ...
    @property
    def m(self) -> int: ...
    def minimise(
        self,
        matrix: _Array | None,
        g: _Array,
        normals: _Array,
        low: _Array,
        high: _Array,
        caps: _Array,
    ) -> tuple[_Array, _Array] | None: ...

class SqpModel:
    def __init__(self, program: Program) -> None: ...

class Merit:
    def __init__(self, model: SqpModel) -> None: ...
