cdef class Eigensolver:
    cdef Arena arena
    cdef readonly Py_ssize_t capacity
    cdef Py_ssize_t n  # the order of the last matrix
    cdef double* matrix  # input, without gaps; its lower triangle is read and destroyed
    cdef double* values
    cdef double* vectors
    cdef double* work
    cdef lapack_int* integer_work

    cdef bint decompose(self, Py_ssize_t n) noexcept nogil
    cdef void sort_by_magnitude(self) noexcept nogil
    cdef Py_ssize_t rank(self, double ratio) noexcept nogil
