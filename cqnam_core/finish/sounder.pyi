from cqnam_core.finish.valley import Valley

class Sounder:
    def __init__(self, valley: Valley) -> None: ...
