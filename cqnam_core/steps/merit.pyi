from cqnam_core.steps.sqp_model import SqpModel

class Merit:
    def __init__(self, model: SqpModel) -> None: ...
