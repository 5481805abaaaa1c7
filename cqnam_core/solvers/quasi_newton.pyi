import numpy as np
from numpy.typing import NDArray

from cqnam_core.objective.base import Objective
from cqnam_core.solvers.descent import Descent
from cqnam_core.solvers.monitor import Monitor

class Bfgs(Descent):
    def __init__(
        self,
        objective: Objective,
        monitor: Monitor,
        hess_inv0: NDArray[np.float64] | None = None,
        theta: float = 0,
        **search: str | float | None,
    ) -> None: ...

class Broyden(Bfgs): ...
class Dfp(Bfgs): ...
