cdef enum:
    QR_WORK = 65  # doubles of workspace for each column: a reflector's factor, and a block of 64

cdef bint orthonormalise_columns(
    Py_ssize_t n, Py_ssize_t k, double* basis, double* work
) noexcept nogil
