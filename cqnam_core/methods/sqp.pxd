from cqnam_core.curvature cimport DampedBFGS
from cqnam_core.linalg cimport Arena
from cqnam_core.steps cimport Merit, SqpModel


cdef class Sqp(Driver):
    cdef Arena arena
    cdef SqpModel model
    cdef Merit merit
    cdef DampedBFGS bfgs
    cdef object hessian  # a function of x and v, or None
    cdef bint ready  # whether the model has a step from the iterate
    cdef bint factored  # whether the quadratic program holds the BFGS matrix
    cdef double* correction
    cdef double* x
    cdef double* y
    cdef double ceiling  # on the weighted violation
    cdef int blind_steps
    cdef int relaxed_steps
    cdef double relaxed_from  # the violation before them

    cdef void forget_curvature(self, double length) noexcept nogil
    cdef void prepare(self) noexcept nogil
    cdef bint solve_with_bfgs(self) noexcept nogil
    cdef bint solve_with_hessian(self) noexcept nogil
    cdef bint is_stuck(self) noexcept nogil
    cdef double search(self, double slope) noexcept nogil
    cdef bint is_spoilt(self, double wanted) noexcept nogil
    cdef void learn(self) noexcept nogil
