import numpy as np
from numpy.typing import NDArray

from cqnam_core.curvature.base import Curvature

class LeastChangeModel(Curvature):
    def __init__(
        self,
        n: int,
        rank: int,
        form: str,
        weight: str,
        sphere: str,
        tau_low: float,
        tau_high: float,
    ) -> None: ...
    @property
    def tau(self) -> float: ...
    def low_rank_factor(self) -> NDArray[np.float64]: ...
