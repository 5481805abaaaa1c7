from cqnam_core.curvature.base import Curvature

class CompactBFGS(Curvature):
    def __init__(self, n: int, memory: int, single: bool = False, direct: bool = False) -> None: ...
