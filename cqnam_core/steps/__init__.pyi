from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

_Array: TypeAlias = NDArray[np.float64]
_Product: TypeAlias = Callable[[_Array], _Array]

def steihaug(
    multiply: _Product, project: _Product, g: _Array, radius: float, forcing: float, limit: int
) -> _Array: ...
def dogleg(multiply: _Product, r: _Array, g: _Array, newton: _Array, radius: float) -> _Array: ...

class GaussNewton: ...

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
