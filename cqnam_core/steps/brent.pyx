"""A minimum along a line, on either side of its origin and within the bounds, by values alone.

The search walks downhill until f rises, and closes that bracket by the method of Brent, "Algorithms
for Minimization without Derivatives" (1973), chapter 5.
"""

cdef double GOLDEN_RATIO = 1.618034  # of each stride to the last; it leaves a golden section
cdef double LONGEST_LEAP = 100  # strides, to the vertex of a parabola that lies ahead
cdef double SHORTEST_START = 1e4  # times the resolution; f might not feel a shorter first step


cdef struct Enclosure:
    double left
    double right
    Sample best
    Sample second
    Sample third


cdef double brent_search(Objective objective, const Line* line, double* f) noexcept nogil:
    """Return the lowest step tried, of which the first is about 1, and leave its point in `line.x`.

    `f` holds the value at the origin, and gets that of the point.
    """
    cdef Enclosure bracket = walk_downhill(objective, line, f[0])
    close_in(objective, line, &bracket)
    step_along(objective, line, bracket.best.t)
    f[0] = bracket.best.f
    return bracket.best.t


cdef Enclosure walk_downhill(Objective objective, const Line* line, double f) noexcept nogil:
    """Bracket a minimum. The best sample is at an end if f falls as far as a bound, or for ever."""
    scale(objective.n, -1, line.direction, line.x)
    cdef double least = -longest_step(objective, line.origin, line.x)
    cdef double most = longest_step(objective, line.origin, line.direction), t, leap
    cdef Sample trial = Sample(0, f)
    cdef Enclosure bracket
    bracket.left, bracket.right = -INFINITY, INFINITY
    bracket.best = bracket.second = bracket.third = trial
    t = max(1, SHORTEST_START * line.resolution)
    t = min(t, most) or max(-t, least)
    for _ in range(BRACKETINGS):
        if t == bracket.best.t or objective.halted():
            break
        trial = sample_along(objective, line, t)
        admit(&bracket, trial)
        if isfinite(bracket.right - bracket.left):
            break
        t = GOLDEN_RATIO * (bracket.best.t - bracket.second.t)
        leap = step_to_vertex(&bracket)
        if leap / t > 1:
            t *= min(leap / t, LONGEST_LEAP)
        t = clamp(bracket.best.t + t, least, most)
    if not isfinite(bracket.left):
        bracket.left = bracket.best.t
    if not isfinite(bracket.right):
        bracket.right = bracket.best.t
    return bracket


cdef void close_in(Objective objective, const Line* line, Enclosure* bracket) noexcept nogil:
    """Step to the vertex while such steps shrink fast, and otherwise to a golden section."""
    cdef double step, spacing, before, after, room
    cdef double last = bracket.right - bracket.left, earlier = 2 * last
    for _ in range(ITERATION_CAP):
        before, after = bracket.left - bracket.best.t, bracket.right - bracket.best.t
        room = after if after > -before else before
        spacing = least_spacing(objective, line, bracket)
        if fabs(room) <= 2 * spacing or objective.halted():
            return
        step = step_to_vertex(bracket)
        if bracket.second.t != bracket.third.t and not (before and after or step * room > 0):
            step = 0  # f seems to fall right up to this end, which a close neighbour confirms
        elif not (before < step < after and spacing < earlier > 2 * fabs(step)):
            step, last = GOLDEN * room, fabs(room)
        earlier, last = last, fabs(step)
        if not before + spacing < step < after - spacing:
            step = copysign(spacing, room)
        elif fabs(step) < spacing:
            step = copysign(spacing, step if min(-before, after) > 2 * spacing else room)
        admit(bracket, sample_along(objective, line, bracket.best.t + step))


cdef double least_spacing(
    Objective objective, const Line* line, const Enclosure* bracket
) noexcept nogil:
    """Samples need be no closer than was asked, nor so close that rounding hides f's curvature."""
    cdef double spacing = line.accuracy * fabs(bracket.best.t) + line.resolution
    cdef double tolerance = objective.tolerance(bracket.best.f), bend = bend_of(bracket)
    if bracket.second.t != bracket.third.t and bracket.third.f - bracket.best.f <= tolerance:
        return INFINITY
    return spacing + sqrt(tolerance / bend) if bend > 0 else spacing


cdef void admit(Enclosure* bracket, Sample trial) noexcept nogil:
    """Narrow the bracket by a new sample, and rank that among the lowest three."""
    cdef bint has_second = bracket.second.t != bracket.best.t
    cdef bint has_third = bracket.third.t != bracket.second.t
    if trial.f < bracket.best.f:
        bracket.best, trial = trial, bracket.best
    if trial.t < bracket.best.t:
        bracket.left = trial.t
    else:
        bracket.right = trial.t
    if not has_second:
        bracket.second = bracket.third = trial
    elif trial.f <= bracket.second.f:
        bracket.second, bracket.third = trial, bracket.second
    elif trial.f <= bracket.third.f or not has_third:
        bracket.third = trial


cdef inline double chord_slope(Sample a, Sample b) noexcept nogil:
    return (b.f - a.f) / (b.t - a.t)


cdef inline double bend_of(const Enclosure* bracket) noexcept nogil:
    """The second divided difference of the three samples, or NaN if they are not yet three."""
    return (
        chord_slope(bracket.best, bracket.third) - chord_slope(bracket.best, bracket.second)
    ) / (bracket.third.t - bracket.second.t)


cdef double step_to_vertex(const Enclosure* bracket) noexcept nogil:
    """From the best sample to the least point of the parabola through all three, or NaN."""
    cdef double bend = bend_of(bracket), gap = bracket.second.t - bracket.best.t
    if not 0 < bend < INFINITY:
        return NAN
    return (gap - chord_slope(bracket.best, bracket.second) / bend) / 2


cdef Sample sample_along(Objective objective, const Line* line, double t) noexcept nogil:
    step_along(objective, line, t)
    cdef double f = objective.value(line.x)
    return Sample(t, f if isfinite(f) else INFINITY)


cdef inline void step_along(Objective objective, const Line* line, double t) noexcept nogil:
    step_to(objective, line.origin, t, line.direction, line.x)
