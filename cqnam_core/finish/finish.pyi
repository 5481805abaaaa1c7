import numpy as np
from numpy.typing import NDArray

from cqnam_core.objective.base import Objective
from cqnam_core.objective.inspector import Inspector

class Finish:
    def __init__(self, objective: Objective, inspector: Inspector) -> None: ...
    @property
    def escaped(self) -> bool: ...
    def findings(self) -> tuple[NDArray[np.float64], NDArray[np.float64], int]: ...
