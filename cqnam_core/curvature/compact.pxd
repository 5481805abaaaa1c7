cdef class CompactBFGS(Curvature):
    # Pairs are numbered from the oldest, and scaled to sᵀy = 1. A vector of coefficients holds
    # those of s and y in turn, pair by pair.
    cdef Arena arena
    cdef Py_ssize_t memory, count, oldest
    cdef bint single  # whether the history is float32
    cdef bint direct  # whether SᵀS and the lower triangle of SᵀY are kept, as the direct form needs
    cdef char* history  # a ring of columns: s, y, s, y, ...
    cdef double* factors  # by which each stored column must be multiplied
    cdef double* gram  # the columns' products with one another, with 2 memory between its columns
    cdef double gamma
    cdef double next_scales[2]

    cdef double* projection
    cdef double* sums
    cdef double* weights
    cdef double* block

    cdef void project(self, const double* v, double* out) noexcept nogil
    cdef void combine(
        self, double a, const double* v, const double* weights, double* out
    ) noexcept nogil
    cdef void row(self, Py_ssize_t i, double* out) noexcept nogil

    cdef char* column(self, Py_ssize_t j, Py_ssize_t start) noexcept nogil
    cdef void add_products(
        self, Py_ssize_t start, Py_ssize_t size, const double* u, const double* v, double* sums
    ) noexcept nogil
    cdef void sweep_new_pair(self, const Step* step) noexcept nogil
    cdef void drop_oldest(self) noexcept nogil
