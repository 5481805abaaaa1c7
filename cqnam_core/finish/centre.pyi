from cqnam_core.finish.sounder import Sounder

class Centre:
    def __init__(self, sounder: Sounder) -> None: ...
