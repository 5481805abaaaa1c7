cdef struct Secular:
    # The equation Σ (βᵢ / (gapᵢ + μ))² = 1, whose one positive root lies in [low, high].
    Py_ssize_t n
    double* gaps
    double* beta
    double low, high


ctypedef double (*RootFinder)(const Secular* equation) noexcept nogil


cdef class SphereSolver:
    cdef Arena arena
    cdef Eigensolver eigen
    cdef double* matrix  # input, as the eigensolver's
    cdef double* beta
    cdef RootFinder find_root

    cdef bint solve(self, Py_ssize_t n, const double* b, double radius, double* out) noexcept nogil
