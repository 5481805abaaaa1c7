from cqnam_core.objective.base import Objective

class Progress:
    def __init__(self, objective: Objective) -> None: ...
