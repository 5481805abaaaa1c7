"""The rounding errors of a merit function's two terms."""

import numpy as np

from cqnam._constrained.shared.constants import EPS
from cqnam._constrained.shared.scaled import Iterate, Scaled


def rounding_errors(
    problem: Scaled, point: Iterate, phi: float = 0, order: int = 2
) -> tuple[float, float]:
    """The least significant changes in ‖h‖ and in the objective, at the last iterate yielded.

    The second counts the rounding of x, and that of a barrier objective whose value is `phi`.
    """
    tolerance, errors = problem.rounding()
    tolerance += 10 * EPS * float(abs(phi) + np.abs(point.g) @ np.abs(point.x))
    return 4 * float(np.linalg.norm(errors, order)), tolerance
