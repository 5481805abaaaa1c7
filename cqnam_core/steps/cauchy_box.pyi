from cqnam_core.curvature.compact import CompactBFGS
from cqnam_core.objective.base import Objective
from cqnam_core.steps.box import BoxStep

class CauchyBoxStep(BoxStep):
    def __init__(self, objective: Objective, model: CompactBFGS) -> None: ...
