from cqnam_core cimport Step
from cqnam_core.objective.base cimport Objective
from cqnam_core.steps.wolfe cimport Wolfe


cdef enum Search:
    APPROXIMATE_WOLFE
    STRONG_WOLFE
    ARMIJO
    PARABOLIC
    FULL_STEP


cdef struct LineSearch:
    Search kind
    Wolfe conditions


cdef LineSearch named_search(object name, double decrease, double curvature) except *
cdef bint search_line(
    Objective objective, const LineSearch* rule, const double* direction, Step* step
) noexcept nogil
