from cqnam_core.linalg cimport Eigensolver


cdef class PaperCqnam(Solver):
    cdef Eigensolver eigen
    cdef double* hessian
    cdef double* direction
    cdef double* kernel_step
    cdef double* work
    cdef double h, least_ratio, greatest_ratio, xtol
    cdef double ratio  # ε
    cdef Py_ssize_t rank
    cdef int code

    cdef void run_paper(self) noexcept nogil
    cdef bint split(self, bint stalled) noexcept nogil
    cdef double least_kept(self) noexcept nogil
    cdef double relative_move(self) noexcept nogil
