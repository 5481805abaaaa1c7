"""Line searches for the strong and the approximate Wolfe conditions.

The search keeps a bracket and picks its trials by the cases of Moré and Thuente (1994), but does
not pay for a gradient where the value alone rules a trial out. Near a minimum values agree to
rounding long before slopes do. Hager and Zhang's approximate conditions (2005) then replace the
test of decrease by its equivalent on a parabola, f′(t) ≤ (2c₁ − 1) f′(0).
"""

cdef enum:
    TRIALS = 40
    EXTRAPOLATIONS = 8  # they reach 10³⁶ times the first trial, and that step is then taken
    APPROACHES = 8  # trials that still slope down before a rise; any decrease then suffices

cdef double BRACKET_MARGIN = 0.1  # of the bracket: trials keep this far from its ends
cdef double DEEPEST_CUT = 1e-4  # the least share of the bracket, if two values above it give a fit


# Trials go by address. Copying one into a call makes wide loads, which stall on its fresh entries.
cdef struct Trial:
    double t
    double f  # NaN where f or its gradient is not finite
    double slope  # NaN where it was not needed


cdef bint wolfe_search(
    Objective objective, const Wolfe* rule, const double* direction, Step* step
) noexcept nogil:
    """Search from `step.start`, where the slope is `step.start_slope` < 0, trying `step.length`.

    Fills the rest of the step, and returns whether it found a lower point. That point meets the
    conditions unless the trials ran out, f stopped being finite, or a bound was met.
    """
    cdef double f0 = step.start.f, slope0 = step.start_slope, t = step.length, reach = 1
    cdef double tolerance = objective.tolerance(f0) if rule.approximate else 0
    cdef Trial low = Trial(0, f0, slope0), high = Trial(INFINITY, NAN, NAN), trial, previous
    cdef int extrapolations = 0, approaches = 0, cuts = 0
    cdef bint lower, tied
    cdef double longest = longest_step(objective, step.start.x, direction)
    for _ in range(TRIALS):
        t = min(t, longest)
        step_to(objective, step.start.x, t, direction, step.end.x)
        if high.t < INFINITY and equal(objective.n, step.end.x, step.start.x):
            break
        step.end.f = objective.value(step.end.x)
        trial = Trial(t, step.end.f, NAN)
        lower = trial.f <= f0 + rule.decrease * t * slope0
        tied = rule.approximate and fabs(trial.f - f0) <= tolerance
        if (lower or tied) and trial.f <= low.f + tolerance:
            trial.slope = objective.slope_at_last(step.end, direction)
            if not isfinite(trial.slope):
                trial = Trial(t, NAN, NAN)

        if fabs(trial.slope) <= -rule.curvature * slope0 and (
            lower or trial.slope <= (2 * rule.decrease - 1) * slope0
        ):
            return accept(step, trial)
        if objective.halted():
            return False
        if t == longest and trial.slope < 0:
            return accept(step, trial)
        if not trial.slope < 0:
            previous, high, cuts = high, trial, cuts + 1
            t = interpolate(&low, &high, &previous, tolerance, cuts)
        elif high.t < INFINITY:
            low, cuts, approaches = trial, 0, approaches + isnan(high.slope)
            if isnan(high.f) or approaches == APPROACHES:
                break
            if approaches > 1 and objective.resolution:  # forward differences contradict the values
                return False
            t = interpolate(&low, &high, &high, tolerance, 0)
        else:
            previous, low, extrapolations = low, trial, extrapolations + 1
            if extrapolations > EXTRAPOLATIONS:
                break
            reach *= 10
            t = extrapolate(&previous, &low, tolerance, reach)
        if not low.t < t < high.t:
            break

    if not low.f < f0 - tolerance:
        return False
    step_to(objective, step.start.x, low.t, direction, step.end.x)
    return objective.evaluate(step.end) and accept(step, low)


cdef double longest_step(
    Objective objective, const double* x, const double* direction
) noexcept nogil:
    cdef Py_ssize_t i
    cdef double longest = INFINITY
    for i in range(objective.n if objective.lower else 0):
        if direction[i]:
            longest = min(longest, (bound_ahead(objective, i, direction[i]) - x[i]) / direction[i])
    return longest


