from cqnam_core.objective.base import Objective
from cqnam_core.solvers.base import Solver
from cqnam_core.solvers.monitor import Monitor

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
