# The signature of a compiled objective. `gradient` is null when it is not wanted, and a nonzero
# return ends the run.
ctypedef int (*Callback)(
    int n, double* x, double* value, double* gradient, void* data
) noexcept nogil


cdef class Function:
    cdef readonly Py_ssize_t n
    cdef readonly Meter meter
    cdef readonly bint joint  # whether one call gives the value and the gradient

    cdef void call(self, const double* x, double* value, double* gradient) noexcept nogil
    cdef double complex_slope(self, const double* x, Py_ssize_t i, double h) noexcept nogil


cdef class CompiledFunction(Function):
    cdef Callback callback
    cdef void* data
    cdef object owner, arena
    cdef double* scratch
