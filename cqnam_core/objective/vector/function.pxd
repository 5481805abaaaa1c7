# The signature of compiled residuals. `jacobian` goes row by row, and is null when it is not
# wanted. A nonzero return ends the run.
ctypedef int (*VectorCallback)(
    int m, int n, double* x, double* residuals, double* jacobian, void* data
) noexcept nogil


cdef class VectorFunction:
    cdef readonly Py_ssize_t m, n
    cdef readonly Meter meter
    cdef double precision  # the relative rounding error of its arithmetic
    cdef const double* offsets  # constants that it is known to subtract from its entries, or null

    cdef void call(self, const double* x, double* out) noexcept nogil
    cdef void differentiate(self, const double* x, Jacobian out) noexcept nogil
    cdef void complex_step(self, const double* x, const double* step, double* out) noexcept nogil


cdef class VectorEvaluator(Objective):
    cdef VectorFunction function
    cdef readonly Py_ssize_t m
    cdef Arena arena
    cdef double* last_x
    cdef double* last  # the entries there
    cdef bint has_value
    cdef double* errors  # the standard deviation of each entry, by rounding and noise
    cdef bint counted  # whether its calls are those of the objective
    cdef long long exempted  # the calls that were not charged to the meter's limit

    cdef bint sample(self, const double* x, bint exempt) noexcept nogil
    cdef bint sample_complex(self, const double* x, const double* step) noexcept nogil
    cdef bint admit(self, bint exempt) noexcept nogil
    cdef void model_errors(
        self, const double* x, const double* values, Jacobian jacobian
    ) noexcept nogil
