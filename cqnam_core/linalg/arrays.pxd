cdef object new_vector(Py_ssize_t n, const double* source)
cdef object renew_vector(PyObject* held, Py_ssize_t n, const double* source)
cdef object new_matrix(Py_ssize_t rows, Py_ssize_t columns, const double* source)
cdef object view_rows(Py_ssize_t rows, Py_ssize_t columns, void* source, bint single, object owner)
cdef double* data(object array, Py_ssize_t count) except NULL
cdef const double* plain_vector(object returned, Py_ssize_t n) noexcept
cdef int read_vector(object returned, Py_ssize_t n, double* out, str name) except -1
cdef int read_matrix(
    object returned, Py_ssize_t rows, Py_ssize_t columns, double* out, str name
) except -1
cdef double read_number(object returned, str name) except? -1
