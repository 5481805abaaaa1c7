from cqnam_core.curvature.base import Curvature

class Split(Curvature):
    def __init__(self, n: int, capacity: int, soft_capacity: int) -> None: ...
