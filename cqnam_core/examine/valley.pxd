from cqnam_core cimport Point
from cqnam_core.curvature cimport TwoLoopBFGS
from cqnam_core.linalg cimport Arena


cdef class Valley:
    cdef Frame frame
    cdef Split split
    cdef TwoLoopBFGS right_model, left_model  # what each side has learnt where it stands
    cdef Arena arena

    cdef Point origin  # the point under examination
    cdef Point[2] sides  # a pair of probes on either side of it
    cdef double* half  # the flat part of the way from their midpoint to the right side
    cdef double* lifts[2]  # what settling has added to each side
    cdef Point trial
    cdef double* direction
    cdef double* zero
    cdef double* before
    cdef double* after

    cdef Py_ssize_t first, count  # the flat columns in use
    cdef double slope_noise  # in the slopes along them, at the origin
    cdef double range_noise
    cdef double coupling  # the change of those slopes for a unit of decrement; inf while unknown
    cdef double decrement, remaining  # what the last `settle` left: in √f, and as a step

    cdef void select(self, Py_ssize_t first, Py_ssize_t count) noexcept nogil
    cdef void forget(self) noexcept nogil
    cdef double slopes(self, const Point* point, double* out) noexcept nogil
    cdef double noise_at(self, double h) noexcept nogil
    cdef double slack(self, double f) noexcept nogil
    cdef double farthest(self, const double* d) noexcept nogil
    cdef void shift(self, Point* point, double t, const double* d) noexcept nogil
    cdef void place(self, const double* d, double h) noexcept nogil
    cdef void rescale(self, double ratio, const double* midpoint) noexcept nogil
    cdef bint visit(
        self, Point* point, int side, double tolerance, double share, const double* reference
    ) noexcept nogil
    cdef bint settle(
        self, Point* point, int side, double tolerance, double share, const double* reference
    ) noexcept nogil
    cdef bint settle_origin(self) noexcept nogil
    cdef bint descend(
        self, TwoLoopBFGS model, Point* point, double tolerance, double share,
        const double* reference,
    ) noexcept nogil
    cdef double correct(self, Point* point, double slope) noexcept nogil
    cdef void learn(self, TwoLoopBFGS model, const Point* point, double t) noexcept nogil
