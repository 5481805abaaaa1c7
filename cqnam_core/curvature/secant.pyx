"""A secant equation for functions that are flatter than a parabola, after Biggs (1971).

Towards the minimum of |t|ᵖ the secant equation always falls short: for p = 4 each step removes a
quarter of the error. Two values and two slopes give p, and with it the distance that is left.
"""

from libc.math cimport pow

cdef double LEAST_ORDER = 2.5  # below it the ordinary secant does as well
cdef double GREATEST_ORDER = 8  # above it the data fit an exponential, which has no minimum
cdef int REFINEMENTS = 5  # of p, by false position; two digits are plenty
cdef double CLEAR_DROP = 1e3  # the drop in f, in units of its tolerance, that makes p reliable


cdef inline double mean_slope(double slope_ratio, double order) noexcept nogil:
    """The mean slope over a step on |t|ᵖ, relative to the first, given the last over the first."""
    cdef double left = pow(slope_ratio, 1 / (order - 1))
    return (1 - left * slope_ratio) / (order * (1 - left))


cdef double power_law_order(const Step* step, double tolerance) noexcept nogil:
    """The p for which a + b |t − c|ᵖ fits both ends of the step, or 0 if none in range does."""
    cdef double ratio = step.end_slope / step.start_slope, drop = step.start.f - step.end.f
    if not (0 < ratio < 1 and drop > CLEAR_DROP * tolerance):
        return 0
    cdef double seen = -drop / (step.length * step.start_slope)
    if seen >= (1 + ratio) / 2:  # no flatter than a parabola
        return 0
    # The mean slope is nearly linear in 1 / (p − 1).
    cdef double a = 1 / (LEAST_ORDER - 1), b = 1 / (GREATEST_ORDER - 1), middle = 0, miss
    cdef double miss_a = mean_slope(ratio, LEAST_ORDER) - seen
    cdef double miss_b = mean_slope(ratio, GREATEST_ORDER) - seen if miss_a > 0 else 0
    if not miss_b < 0:
        return 0
    for _ in range(REFINEMENTS):
        middle = a + (b - a) * miss_a / (miss_a - miss_b)
        miss = mean_slope(ratio, 1 + 1 / middle) - seen
        if miss > 0:
            a, miss_a = middle, miss
        else:
            b, miss_b = middle, miss
    return 1 + 1 / middle


cdef double power_law_stretch(const Step* step, double order) noexcept nogil:
    """The distance left to the minimum of that fit, over the distance that the secant predicts."""
    cdef double ratio = step.end_slope / step.start_slope
    cdef double left = pow(ratio, 1 / (order - 1))
    return (left / (1 - left)) / (ratio / (1 - ratio))
