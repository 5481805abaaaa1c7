from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from cqnam_core.objective.meter import Meter

class Monitor:
    def __init__(
        self,
        meter: Meter,
        n: int,
        maxiter: int | None = None,
        gtol: float | None = None,
        order: float = ...,
        ftol: float = 0,
        xtol: float = 0,
        observer: Callable[[NDArray[np.float64], float, NDArray[np.float64], float], object]
        | None = None,
    ) -> None: ...
    @property
    def n(self) -> int: ...
    @property
    def nit(self) -> int: ...
    @property
    def gtol(self) -> float: ...
    @property
    def ftol(self) -> float: ...
    @property
    def xtol(self) -> float: ...
