"""The line searches behind one call, for methods that let the user choose."""

cdef int ITERATION_CAP = 100  # of a search in one variable, whose own test ends it far sooner

cdef dict SEARCHES = {
    "wolfe": APPROXIMATE_WOLFE, "strong-wolfe": STRONG_WOLFE, "armijo": ARMIJO,
    "parabolic": PARABOLIC, None: FULL_STEP,
}


cdef LineSearch named_search(object name, double decrease, double curvature) except *:
    cdef Search kind = SEARCHES[name]
    return LineSearch(kind, Wolfe(decrease, curvature, kind != STRONG_WOLFE))


cdef bint other_search(
    Objective objective, const LineSearch* rule, const double* direction, Step* step
) noexcept nogil:
    if rule.kind != PARABOLIC:
        return backtrack(objective, rule, direction, step)
    copy(objective.n, step.start.x, step.end.x)
    step.end.f = step.start.f
    step.length = parabolic_search(objective, step.end, direction, step.length, step.end.g)
    return step.length > 0 and complete(objective, direction, step)


cdef bint backtrack(
    Objective objective, const LineSearch* rule, const double* direction, Step* step
) noexcept nogil:
    """Shorten the step until it meets Armijo's condition, or for a full step until f is finite.

    Where values differ by rounding only, the slope decides, as in the approximate Wolfe test.
    """
    cdef double slope = step.start_slope, decrease = rule.conditions.decrease, rise
    for _ in range(ITERATION_CAP):
        step_to(objective, step.start.x, step.length, direction, step.end.x)
        if equal(objective.n, step.end.x, step.start.x) or objective.halted():
            break
        step.end.f = objective.value(step.end.x)
        rise = step.end.f - step.start.f
        if rise <= decrease * step.length * slope or (rule.kind == FULL_STEP and isfinite(rise)):
            if complete(objective, direction, step):
                return True
        elif fabs(rise) <= objective.tolerance(step.start.f):
            if complete(objective, direction, step):
                if step.end_slope <= (2 * decrease - 1) * slope:
                    return True
        step.length *= parabolic_cut(step.length * slope, -rise) if isfinite(rise) else 0.25
    return False


cdef bint complete(Objective objective, const double* direction, Step* step) noexcept nogil:
    """Add the gradient at the end of a step that has been chosen."""
    if not objective.gradient(step.end):
        return False
    step.end_slope, step.stretch = dot(objective.n, step.end.g, direction), 1
    return True
