cdef enum:
    CLEAR_DROP = 1000  # the drop in f, in units of its tolerance, that makes a shape reliable
    # On |t|ᵖ, first + last − 2 mean ≥ (first − last)² / (c (first + last)), where
    # c = 3 (p − 1) / (p − 2), with equality for the shortest steps. This is c at LEAST_ORDER.
    LEAST_BEND_DIVISOR = 9

# The range of a cubic's curvature, over the secant's. Too soft a model is the greater risk, since
# its long steps may leave the basin.
cdef extern from *:
    const double SOFTEST "0.8"
    const double STIFFEST "1.5"


cdef struct Shape:
    # The rates at which f falls along a step, whose length counts as 1.
    double first
    double last
    double mean
    double flatness  # positive if f may be flat enough for a power law, and still falls at the end
    double order  # p; 0 if none in range fits, and NaN until it is needed


cdef double power_law_order(Shape* shape) noexcept nogil
cdef double power_law_stretch(Shape* last, Shape* shape) noexcept nogil


cdef inline Shape shape_of(const Step* step, double tolerance) noexcept nogil:
    """If f falls by too little to show a shape, or is not convex, it is taken for a parabola."""
    cdef double first = -step.length * step.start_slope, last = -step.length * step.end_slope
    cdef double drop = step.start.f - step.end.f
    if not (first > last and drop > CLEAR_DROP * tolerance):
        return Shape(2, 0, 1, 0, 0)
    cdef double secant = first - last, total = first + last
    cdef double least_bend = secant * (secant / (LEAST_BEND_DIVISOR * total))
    return Shape(first, last, drop, min(last, total - 2 * drop - least_bend), NAN)


cdef inline double choose_stretch(Shape* last, Shape* shape) noexcept nogil:
    """The power law's stretch if two steps in a row fit the same one, and otherwise the cubic's."""
    cdef double stretch
    if last.flatness > 0 and shape.flatness > 0:
        stretch = power_law_stretch(last, shape)
        if stretch:
            return stretch
    cdef double secant = shape.first - shape.last
    cdef double cubic = max(6 * (shape.mean - shape.last) - 2 * secant, SOFTEST * secant)
    return secant / min(cubic, STIFFEST * secant)
