from cqnam_core cimport Point
from cqnam_core.linalg cimport Arena


cdef struct Axis:
    # What is known of f along one variable.
    double typical  # the variable's size at the start
    double absolute_step, relative_step  # the user's choice; 0 if left to us
    double probe  # the step at which the three sizes below were found; 0 before that
    double second, third, fifth  # the sizes of those derivatives, times powers of `probe`
    double step, error  # of the last difference


cdef enum Stage:  # what the points that are announced are for
    SLOPES
    FIRST_PROBES
    PROBE


cdef class Differences(Objective):
    cdef Evaluator evaluator
    cdef NoiseEstimator estimator
    cdef Arena arena
    cdef Axis* axes
    cdef double* shifted  # equals the point of a gradient, but for one entry at a time
    cdef double* last_x
    cdef double* last_g
    cdef bint has_gradient, calibrated
    cdef int order, first_order, last_order
    cdef list rehearsal  # while points are being listed and not evaluated, that list; else None

    cdef void set_order(self, int order) noexcept nogil
    cdef bint central_will_do(self, const Point* point, const double* lengths) noexcept nogil
    cdef double rounding(self, double f) noexcept nogil
    cdef double choose_step(self, const Axis* axis, double x, double noise) noexcept nogil
    cdef double shift(self, Py_ssize_t i, double h) noexcept nogil
    cdef double slope(self, Py_ssize_t i, double f, double h) noexcept nogil
    cdef double one_sided_slope(self, Py_ssize_t i, double f, double h) noexcept nogil
    cdef Stencil stencil(self, Py_ssize_t i, double f, double h, int centre) noexcept nogil
    cdef double first_probe(self, Py_ssize_t i) noexcept nogil
    cdef void calibrate(self, Py_ssize_t i, double f) noexcept nogil
    cdef void announce(self, Stage stage, Py_ssize_t i, double number) noexcept nogil
    cdef void rehearse(self, Stage stage, Py_ssize_t first, double number) except *
    cdef double note(self, Py_ssize_t i, double imaginary) noexcept nogil
