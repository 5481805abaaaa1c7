from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from cqnam_core.objective.program import Program
from cqnam_core.solvers.constrained import Driver

_Array = NDArray[np.float64]

class Sqp(Driver):
    def __init__(
        self, program: Program, hessian: Callable[[_Array, _Array], _Array | None] | None = None
    ) -> None: ...
