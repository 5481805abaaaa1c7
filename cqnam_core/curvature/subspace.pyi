import numpy as np
from numpy.typing import NDArray

from cqnam_core.curvature.base import Curvature

class SubspaceBFGS(Curvature):
    def __init__(self, n: int) -> None: ...
    def inverse_hessian(self) -> NDArray[np.float64]: ...
