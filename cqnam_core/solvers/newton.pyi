from cqnam_core.objective.base import Objective
from cqnam_core.objective.hessian import Hessian
from cqnam_core.solvers.monitor import Monitor
from cqnam_core.solvers.second_order import SecondOrder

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
