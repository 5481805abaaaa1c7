from collections.abc import Callable
from enum import IntEnum
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from cqnam_core.objective import Objective

_Array: TypeAlias = NDArray[np.float64]
_End: TypeAlias = tuple[_Array, float, _Array, float]

class Answer(IntEnum):
    UNKNOWN = 0
    NO = 1
    YES = 2

class Roughness(IntEnum):
    UNPROBED = 0
    SMOOTH = 1
    KINK = 2
    WALL = 3
    NOISE = 4

class Trend(IntEnum):
    UNSEARCHED = 0
    CLOSED = 1
    LEVEL = 2
    DIPS = 3
    LEVELS_OFF = 4
    FALLS = 5

class Goal:
    has_tolerance: bool
    gtol: float
    norm: float
    ftol: float
    xtol: float
    maxiter: int
    examines: bool
    insists: bool
    forgoes_probes: bool
    def __init__(
        self,
        maxiter: int | None = None,
        gtol: float | None = None,
        norm: float = ...,
        ftol: float = 0,
        xtol: float = 0,
        examines: bool = False,
        insists: bool = False,
        forgoes_probes: bool = False,
    ) -> None: ...

class Scales:
    def read(self, x: _Array) -> tuple[_Array, _Array]: ...

class Monitor:
    first_value: float
    nit: int

class Method:
    n: int
    objective: Objective
    goal: Goal
    scales: Scales
    monitor: Monitor
    def __init__(self, objective: Objective, goal: Goal) -> None: ...

class Fallback:
    def make_all(self) -> None: ...

class View:
    fallback: Fallback
    method: Method
    def make_all(self) -> None: ...

class Run:
    method: Method
    view: View
    reason: int
    verdict: int
    descents: int
    given: tuple[_Array, float, _Array, float, float, bool] | None
    evidence: dict[str, Any]
    def __init__(
        self, view: View, observer: Callable[..., object] | None = None, seed: int = 0
    ) -> None: ...
    def minimise(self, x0: _Array, release_gil: bool = False) -> _End: ...
    def diagnose(self, x0: _Array, scales: _Array, reports_saddle: bool = True) -> _End: ...
    def salvage(self) -> _End: ...
    def findings(self) -> dict[str, Any]: ...
