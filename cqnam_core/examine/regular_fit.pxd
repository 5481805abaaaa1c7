from cqnam_core cimport Point
from cqnam_core.linalg cimport Arena, Eigensolver
from cqnam_core.objective cimport SumOfSquares
from cqnam_core.steps cimport SingularValues


cdef class RegularFit:
    cdef SumOfSquares objective
    cdef SingularValues model
    cdef Eigensolver eigen
    cdef Arena arena
    cdef bint thrifty  # whether a negligible last step may go without a new Jacobian
    cdef bint kept_jacobian  # whether the last run ended so, with `basis` still valid
    cdef Py_ssize_t rank  # the free variables
    cdef double* basis  # B, for which W J B is orthonormal
    cdef double* slopes  # Bᵀg
    cdef double* slope_errors  # as differences cause them
    cdef double* lengths  # of the probes, with their signs
    cdef double* move
    cdef double* coordinates
    cdef double* linear  # J move
    cdef double* excess  # what the residuals' change has beyond that
    cdef Point probe
    cdef double noise  # in each slope, as the residuals' errors cause it
    cdef double bend  # the greatest ‖excess‖ / ‖linear‖²
    cdef double doubt  # the relative error of the Hessian

    cdef bint run(self, Point* point) noexcept nogil
    cdef bint choose_basis(self, const Point* point) noexcept nogil
    cdef void estimate_errors(self) noexcept nogil
    cdef bint measure_hessian(self, const Point* point) noexcept nogil
    cdef bint measure_diagonal(self, const Point* point) noexcept nogil
    cdef bint diagonal_suffices(self, const Point* point) noexcept nogil
    cdef bint slows_newton(self, const Point* point, double error) noexcept nogil
    cdef bint measure_off_diagonal(self, const Point* point) noexcept nogil
    cdef double curvature(self, const Point* point) noexcept nogil
    cdef double compare(self, const double* r) noexcept nogil
    cdef bint converge(self, Point* point) noexcept nogil
    cdef double newton_step(self, const Point* point) noexcept nogil
    cdef bint is_negligible(self, const Point* point, const double* errors) noexcept nogil
    cdef bint take_last_step(self, Point* point, double length) noexcept nogil
