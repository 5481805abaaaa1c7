import numpy as np
from numpy.typing import NDArray

from cqnam_core.objective.squares import SumOfSquares

def announce_differences(
    objective: SumOfSquares, scheme: str, relative_step: NDArray[np.float64] | None
) -> None: ...
