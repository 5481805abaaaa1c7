cdef struct Stencil:
    # The derivatives of φ at 0, each times the matching power of the step: φ′h, φ″h², ...
    double first
    double second
    double third
    double fourth


cdef Stencil stencil_along(
    Objective objective, const double* x, double f, const double* direction, double h, double* work
) noexcept nogil
