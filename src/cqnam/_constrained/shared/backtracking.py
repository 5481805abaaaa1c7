"""How far a backtracking search on a merit function shortens a rejected step."""

DEEPEST_CUT, MILDEST_CUT = 0.1, 0.5  # so that a search neither collapses nor creeps


def shortening(slope: float, rise: float) -> float:
    """The least point of the parabola with this slope at 0 and rise at 1, kept off both ends."""
    if not slope < rise:
        return MILDEST_CUT
    return min(max(slope / (2 * (slope - rise)), DEEPEST_CUT), MILDEST_CUT)
