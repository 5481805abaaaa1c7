from cqnam_core.linalg cimport Eigensolver
from cqnam_core.objective cimport Hessian
from cqnam_core.steps cimport Quadratic


cdef class SecondOrder(Solver):
    cdef Hessian hessian
    cdef Eigensolver eigen  # its `matrix` also takes the Cholesky factors
    cdef Quadratic model
    cdef double* unit  # the model's variables are x / unit, and the largest unit is 1
    cdef bint scaled  # whether any unit is less
    cdef double* g  # the model's gradient
    cdef double* matrix  # its Hessian, in the methods that hold one; or null
    cdef double* step
    cdef double* work
    cdef double* stretched
    cdef double greatest_radius  # no step is longer; infinite with no trust region
    cdef double first_slope  # ‖g‖ when the units were chosen
    cdef bint closely  # whether conjugate gradients are to ignore their forcing term

    cdef void hold_matrix(self) except *
    cdef bint build_model(self) noexcept nogil
    cdef bint product(self, const double* v, double* out) noexcept nogil
    cdef double reach(self) noexcept nogil
    cdef double forcing(self) noexcept nogil
    cdef double conjugate_gradients(self, double radius, double forcing) noexcept nogil
    cdef bint newton_step(self, double* out) noexcept nogil
    cdef bint decompose(self) noexcept nogil
    cdef bint leave_saddle(self) noexcept nogil
    cdef bint follow_valley(self) noexcept nogil
    cdef bint try_step(self) noexcept nogil
