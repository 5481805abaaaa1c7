from cqnam_core.objective.base import Objective
from cqnam_core.objective.hessian import Hessian
from cqnam_core.solvers.monitor import Monitor
from cqnam_core.solvers.second_order import SecondOrder

class TrustRegion(SecondOrder):
    def __init__(
        self,
        objective: Objective,
        monitor: Monitor,
        hessian: Hessian | None = None,
        initial_trust_radius: float | None = None,
        max_trust_radius: float = ...,
        eta: float = 0.15,
    ) -> None: ...

class Dogleg(TrustRegion): ...
class TrustNcg(TrustRegion): ...

class TrustExact(TrustRegion):
    def __init__(
        self,
        objective: Objective,
        monitor: Monitor,
        subproblem_maxiter: int = 25,
        **options: Hessian | float | None,
    ) -> None: ...

class Sr1(TrustRegion): ...
