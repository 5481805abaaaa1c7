cdef enum:
    CLEAR_DROP = 1000  # the drop in f, in units of its tolerance, that makes a shape reliable


cdef struct Shape:
    # The rates at which f falls along a step, whose length counts as 1.
    double first
    double last
    double mean
    double flatness  # positive if f is flatter than a parabola, and still falls at the end
    double order  # p; 0 if none in range fits, and NaN until it is needed


cdef double power_law_order(Shape* shape) noexcept nogil
cdef double choose_stretch(Shape* last, Shape* shape) noexcept nogil


cdef inline Shape shape_of(const Step* step, double tolerance) noexcept nogil:
    """If f falls by too little to show a shape, or is not convex, it is taken for a parabola."""
    cdef double first = -step.length * step.start_slope, last = -step.length * step.end_slope
    cdef double drop = step.start.f - step.end.f
    if not (first > last and drop > CLEAR_DROP * tolerance):
        return Shape(2, 0, 1, 0, 0)
    return Shape(first, last, drop, min(last, first + last - 2 * drop), NAN)
