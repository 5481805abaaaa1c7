from cqnam_core.objective.base import Objective
from cqnam_core.objective.function import Function

class Evaluator(Objective):
    def __init__(self, function: Function) -> None: ...
