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


cdef inline double parabolic_cut(double slope, double drop) noexcept nogil:
    """The share to keep of a failed step, from f's slope along all of it and f's fall over it.

    It is the parabola's least point, kept within the usual safeguards.
    """
    return clamp(0.5 * slope / (slope + drop), 0.1, 0.5)
