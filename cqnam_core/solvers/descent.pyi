from cqnam_core.curvature.base import Curvature
from cqnam_core.objective.base import Objective
from cqnam_core.solvers.monitor import Monitor
from cqnam_core.solvers.two_stage import TwoStage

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
