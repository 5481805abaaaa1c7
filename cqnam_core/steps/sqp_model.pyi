from cqnam_core.objective.program import Program

class SqpModel:
    def __init__(self, program: Program) -> None: ...
