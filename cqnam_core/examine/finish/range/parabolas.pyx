"""The last digits of a regular minimum whose value is near zero, when there is no gradient.

There the values place the minimum better than their differences do. A difference along an axis
brings the rounding of the stiffest term into the softest direction. Along conjugate directions it
does not, so a parabola is fitted along each.
"""

cdef double PARABOLA_WIDTH = 1e3  # over the distance to the minimum if f is zero there
# It is tried if the error in f that the gradient's noise causes is this many times f's rounding.
cdef double ROUNDING_MARGIN = 1e3
cdef double REQUIRED_FALL = 0.8  # of f: a move must end below this
cdef double FRESH_OFFSET = 1e-10  # of x: many roundings, but its square is negligible
cdef int REFINEMENTS = 3  # each sees other rounding errors, and is kept only if f falls


cdef void refine_by_values(Valley valley, SoftSearch search, uint64_t* random) noexcept nogil:
    """Along the split's columns if it has them all, and otherwise along Newton steps."""
    cdef Py_ssize_t n = valley.problem.n
    cdef Point* refined = &valley.sides[0]
    cdef double f = valley.problem.value(valley.origin.x)
    if not (f > 0 and ROUNDING_MARGIN * valley.problem.precision() * f < valley.range_noise ** 2):
        return
    copy(n, valley.origin.x, refined.x)
    refined.f = f
    if valley.split.count == n:
        follow_parabolas(valley, refined, NULL)
    else:
        for _ in range(REFINEMENTS):
            if not (
                take_fresh_gradient(valley, refined, random)
                and search.newton_direction(refined)
                and follow_parabolas(valley, refined, search.u)
            ):
                break
    if refined.f < f and valley.problem.gradient(refined):
        swap_points(&valley.origin, refined)


cdef bint take_fresh_gradient(Valley valley, Point* point, uint64_t* random) noexcept nogil:
    """The mean of two gradients close by, whose rounding errors differ from those at the point."""
    cdef Py_ssize_t i, n = valley.problem.n
    cdef Point* trial = &valley.trial
    for i in range(n):
        valley.direction[i] = FRESH_OFFSET * away_from_zero(random) * max(fabs(point.x[i]), 1)
    fill(n, 0, point.g)
    for i in range(2):
        add(n, point.x, 1 - 2 * i, valley.direction, trial.x)
        if not valley.problem.gradient(trial):
            return False
        axpy(n, 0.5, trial.g, point.g)
    return True


cdef bint follow_parabolas(Valley valley, Point* point, const double* only) noexcept nogil:
    """Move along a direction of unit curvature, or all the split's if it is null, if f falls.

    Says whether more may follow.
    """
    cdef Py_ssize_t j, n = valley.problem.n
    cdef double* x = valley.trial.x
    cdef const double* way = only if only else valley.trial.g
    cdef double left, right, h = PARABOLA_WIDTH * sqrt(2 * point.f)
    fill(n, 0, valley.direction)
    for j in range(1 if only else n):
        if not only:
            valley.split.expand(j, valley.trial.g)
        add(n, point.x, h, way, x)
        right = valley.problem.value(x) - point.f
        add(n, point.x, -h, way, x)
        left = valley.problem.value(x) - point.f
        if left + right > 0:
            axpy(n, h * (left - right) / (2 * (left + right)), way, valley.direction)
    add(n, point.x, 1, valley.direction, x)
    cdef double f = valley.problem.value(x)
    if not 0 <= f < REQUIRED_FALL * point.f:
        return False
    copy(n, x, point.x)
    point.f = f
    return f > 0
