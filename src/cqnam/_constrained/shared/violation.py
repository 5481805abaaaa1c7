"""How far a point is from satisfying the constraints."""

import numpy as np

from cqnam._constrained.shared.scaled import Iterate, Sample, Scaled


def violation(problem: Scaled, point: Sample | Iterate) -> float:
    """The greatest violation of any row, in the scaled problem."""
    if not problem.m:
        return 0.0
    return float(np.abs(point.c - point.c.clip(problem.low, problem.high)).max())
