from cqnam_core.objective.base import Objective
from cqnam_core.solvers.descent import Descent
from cqnam_core.solvers.monitor import Monitor

class LimitedMemory(Descent):
    def __init__(
        self,
        objective: Objective,
        monitor: Monitor,
        maxcor: int = 10,
        float32_history: bool | None = None,
        **search: str | float | None,
    ) -> None: ...
