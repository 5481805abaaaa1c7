import numpy as np
from numpy.typing import NDArray

from cqnam_core.objective.squares import SumOfSquares
from cqnam_core.solvers.monitor import Monitor
from cqnam_core.solvers.two_stage import TwoStage

class LevenbergMarquardt(TwoStage):
    def __init__(
        self,
        objective: SumOfSquares,
        monitor: Monitor,
        iterative: bool = False,
        units: NDArray[np.float64] | None = None,
        ftol: float = 0,
        xtol: float = 0,
        thrifty: bool = False,
    ) -> None: ...
    @property
    def met_ftol(self) -> bool: ...
    @property
    def met_xtol(self) -> bool: ...
    def inverse_factor(self) -> NDArray[np.float64] | None: ...
