from cqnam_core.finish.frame import Frame

class HessianGauge:
    def __init__(self, frame: Frame) -> None: ...
