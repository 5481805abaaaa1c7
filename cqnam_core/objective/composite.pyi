from cqnam_core.objective.base import Objective

class Composite(Objective):
    def __init__(self, smooth: Objective, term: object) -> None: ...
