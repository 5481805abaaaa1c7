import numpy as np
from numpy.typing import NDArray

from cqnam_core.control import Run
from cqnam_core.objective import CompiledFunction, Meter

API_VERSION: int

def library_loads() -> int: ...

class DeafMeter(Meter): ...

class BatchMeter(Meter):
    cancelled: object

class Workspace:
    def hand_over(self) -> int: ...

class SolverWorkspace(Workspace):
    def __init__(self, run: Run, function: CompiledFunction) -> None: ...
    def solve_each(
        self,
        starts: NDArray[np.float64],
        stride: int,
        x: NDArray[np.float64],
        numbers: NDArray[np.float64],
        counts: NDArray[np.int64],
        codes: NDArray[np.uint8],
    ) -> None: ...

class KernelWorkspace(Workspace):
    def __init__(self, n: int, eigensplit: bool) -> None: ...
