from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

_Array = NDArray[np.float64]

class Design:
    def __init__(
        self,
        m: int,
        lower: _Array,
        upper: _Array,
        accuracy: float,
        least_singular_value: float,
        absolute_sigma: bool,
        constant: NDArray[np.bool_],
        proportional: NDArray[np.bool_],
    ) -> None: ...

class Block:
    def __init__(
        self,
        design: Design,
        size: int,
        y: _Array,
        weights: _Array,
        starts: _Array,
        x: _Array,
        covariance: _Array,
        chi2: _Array,
        verdicts: NDArray[np.uint8],
    ) -> None: ...
    def solve(
        self,
        model: Callable[[_Array], _Array],
        jacobian: Callable[[_Array], _Array] | None = None,
    ) -> None: ...
