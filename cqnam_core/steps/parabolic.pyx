"""A nearly exact line search on values alone, by successive parabolas."""

cdef int BRACKETINGS = 60  # they span 28 decades
cdef double GROWTH = 3  # of the step while f falls, and of the cut while it does not
cdef double STEP_ACCURACY = 1e-3  # relative, in the step; f is then within 1e-6 of the drop's best
cdef double SHRINKAGE = 0.5  # of the bracket in three steps; parabolas that do less are creeping
cdef double GOLDEN = 0.381966  # the share of the longer side taken when a parabola is no use


cdef struct Sample:
    double t
    double f


cdef double parabolic_search(
    Objective objective, Point* point, const double* direction, double t, double* work
) noexcept nogil:
    """Move `point.x` and `point.f` to a minimum of f(x + t direction) over t > 0, and return t.

    The search begins at the given t. It returns 0, and leaves the point, if it finds no lower
    value. `work` holds n.
    """
    cdef Sample left = Sample(0, point.f), right, trial
    cdef Sample middle = sample(objective, point, direction, t, work)
    cdef double[3] widths = [INFINITY, INFINITY, INFINITY]
    right = middle
    for _ in range(BRACKETINGS):
        if not middle.f < left.f:
            if equal(objective.n, work, point.x):
                return 0
            right, middle = middle, sample(objective, point, direction, middle.t / GROWTH, work)
        elif right.t == middle.t:
            right = sample(objective, point, direction, GROWTH * middle.t, work)
            if right.f < middle.f:
                left, middle = middle, right
        else:
            break
    if not middle.f < point.f:
        return 0

    for _ in range(ITERATION_CAP if right.t > middle.t else 0):
        trial.t = vertex(left, middle, right, right.t - left.t > SHRINKAGE * widths[0])
        widths[0], widths[1], widths[2] = widths[1], widths[2], right.t - left.t
        if trial.t == middle.t:
            break
        trial = sample(objective, point, direction, trial.t, work)
        if trial.f < middle.f:
            middle, trial = trial, middle
        if trial.t < middle.t:
            left = trial
        else:
            right = trial
        if fabs(trial.t - middle.t) <= STEP_ACCURACY * middle.t:
            break
    add(objective.n, point.x, middle.t, direction, point.x)
    point.f = middle.f
    return middle.t


cdef Sample sample(
    Objective objective, const Point* point, const double* direction, double t, double* work
) noexcept nogil:
    add(objective.n, point.x, t, direction, work)
    cdef double f = objective.value(work)
    return Sample(t, INFINITY if isnan(f) else f)


cdef double vertex(Sample left, Sample middle, Sample right, bint creeping) noexcept nogil:
    """The least point of the parabola through a bracket, or a golden section if that is no use."""
    cdef double before = middle.t - left.t, after = right.t - middle.t
    cdef double p = before * (right.f - middle.f), q = after * (left.f - middle.f)
    cdef double t = middle.t + 0.5 * (after * q - before * p) / (p + q)
    if left.t < t < right.t and not creeping:
        return t
    return middle.t + GOLDEN * (after if after > before else -before)
