"""How far a point is from meeting the rows."""

import numpy as np

from cqnam._constrained.shared.scaled import Iterate, Sample, Scaled


def violation(problem: Scaled, point: Sample | Iterate) -> float:
    """The greatest, over the scaled rows."""
    if not problem.m:
        return 0.0
    return float(np.abs(point.c - point.c.clip(problem.low, problem.high)).max())
