cdef class SqpModel:
    cdef Program program
    cdef QuadraticProgram qp
    cdef Arena arena
    cdef double radius  # of the box that holds the step, in each variable's unit or size
    cdef double* sizes  # of the rows' gradients
    cdef double* hessian  # an exact one, in the model's units; allocated by `hold_hessian`
    cdef double* augmented
    cdef double shift  # the last that made it convex
    cdef double least_shift  # which the present matrix has, if it needed no more; or 0
    cdef double* residuals
    cdef bint relaxed  # whether the rows could not all be met, and were widened

    cdef void hold_hessian(self) except *
    cdef void linearise(self) noexcept nogil
    cdef double reach(self, Py_ssize_t j) noexcept nogil
    cdef double margin(self, Py_ssize_t i) noexcept nogil
    cdef bint convexify(self, bint augment) noexcept nogil
    cdef void augment(self, double weight, bint move_gradient) noexcept nogil
    cdef bint solve(self, double curvature) noexcept nogil
    cdef bint relax(self) noexcept nogil
    cdef bint is_at_precision(self) noexcept nogil
    cdef double multiplier(self, Py_ssize_t i) noexcept nogil
    cdef double predicted(self, Py_ssize_t i) noexcept nogil
    cdef double length(self) noexcept nogil
    cdef bint correct(self, const double* c, double* out) noexcept nogil
    cdef void place(self, double t, const double* correction, double* out) noexcept nogil
