from collections.abc import Callable, Generator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cqnam_core.curvature import Curvature
from cqnam_core.objective import (
    Hessian,
    Inspector,
    Lagrangian,
    Meter,
    Objective,
    Program,
    SumOfSquares,
)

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

class Progress:
    def __init__(self, objective: Objective) -> None: ...

class Solver:
    seed: int
    def __init__(self, objective: Objective, monitor: Monitor) -> None: ...
    @property
    def n(self) -> int: ...
    @property
    def objective(self) -> Objective: ...
    @property
    def monitor(self) -> Monitor: ...
    @property
    def inspector(self) -> Inspector: ...
    @property
    def reason(self) -> int: ...
    @property
    def verdict(self) -> int: ...
    @property
    def rose(self) -> bool: ...
    def run(
        self, x0: NDArray[np.float64], release_gil: bool = False
    ) -> tuple[NDArray[np.float64], float, NDArray[np.float64], float]: ...
    def findings(self) -> dict[str, Any]: ...

_Array = NDArray[np.float64]

class Driver:
    def __init__(self, program: Program, patience: int = 1, smooth: bool = True) -> None: ...
    @property
    def smooth(self) -> bool: ...

class Generated(Driver):
    def __init__(
        self,
        program: Program,
        factory: Callable[[], Generator[Any, None, bool | None]],
        patience: int = 5,
        smooth: bool = True,
    ) -> None: ...

class ConstrainedMonitor(Monitor):
    @property
    def maxcv(self) -> float: ...

class Constrained(Solver):
    def __init__(self, program: Program, monitor: ConstrainedMonitor) -> None: ...
    @property
    def program(self) -> Program: ...
    @property
    def lagrangian(self) -> Lagrangian: ...
    @property
    def monitor(self) -> ConstrainedMonitor: ...
    @property
    def driver(self) -> Driver: ...
    def open(self, x0: _Array) -> bool: ...
    def follow(self, driver: Driver, tolerance: float, most: int, fresh: bool) -> bool: ...
    def jump(self, x: _Array, v: _Array | None = None, counted: bool = True) -> bool: ...
    def rescale(self, by_steps: bool) -> None: ...
    def scales(self) -> tuple[_Array, _Array]: ...
    def set_scales(self, scales: _Array) -> None: ...
    def multipliers(self) -> tuple[_Array, _Array, _Array]: ...
    def sharpen_fully(self) -> bool: ...
    def is_feasible(self) -> bool: ...
    def is_roughly_feasible(self) -> bool: ...
    def standing(self) -> tuple[float, float]: ...
    def has_gained(self, f: float, violation: float) -> bool: ...
    def is_over(self) -> bool: ...
    def suspect_derivatives(self) -> bool: ...
    def confirm(self, examined: bool = False) -> bool: ...
    def declare(self, reason: int, verdict: int) -> None: ...
    def close(self) -> tuple[_Array, float, _Array, float]: ...

class TwoStage(Solver): ...

class Descent(TwoStage):
    def __init__(
        self,
        objective: Objective,
        monitor: Monitor,
        model: Curvature,
        line_search: str | None = "wolfe",
        c1: float = 1e-4,
        c2: float = 0.9,
    ) -> None: ...

class LimitedMemory(Descent):
    def __init__(
        self,
        objective: Objective,
        monitor: Monitor,
        maxcor: int = 10,
        float32_history: bool | None = None,
        **search: str | float | None,
    ) -> None: ...

class Cqnam(Descent):
    def __init__(
        self,
        objective: Objective,
        monitor: Monitor,
        maxcor: int = 20,
        hessian: Hessian | None = None,
        **search: str | float | None,
    ) -> None: ...

class Examiner(Cqnam):
    def __init__(
        self,
        objective: Objective,
        monitor: Monitor,
        scales: NDArray[np.float64],
        once: bool,
        hessian: Hessian | None = None,
    ) -> None: ...

class FirstOrder(Solver):
    def __init__(
        self, objective: Objective, monitor: Monitor, step: float | None = ...
    ) -> None: ...

