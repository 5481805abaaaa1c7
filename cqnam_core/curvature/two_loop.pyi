from cqnam_core.curvature.base import Curvature

class TwoLoopBFGS(Curvature):
    def __init__(self, n: int, memory: int, preconditioner: Curvature | None = None) -> None: ...
