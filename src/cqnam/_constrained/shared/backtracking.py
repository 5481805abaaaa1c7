"""How far a backtracking search on a merit function shortens a rejected step."""

# Safeguards on the interpolation, so that a step shrinks neither too much nor too little.
LEAST_CONTRACTION, GREATEST_CONTRACTION = 0.1, 0.5


def contraction(slope: float, change: float) -> float:
    """The minimiser of the parabola with this slope at 0 and this change at 1, safeguarded."""
    if not slope < change:
        return GREATEST_CONTRACTION
    return min(max(slope / (2 * (slope - change)), LEAST_CONTRACTION), GREATEST_CONTRACTION)
