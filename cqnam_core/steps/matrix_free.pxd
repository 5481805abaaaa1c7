cdef class Products:
    cdef Py_ssize_t n
    cdef object multiply, project
    cdef object error  # what one of them raised

    cdef bint call(self, object function, const double* v, double* out) noexcept
