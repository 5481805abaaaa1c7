"""Secant equations that use the values of f too, after Biggs (1971).

Towards the minimum of |t|ᵖ the plain one always falls short: for p = 4 each step removes a quarter
of the error. Two values and two slopes give p, and with it the distance that is left. Elsewhere
they give a cubic, whose curvature at the step's end serves better than its mean.
"""

cdef double LEAST_ORDER = 2.5  # below it the ordinary secant does as well
cdef double GREATEST_ORDER = 8  # above it the data fit an exponential, which has no minimum
cdef int REFINEMENTS = 5  # of p, by false position; two digits are plenty
cdef double SAME_ORDER = 0.15  # two fits within this share of each other confirm a power law


cdef inline double misfit(const Shape* shape, double log_ratio, double a) noexcept nogil:
    """By how much the mean rate on |t|ᵖ is too great, for a = 1 / (p − 1): nearly linear in a."""
    cdef double left = exp(a * log_ratio)
    return a * (shape.first - left * shape.last) / ((1 + a) * (1 - left)) - shape.mean


cdef double power_law_order(Shape* shape) noexcept nogil:
    """The p for which a + b |t − c|ᵖ fits both ends of the step, or 0 if none in range does."""
    if not shape.flatness > 0:
        return 0
    if not isnan(shape.order):
        return shape.order
    cdef double a = 1 / (LEAST_ORDER - 1), b = 1 / (GREATEST_ORDER - 1), middle = 0, miss
    cdef double log_ratio = log(shape.last / shape.first), miss_a = misfit(shape, log_ratio, a)
    cdef double miss_b = misfit(shape, log_ratio, b) if miss_a > 0 else 0
    for _ in range(REFINEMENTS if miss_b < 0 else 0):
        middle = a + (b - a) * miss_a / (miss_a - miss_b)
        miss = misfit(shape, log_ratio, middle)
        if miss > 0:
            a, miss_a = middle, miss
        else:
            b, miss_b = middle, miss
    shape.order = 1 + 1 / middle if middle else 0
    return shape.order


cdef double power_law_stretch(Shape* last, Shape* shape) noexcept nogil:
    """The distance left to the minimum of that fit, over the distance that the secant predicts.

    It is 0 unless the last step fits the same power law.
    """
    if not (power_law_order(last) and power_law_order(shape)):
        return 0
    if not fabs(shape.order - last.order) < SAME_ORDER * shape.order:
        return 0
    cdef double ratio = shape.last / shape.first, left = pow(ratio, 1 / (shape.order - 1))
    return (left / (1 - left)) / (ratio / (1 - ratio))
