from cqnam_core.finish.valley import Valley

class Symmetry:
    def __init__(self, valley: Valley) -> None: ...
