from cqnam_core.finish.frame import Frame
from cqnam_core.finish.split import Split

class Valley:
    def __init__(self, frame: Frame, split: Split) -> None: ...
