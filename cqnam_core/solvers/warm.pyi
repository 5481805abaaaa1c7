from typing import Any

from cqnam_core.objective.base import Objective
from cqnam_core.solvers.base import Solver
from cqnam_core.solvers.monitor import Monitor

class WarmCqnam(Solver):
    def __init__(
        self, objective: Objective, monitor: Monitor, hess_inv: Any, **options: Any
    ) -> None: ...

class WarmLimitedMemory(Solver):
    def __init__(
        self, objective: Objective, monitor: Monitor, hess_inv: Any, **options: Any
    ) -> None: ...
