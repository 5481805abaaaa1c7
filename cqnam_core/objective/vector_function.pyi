from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cqnam_core.objective.base import Objective
from cqnam_core.objective.meter import Meter

def conform(returned: Any, ydata: NDArray[np.float64]) -> NDArray[Any]: ...

class VectorFunction:
    @property
    def m(self) -> int: ...
    @property
    def n(self) -> int: ...
    @property
    def meter(self) -> Meter: ...

class PythonVectorFunction(VectorFunction):
    name: str
    def __init__(
        self,
        meter: Meter,
        m: int,
        n: int,
        fun: Callable[..., Any],
        jac: Any = None,
        first_value: Any = None,
        first_jacobian: Any = None,
    ) -> None: ...

class ModelResiduals(PythonVectorFunction):
    def __init__(
        self,
        meter: Meter,
        n: int,
        f: Callable[..., Any],
        xdata: Any,
        ydata: NDArray[np.float64],
        weights: NDArray[np.float64] | None = None,
    ) -> None: ...

class CompiledVectorFunction(VectorFunction):
    def __init__(
        self,
        meter: Meter,
        m: int,
        n: int,
        address: int,
        context: int,
        has_jacobian: bool,
        owner: object,
    ) -> None: ...

class VectorEvaluator(Objective):
    def __init__(self, function: VectorFunction, counted: bool = True) -> None: ...
    @property
    def m(self) -> int: ...
