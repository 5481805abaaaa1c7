from cqnam_core.curvature.dense import DenseBFGS
from cqnam_core.objective.base import Objective

class BoxStep:
    def __init__(self, objective: Objective) -> None: ...

class ActiveSetStep(BoxStep):
    def __init__(self, objective: Objective, model: DenseBFGS) -> None: ...
