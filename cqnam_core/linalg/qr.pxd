cdef enum:
    QR_WORK = 65  # doubles of workspace for each column: a reflector's factor, and a block of 64

cdef bint orthonormalise_columns(
    Py_ssize_t n, Py_ssize_t k, double* basis, double* work
) noexcept nogil
cdef void factor_qr(Py_ssize_t m, Py_ssize_t n, double* matrix, double* work) noexcept nogil
cdef void reflect(
    Py_ssize_t m, Py_ssize_t n, const double* factors, const double* work, double* x
) noexcept nogil
cdef Py_ssize_t svd_work(Py_ssize_t k, Py_ssize_t n) noexcept nogil
cdef bint svd(
    Py_ssize_t n, Py_ssize_t k, double* matrix, double* values, double* left, double* right,
    double* work,
) noexcept nogil
