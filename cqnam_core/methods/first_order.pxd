from cqnam_core cimport Point
from cqnam_core.objective cimport Composite, Inspector, Objective
from cqnam_core.steps cimport Moments


cdef class FirstOrder(Solver):
    cdef Objective smooth  # the objective, less any term that has no gradient
    cdef double fixed_length  # 0 if lengths are found by backtracking
    cdef double length  # the next to try; 0 if it has to be guessed
    cdef double growth
    cdef double* direction
    cdef double* rates  # a diagonal preconditioner, or null

    cdef bint move(self, double gain) noexcept nogil
    cdef double first_trial(self, const double* direction) noexcept nogil
    cdef bint accepts(self, const Point* start, Point* end, double t) noexcept nogil
    cdef void remember(self, double t) noexcept nogil


cdef class GradientDescent(FirstOrder):
    pass


cdef class HeavyBall(FirstOrder):
    cdef double fixed_momentum  # NaN if it follows the schedule
    cdef bint restarts
    cdef long long age  # steps since the velocity was last zero
    cdef double* velocity

    cdef void accelerate(self) noexcept nogil
    cdef double momentum(self) noexcept nogil


cdef class Nesterov(HeavyBall):
    pass


cdef class Radam(FirstOrder):
    cdef Moments moments


cdef class Amgs(FirstOrder):
    cdef Composite composite  # None if there is no term
    cdef Inspector smooth_inspector
    cdef bint restarts
    cdef double total  # A, the sum of the weights
    cdef double* centre  # x₀ − Σ aᵢ ∇f(xᵢ), whose prox is v
    cdef Point anchor, image  # y and T(y), as points of f

    cdef bint prox(self, const double* x, double t, double* out) noexcept nogil
    cdef bint reach(self, double share, double t) noexcept nogil
    cdef bint overshot(self) noexcept nogil
