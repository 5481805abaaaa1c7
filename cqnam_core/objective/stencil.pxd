cdef Stencil stencil_along(
    Objective objective, const double* x, double f, const double* direction, double h, double* work
) noexcept nogil
