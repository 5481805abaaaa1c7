from cqnam_core.objective.base import Objective

class Frame(Objective):
    def __init__(self, inner: Objective) -> None: ...