cdef inline double bound_ahead(Objective objective, Py_ssize_t i, double move) noexcept nogil:
    return objective.upper[i] if move > 0 else objective.lower[i]


cdef inline void step_to(
    Objective objective, const double* x, double t, const double* direction, double* out
) noexcept nogil:
    """out = x + t direction. A variable beyond its bound, or within rounding of it, lands on it."""
    cdef Py_ssize_t i
    cdef double bound
    add(objective.n, x, t, direction, out)
    if not (objective.lower and t):
        return
    for i in range(objective.n):
        bound = bound_ahead(objective, i, direction[i] if t > 0 else -direction[i])
        if direction[i] and fabs(t * direction[i]) >= (1 - 4 * DBL_EPSILON) * fabs(bound - x[i]):
            out[i] = bound
    objective.clip(out)


cdef inline bint accept(Step* step, Trial trial) noexcept nogil:
    step.length, step.end_slope, step.stretch = trial.t, trial.slope, 1
    return True


cdef double cubic_minimiser(const Trial* a, const Trial* b) noexcept nogil:
    """The minimiser of the cubic through two values and slopes, or NaN if it has none."""
    cdef double theta = 3 * (a.f - b.f) / (b.t - a.t) + a.slope + b.slope
    cdef double size = max(fabs(theta), fabs(a.slope), fabs(b.slope))
    cdef double root = sqrt((theta / size) ** 2 - (a.slope / size) * (b.slope / size))
    root = copysign(size * root, b.t - a.t)
    return b.t - (b.t - a.t) * (b.slope + root - theta) / (b.slope - a.slope + 2 * root)


cdef inline double secant_root(const Trial* a, const Trial* b) noexcept nogil:
    return b.t + (b.t - a.t) * b.slope / (a.slope - b.slope)


cdef inline bint values_differ(const Trial* a, const Trial* b, double tolerance) noexcept nogil:
    """Whether the two values differ by enough to shape a cubic."""
    return fabs(a.f - b.f) > 10 * tolerance


cdef double extrapolate(
    const Trial* a, const Trial* b, double tolerance, double reach
) noexcept nogil:
    """The next trial beyond b, where f still falls: from 2 to `reach` times as far, or more."""
    if not b.slope > a.slope:
        return reach * b.t
    cdef double t = cubic_minimiser(a, b) if values_differ(a, b, tolerance) else NAN
    return clamp(t if t > b.t else secant_root(a, b), 2 * b.t, 10 * reach * b.t)


cdef double interpolate(
    const Trial* low, const Trial* high, const Trial* previous, double tolerance, int cuts
) noexcept nogil:
    """The next trial inside the bracket. `previous` is what `high` was `cuts` failures ago."""
    cdef double width = high.t - low.t, share, least = BRACKET_MARGIN, most = 1 - BRACKET_MARGIN
    cdef double excess = high.f - low.f - low.slope * width, order = 2, wider
    if isfinite(high.slope):
        share = cubic_minimiser(low, high) if values_differ(low, high, tolerance) else NAN
        share = ((share if isfinite(share) else secant_root(low, high)) - low.t) / width
    elif isfinite(high.f):  # fit low.f + low.slope t + c tᵖ
        if cuts > 1 and isfinite(previous.f):
            wider = previous.t - low.t
            order = log((previous.f - low.f - low.slope * wider) / excess) / log(wider / width)
            order, least = clamp(order, 2, 20), DEEPEST_CUT
        share = -low.slope * width / (order * excess)
        share = share if order == 2 else pow(share, 1 / (order - 1))
        most = 0.5 if cuts < 4 else BRACKET_MARGIN
    else:
        share = least = pow(0.5, min(max(cuts, 1), 12))
    if 0 < low.t < BRACKET_MARGIN * BRACKET_MARGIN * high.t:
        least = sqrt(low.t / high.t)  # a bracket of many decades is halved in its logarithm
    return low.t + width * clamp(share, least, most)
