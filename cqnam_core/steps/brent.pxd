cdef struct Line:
    const double* origin
    const double* direction
    double* x  # room for a point
    # A step t is found to within accuracy |t| + resolution.
    double accuracy
    double resolution


cdef double brent_search(Objective objective, const Line* line, double* f) noexcept nogil
