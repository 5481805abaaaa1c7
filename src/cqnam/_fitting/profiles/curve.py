"""A profile on an even grid."""

from math import inf, isfinite

import numpy as np

from cqnam._checks import Array
from cqnam._fitting.profiles.path import Path

POINTS = 10  # on each side
OPEN_SPAN = 3  # sizes of the quantity, or of the closed side, that an open side is drawn over
SETTLED = 0.01  # a point whose rise is further from its prediction is corrected again


def curve(path: Path, low: float, high: float, threshold: float) -> tuple[Array, Array]:
    """The quantity and the rise, out to each end."""
    centre, points = path.centre, [path.centre]
    size = max([abs(centre.t), *(abs(end - centre.t) for end in (low, high) if isfinite(end))])
    for side, end in ((-1, low), (1, high)):
        start, end = centre, end if isfinite(end) else centre.t + side * OPEN_SPAN * (size or 1)
        for t in np.linspace(centre.t, end, POINTS + 1)[1:] if end != centre.t else ():
            # A point is known best next to the rise that is sought, so its own is sought.
            step = path.step(start.model, t) if start.model else None
            predicted = 2 * step.value if step else inf
            point = path.point(t, start, min(predicted, threshold))
            if point.model and abs(point.rise - predicted) > SETTLED:
                point = path.point(t, point, point.rise)
            start = point if point.model else start
            points.append(point)
    points.sort(key=lambda point: point.t)
    return np.array([p.t for p in points]), np.array([max(p.rise, 0) for p in points])
