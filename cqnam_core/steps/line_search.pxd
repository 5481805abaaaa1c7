from cqnam_core cimport Step
from cqnam_core.objective cimport Objective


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
cdef bint other_search(
    Objective objective, const LineSearch* rule, const double* direction, Step* step
) noexcept nogil


cdef inline bint search_line(
    Objective objective, const LineSearch* rule, const double* direction, Step* step
) noexcept nogil:
    """As `wolfe_search`, by the chosen rule."""
    if rule.kind == APPROXIMATE_WOLFE or rule.kind == STRONG_WOLFE:
        return wolfe_search(objective, &rule.conditions, direction, step)
    return other_search(objective, rule, direction, step)
