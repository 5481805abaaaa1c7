from cqnam_core cimport Point
from cqnam_core.linalg cimport Arena
from cqnam_core.objective cimport Hessian, Objective


cdef class Frame(Objective):
    cdef Objective inner
    cdef Hessian hessian  # the user's, or None
    cdef Arena arena
    cdef Point outer
    cdef double* outer_v  # a vector of the whole problem, and its product with the user's Hessian
    cdef double* outer_product
    cdef Py_ssize_t* index  # of each free variable in the whole problem
    cdef double* unit  # x[index] = unit u
    cdef double* least  # the bounds on u, if there are any
    cdef double* greatest
    cdef double* reach  # how far probes may go in each variable
    cdef double* known_noise  # in each entry of the gradient, as measured or implied by its method
    cdef double* gradient_noise  # that, or what rounding must cause if this is more
    cdef double last_error  # of a typical entry of the last gradient, if that was by differences
    cdef long long last_gradient  # the count of gradients at which the budget ends

    cdef void enter(
        self, const Point* point, const double* lengths, const double* extent, long long allowance,
        Point* out,
    ) noexcept nogil
    cdef bint leave(self, const Point* point, Point* out) noexcept nogil
    cdef void widen(self, Py_ssize_t i, double factor, Point* point) noexcept nogil
    cdef long long allowance(self) noexcept nogil
    cdef void expand(self, const double* u) noexcept nogil

    cdef void use(self, Hessian hessian) except *
    cdef void place_hessian(self, const double* u) noexcept nogil
    cdef bint given_product(self, const double* v, double* out) noexcept nogil
    cdef bint given_matrix(self, double* out) noexcept nogil
