from cqnam_core.finish.hessian import HessianGauge
from cqnam_core.finish.split import Split

class SoftSearch:
    def __init__(self, gauge: HessianGauge, split: Split, capacity: int) -> None: ...
