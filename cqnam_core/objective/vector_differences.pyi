import numpy as np
from numpy.typing import NDArray

from cqnam_core.objective.jacobian import Jacobian
from cqnam_core.objective.vector_function import VectorEvaluator

class VectorDifferences:
    def __init__(
        self,
        evaluator: VectorEvaluator,
        jacobian: Jacobian,
        scheme: str,
        relative: NDArray[np.float64] | None = None,
    ) -> None: ...
