from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cqnam_core.control import Method, View
from cqnam_core.methods import Constrained
from cqnam_core.objective import Hessian, Objective
from cqnam_core.steps import GaussNewton

class BoxView(View):
    def __init__(self, method: Method, hessian: Hessian | None = None) -> None: ...

class SquaresView(BoxView):
    def __init__(
        self, method: Method, model: GaussNewton | None = None, thrifty: bool = False
    ) -> None: ...
    def inverse_factor(self) -> NDArray[np.float64] | None: ...

class SurfaceView(View):
    def __init__(
        self, method: Constrained, examine: Callable[[], Any], restore: Callable[[], Any]
    ) -> None: ...

class FinishInParts:
    def __init__(self, objective: Objective, x: NDArray[np.float64]) -> None: ...
    def hessian(self) -> NDArray[np.float64]: ...
    def split(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]: ...
    def classify(self) -> tuple[str, float]: ...
    def centre(self) -> NDArray[np.float64]: ...
