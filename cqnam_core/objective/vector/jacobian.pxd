cdef struct Column:
    double* values
    const Py_ssize_t* rows  # null if the column is dense
    Py_ssize_t count


cdef inline Py_ssize_t row_of(const Column* column, Py_ssize_t k) noexcept nogil:
    return column.rows[k] if column.rows else k


cdef class Jacobian:
    cdef readonly Py_ssize_t m, n
    cdef str name  # of the user's function, in errors

    cdef Column column(self, Py_ssize_t j) noexcept nogil
    cdef void apply(self, const double* v, double* out) noexcept nogil
    cdef void apply_transpose(self, const double* u, double* out) noexcept nogil
    cdef int read(self, object returned) except -1


cdef class DenseJacobian(Jacobian):
    cdef Arena arena
    cdef double* values


cdef class SparseJacobian(Jacobian):
    cdef Arena arena
    cdef object form  # the class of the user's matrix
    cdef double* values
    cdef Py_ssize_t* rows
    cdef Py_ssize_t* starts
    cdef Py_ssize_t capacity

    cdef int reserve(self, Py_ssize_t count) except -1
