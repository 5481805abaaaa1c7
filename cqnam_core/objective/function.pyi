from collections.abc import Callable
from typing import Literal

from cqnam_core.objective.meter import Meter

def is_point(x: object) -> bool: ...
def open_capsule(capsule: object) -> tuple[str, int, int]: ...

class Function:
    @property
    def n(self) -> int: ...
    @property
    def meter(self) -> Meter: ...
    @property
    def joint(self) -> bool: ...

class PythonFunction(Function):
    def __init__(
        self,
        meter: Meter,
        n: int,
        fun: Callable[..., object],
        jac: Callable[..., object] | Literal[True] | None = None,
        args: tuple[object, ...] = (),
    ) -> None: ...

class CompiledFunction(Function):
    def __init__(
        self, meter: Meter, n: int, address: int, data: int, joint: bool, owner: object
    ) -> None: ...
    def aim(self, address: int, data: int) -> None: ...
