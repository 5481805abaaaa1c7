from cqnam_core.steps.gauss_newton import SingularValues

class RegularFit:
    def __init__(self, model: SingularValues, thrifty: bool) -> None: ...
