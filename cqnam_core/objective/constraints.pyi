from typing import Any

import numpy as np
from numpy.typing import NDArray

from cqnam_core.objective.jacobian import Jacobian
from cqnam_core.objective.meter import Meter
from cqnam_core.objective.vector_function import VectorFunction

_Limit = float | NDArray[np.float64]

class Block:
    def __init__(
        self,
        jacobian: Jacobian,
        function: VectorFunction | None = None,
        matrix: Any = None,
        box: tuple[NDArray[np.float64], NDArray[np.float64]] | None = None,
        scheme: str | None = None,
        relative: NDArray[np.float64] | None = None,
    ) -> None: ...
    @property
    def m(self) -> int: ...

class Constraints:
    def __init__(
        self, meter: Meter, n: int, blocks: list[Block], limits: list[tuple[_Limit, _Limit, _Limit]]
    ) -> None: ...
    @property
    def m(self) -> int: ...
    @property
    def n(self) -> int: ...
