"""The methods that Python names. It finds the others through the table of methods."""

from collections.abc import Callable, Iterator
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from cqnam_core.control import Goal, Method
from cqnam_core.objective import Hessian, Lagrangian, Objective, Program, SumOfSquares
from cqnam_core.steps import GaussNewton

_Array: TypeAlias = NDArray[np.float64]

class Cqnam(Method):
    def use(self, hessian: Hessian, sparse_factors: Callable[[Any], Any]) -> None: ...

class LimitedMemory(Method):
    def __init__(self, objective: Objective, goal: Goal, maxcor: int = 10) -> None: ...

class Radam(Method):
    def __init__(self, objective: Objective, goal: Goal, **options: Any) -> None: ...

class Amgs(Method):
    def __init__(self, objective: Objective, goal: Goal, prox: Any = None) -> None: ...

class LevenbergMarquardt(Method):
    model: GaussNewton
    factorises: bool
    met_ftol: bool
    met_xtol: bool
    def __init__(
        self,
        objective: SumOfSquares,
        goal: Goal,
        iterative: bool = False,
        units: _Array | None = None,
        ftol: float = 0,
        xtol: float = 0,
    ) -> None: ...

class Hybrid(LevenbergMarquardt):
    def __init__(
        self, objective: SumOfSquares, goal: Goal, iterative: bool, xtol: float, solver: Any = None
    ) -> None: ...
    def jacobian(self) -> _Array | None: ...

class Driver:
    smooth: bool

class Generated(Driver):
    def __init__(
        self,
        program: Program,
        factory: Callable[[], Iterator[Any]],
        patience: int = 5,
        smooth: bool = True,
    ) -> None: ...

class Sqp(Driver):
    def __init__(
        self, program: Program, hessian: Callable[[_Array, _Array], Any] | None = None
    ) -> None: ...

class Constrained(Method):
    program: Program
    lagrangian: Lagrangian
    driver: Driver
    def __init__(
        self, program: Program, goal: Goal, drivers: Iterator[tuple[Driver, int | None]]
    ) -> None: ...
    def multipliers(self) -> tuple[_Array, _Array, _Array]: ...
    def first_point(self) -> _Array: ...
    def jump(self, x: _Array, v: _Array) -> bool: ...
