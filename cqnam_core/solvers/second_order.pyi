from cqnam_core.objective.base import Objective
from cqnam_core.objective.hessian import Hessian
from cqnam_core.solvers.base import Solver
from cqnam_core.solvers.monitor import Monitor

class SecondOrder(Solver):
    def __init__(
        self, objective: Objective, monitor: Monitor, hessian: Hessian | None = None
    ) -> None: ...
