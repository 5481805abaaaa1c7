cdef class Evaluator(Objective):
    cdef Function function
    cdef bint is_compiled  # so that its call can be inlined
    cdef Arena arena

    cdef double* last_x  # where the last value was taken; it is `best_x` or `spare_x`
    cdef double* spare_x
    cdef double last_f
    cdef double* best_x
    cdef double best_f

    cdef double* gradient_x  # where `last_g` was taken, unless the function is joint
    cdef double* last_g
    cdef bint has_value, has_gradient

    cdef int single_values  # how many distinct values fitted a float32; -1 once one did not

    cdef double complex_slope(self, const double* x, Py_ssize_t i, double h) noexcept nogil
