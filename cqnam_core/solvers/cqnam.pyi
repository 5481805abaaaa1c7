from cqnam_core.objective.base import Objective
from cqnam_core.objective.hessian import Hessian
from cqnam_core.solvers.descent import Descent
from cqnam_core.solvers.monitor import Monitor

class Cqnam(Descent):
    def __init__(
        self,
        objective: Objective,
        monitor: Monitor,
        maxcor: int = 20,
        hessian: Hessian | None = None,
        **search: str | float | None,
    ) -> None: ...
