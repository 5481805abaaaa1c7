from cqnam_core.objective.base import Objective
from cqnam_core.solvers.descent import Descent
from cqnam_core.solvers.monitor import Monitor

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