class GradientDescent(FirstOrder): ...

class HeavyBall(FirstOrder):
    def __init__(
        self,
        objective: Objective,
        monitor: Monitor,
        step: float | None = ...,
        momentum: float | None = ...,
        restart: bool | None = ...,
    ) -> None: ...

class Nesterov(HeavyBall): ...

class Radam(FirstOrder):
    def __init__(
        self,
        objective: Objective,
        monitor: Monitor,
        step: float | None = ...,
        beta1: float = ...,
        beta2: float = ...,
        epsilon: float = ...,
    ) -> None: ...

class Amgs(FirstOrder):
    def __init__(
        self,
        objective: Objective,
        monitor: Monitor,
        step: float | None = ...,
        prox: object = ...,
        restart: bool = ...,
    ) -> None: ...

class LeastChange(Descent):
    def __init__(
        self,
        objective: Objective,
        monitor: Monitor,
        rank: int = ...,
        form: str = ...,
        weight: str = ...,
        sphere: str = ...,
        tau_low: float = ...,
        tau_high: float = ...,
        **search: str | float | None,
    ) -> None: ...

class LevenbergMarquardt(TwoStage):
    def __init__(
        self,
        objective: SumOfSquares,
        monitor: Monitor,
        iterative: bool = False,
        units: NDArray[np.float64] | None = None,
        ftol: float = 0,
        xtol: float = 0,
        thrifty: bool = False,
    ) -> None: ...
    @property
    def met_ftol(self) -> bool: ...
    @property
    def met_xtol(self) -> bool: ...
    def inverse_factor(self) -> NDArray[np.float64] | None: ...

class SecondOrder(Solver):
    def __init__(
        self, objective: Objective, monitor: Monitor, hessian: Hessian | None = None
    ) -> None: ...

class DampedNewton(SecondOrder):
    def __init__(
        self,
        objective: Objective,
        monitor: Monitor,
        hessian: Hessian | None = None,
        line_search: str | None = "wolfe",
        c1: float = 1e-4,
        c2: float = 0.9,
    ) -> None: ...

class Newton(DampedNewton): ...
class NewtonCg(DampedNewton): ...

class PaperCqnam(Solver):
    def __init__(
        self,
        objective: Objective,
        monitor: Monitor,
        h: float = 1e-3,
        eps_min: float = 1e-11,
        eps_max: float = 1e-3,
        xtol: float = 1e-10,
    ) -> None: ...

class Bfgs(Descent):
    def __init__(
        self,
        objective: Objective,
        monitor: Monitor,
        hess_inv0: NDArray[np.float64] | None = None,
        theta: float = 0,
        **search: str | float | None,
    ) -> None: ...

class Broyden(Bfgs): ...
class Dfp(Bfgs): ...

_Array = NDArray[np.float64]

class Sqp(Driver):
    def __init__(
        self, program: Program, hessian: Callable[[_Array, _Array], _Array | None] | None = None
    ) -> None: ...

class TrustRegion(SecondOrder):
    def __init__(
        self,
        objective: Objective,
        monitor: Monitor,
        hessian: Hessian | None = None,
        initial_trust_radius: float | None = None,
        max_trust_radius: float = ...,
        eta: float = 0.15,
    ) -> None: ...

class Dogleg(TrustRegion): ...
class TrustNcg(TrustRegion): ...

class TrustExact(TrustRegion):
    def __init__(
        self,
        objective: Objective,
        monitor: Monitor,
        subproblem_maxiter: int = 25,
        **options: Hessian | float | None,
    ) -> None: ...

class Sr1(TrustRegion): ...

class WarmCqnam(Solver):
    def __init__(
        self, objective: Objective, monitor: Monitor, hess_inv: Any, **options: Any
    ) -> None: ...

class WarmLimitedMemory(Solver):
    def __init__(
        self, objective: Objective, monitor: Monitor, hess_inv: Any, **options: Any
    ) -> None: ...
