import numpy as np
from numpy.typing import NDArray

from cqnam_core.objective.base import Objective
from cqnam_core.objective.evaluator import Evaluator

class Differences(Objective):
    def __init__(
        self,
        evaluator: Evaluator,
        scheme: str,
        absolute: NDArray[np.float64] | None = None,
        relative: NDArray[np.float64] | None = None,
    ) -> None: ...
