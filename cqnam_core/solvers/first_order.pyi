from cqnam_core.objective.base import Objective
from cqnam_core.solvers.base import Solver
from cqnam_core.solvers.monitor import Monitor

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
