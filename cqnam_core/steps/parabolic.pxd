cdef double parabolic_search(
    Objective objective, Point* point, const double* direction, double t, double* work
) noexcept nogil
