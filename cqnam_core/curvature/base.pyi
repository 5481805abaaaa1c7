import numpy as np
from numpy.typing import NDArray

class Curvature:
    @property
    def n(self) -> int: ...
    def inverse_hessian(
        self,
    ) -> (
        NDArray[np.float64]
        | dict[str, float | NDArray[np.float64]]
        | tuple[float | NDArray[np.float64], NDArray[np.float64], NDArray[np.float64]]
    ): ...
