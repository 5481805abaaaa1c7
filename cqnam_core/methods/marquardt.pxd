from cqnam_core.examine cimport RegularFit
from cqnam_core.objective cimport SumOfSquares
from cqnam_core.steps cimport GaussNewton


cdef class LevenbergMarquardt(TwoStage):
    cdef SumOfSquares squares
    cdef GaussNewton model
    cdef RegularFit short_finish  # None if the steps come from products, or if m < n
    cdef object given_units
    cdef const double* fixed_units  # null if they follow the Jacobian
    cdef double ftol, xtol
    cdef readonly bint met_ftol, met_xtol

    cdef double radius  # NaN until the first step sets it
    cdef double* norms  # D, the inverse of the variables' units
    cdef double known_noise  # in the residuals, when those were taken
    cdef double* velocity
    cdef double* acceleration
    cdef double* change  # W J velocity
    cdef double* work
    cdef bint pinned  # whether a bound cut the step short
    cdef double cut  # the share of its length that the radius takes if the last trial is refused
    cdef double nonlinearity  # the relative change in the Jacobian over the last step
    cdef double last_decrease
    cdef bint eager  # whether to leave for the short finish as soon as that can succeed
    cdef bint near, regular

    cdef bint linearise(self) noexcept nogil
    cdef bint choose_units(self) noexcept nogil
    cdef double propose(self) noexcept nogil
    cdef bint pin_at_bounds(self) noexcept nogil
    cdef double try_step(self, double predicted) noexcept nogil
    cdef double gain_of_bend(self, const double* r) noexcept nogil
    cdef void foresee_end(self, double predicted) noexcept nogil
    cdef void heed_hidden_curvature(self) noexcept nogil
    cdef double length(self, const double* step) noexcept nogil
    cdef bint model_misleads(self) noexcept nogil
    cdef bint finish_shortly(self) noexcept nogil
