from typing import Any

import numpy as np
from numpy.typing import NDArray

class Curvature:
    @property
    def n(self) -> int: ...
    def inverse_hessian(self) -> NDArray[np.float64] | dict[str, Any] | tuple[Any, ...]: ...
