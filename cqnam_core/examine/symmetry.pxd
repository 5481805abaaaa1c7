from cqnam_core cimport Point
from cqnam_core.linalg cimport Arena


cdef class Symmetry:
    cdef Valley valley
    cdef Arena arena
    cdef Point probe
    cdef double h  # the sides' distance from their midpoint
    cdef double* position  # the midpoint's flat coordinates
    cdef double* root
    cdef double* inverse  # of the Jacobian
    cdef double* residual
    cdef double* change
    cdef double* move
    cdef double* work
    cdef double signal  # half the difference of the sides' slopes
    cdef double softest  # the Jacobian's least eigenvalue, in magnitude
    cdef double noise  # in the residual
    cdef double resolution  # of the flat coordinates, in floating point

    cdef void begin(self, double h) noexcept nogil
    cdef bint differentiate(self) noexcept nogil
    cdef void invert(self) noexcept nogil
    cdef bint move_to(self, double h) noexcept nogil
    cdef bint halve(self, const double* centre) noexcept nogil
    cdef bint solve(self) noexcept nogil
    cdef bint scale_jacobian(self, double h, double signal) noexcept nogil
    cdef bint evaluate(self, double tolerance, bint moved) noexcept nogil
    cdef void broyden(self) noexcept nogil
