import numpy as np
from numpy.typing import NDArray

from cqnam_core.objective.base import Objective
from cqnam_core.objective.hessian import Hessian
from cqnam_core.solvers.cqnam import Cqnam
from cqnam_core.solvers.monitor import Monitor

class Examiner(Cqnam):
    def __init__(
        self,
        objective: Objective,
        monitor: Monitor,
        scales: NDArray[np.float64],
        once: bool,
        hessian: Hessian | None = None,
    ) -> None: ...
