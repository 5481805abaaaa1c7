from collections.abc import Callable

from cqnam_core.objective.base import Objective

class Hessian:
    def __init__(self, objective: Objective, central: bool = False) -> None: ...
    @property
    def n(self) -> int: ...

class HessianProducts(Hessian):
    def __init__(
        self, objective: Objective, function: Callable[..., object], args: tuple[object, ...] = ()
    ) -> None: ...

class ComplexStep(HessianProducts):
    def __init__(
        self,
        objective: Objective,
        function: Callable[..., object],
        args: tuple[object, ...] = (),
        joint: bool = False,
    ) -> None: ...

class HessianMatrix(HessianProducts): ...

class UpdatedHessian(HessianMatrix):
    def __init__(self, objective: Objective, strategy: object) -> None: ...
