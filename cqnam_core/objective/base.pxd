cdef struct Stencil:
    # The derivatives of φ at 0, each times the matching power of the step: φ′h, φ″h², ...
    double first
    double second
    double third
    double fourth


cdef class Objective:
    cdef readonly Py_ssize_t n
    cdef readonly Meter meter
    cdef readonly double noise  # the measured standard deviation of the values; 0 if unmeasured
    cdef readonly double accuracy  # of the values, relative, as the user states it; 0 if unstated
    cdef readonly double maxcv  # the iterate's violation of any constraints
    cdef double resolution  # below this relative step, the gradient no longer guides a search
    cdef bint derived  # whether the gradient is made from the values, and so cannot be "wrong"
    cdef long long gradient_cost  # calls of the user's functions for one gradient
    cdef const double* lower  # the bounds, with infinities where there are none; or both null
    cdef const double* upper
    cdef object box  # which owns them

    cdef bint contains(self, const double* x) noexcept nogil
    cdef double clipped(self, Py_ssize_t i, double value) noexcept nogil
    cdef bint is_fixed(self, Py_ssize_t i) noexcept nogil
    cdef void clip(self, double* x) noexcept nogil
    cdef double free_slope(self, const Point* point, Py_ssize_t i) noexcept nogil
    cdef double optimality(self, const Point* point, double order) noexcept nogil

    cdef void start(self, const double* x) noexcept nogil
    cdef double value(self, const double* x) noexcept nogil
    cdef bint gradient(self, Point* point) noexcept nogil
    cdef double slope_at_last(self, Point* point, const double* direction) noexcept nogil
    cdef bint evaluate(self, Point* point) noexcept nogil
    cdef void recall_best(self, Point* point) noexcept nogil

    cdef double least_value(self) noexcept nogil
    cdef double precision(self) noexcept nogil
    cpdef double value_error(self, double f) noexcept
    cdef double tolerance(self, double f) noexcept nogil
    cdef double gradient_error(self, Py_ssize_t i) noexcept nogil
    cdef bint sharpen(self, Point* point, const double* lengths, bint fully) noexcept nogil
    cdef double read_stencil(self, Py_ssize_t i, Stencil* out) noexcept nogil
    cdef long long calls(self) noexcept nogil
    cdef bint halted(self) noexcept nogil
