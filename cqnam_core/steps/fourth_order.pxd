cdef double cube_root_step(Stencil stencil, double h) noexcept nogil
cdef bint fourth_order_step(
    Objective objective, const Point* point, Py_ssize_t k, const double* kernel, double h,
    double* out, double* work,
) noexcept nogil
