ctypedef bint (*Apply)(void* context, const double* v, double* out) noexcept nogil


cdef struct Operator:
    Apply multiply  # out = H v; false if that is not to be had
    Apply project  # out = P v, for an orthogonal projection P; or null for P = I
    void* context


cdef struct Quadratic:
    # The model m(p) = gᵀp + ½ pᵀHp.
    Py_ssize_t n
    const double* g
    const double* matrix  # H, in its lower triangle


cdef double dogleg_step(
    const Quadratic* model, const double* newton, double radius, double* step, double* work
) noexcept nogil
cdef double steihaug_step(
    Py_ssize_t n, const Operator* operator, const double* g, double radius, double forcing,
    Py_ssize_t limit, double* step, double* work,
) noexcept nogil
cdef double exact_step(
    const Quadratic* model, double radius, double accuracy, int limit, double* step,
    double* factor, double* work,
) noexcept nogil
