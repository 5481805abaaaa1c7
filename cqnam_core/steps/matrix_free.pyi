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
