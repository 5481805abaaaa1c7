from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cqnam_core.objective.base import Objective
from cqnam_core.objective.jacobian import Jacobian
from cqnam_core.objective.vector_function import VectorFunction

LOSSES: tuple[str, ...]

class SumOfSquares(Objective):
    def __init__(
        self,
        function: VectorFunction,
        jacobian: Jacobian,
        scheme: str | None = None,
        relative_step: NDArray[np.float64] | None = None,
        loss: str | Callable[..., Any] = "linear",
        loss_scale: float = 1,
    ) -> None: ...
    @property
    def jacobian(self) -> Jacobian: ...
    def lift_limits(self) -> None: ...
    def residuals(self, x: NDArray[np.float64]) -> NDArray[np.float64]: ...
    def linearise(
        self, x: NDArray[np.float64]
    ) -> tuple[NDArray[np.float64] | None, NDArray[np.float64] | None]: ...
