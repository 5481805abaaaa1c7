from cqnam_core.objective.base import Objective
from cqnam_core.solvers.descent import Descent
from cqnam_core.solvers.monitor import Monitor

class Cqnam(Descent):
    def __init__(
        self, objective: Objective, monitor: Monitor, maxcor: int = 20, **search: str | float | None
    ) -> None: ...
