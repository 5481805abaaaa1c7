import numpy as np
from numpy.typing import NDArray

from cqnam_core.curvature.base import Curvature

class DenseBFGS(Curvature):
    def __init__(self, n: int, self_scaling: bool = False, theta: float = 0) -> None: ...
    def inverse_hessian(self) -> NDArray[np.float64]: ...
