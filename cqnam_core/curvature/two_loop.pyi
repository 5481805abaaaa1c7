import numpy as np
from numpy.typing import NDArray

from cqnam_core.curvature.base import Curvature

class TwoLoopBFGS(Curvature):
    def __init__(self, n: int, memory: int, preconditioner: Curvature | None = None) -> None: ...
    def inverse_hessian(
        self,
    ) -> tuple[float | NDArray[np.float64], NDArray[np.float64], NDArray[np.float64]]: ...
