"""Whether f is smooth at a point, from its values along one line.

The even part e(t) = f(x + tw) + f(x − tw) − 2 f(x) grows as t² where f is smooth and as t at a
kink. At a jump, and in noise, it does not grow.
"""

cdef double FIRST_RUNG = 1e-6  # of the scales; each further distance is ten times the last
cdef int RUNGS = 5
cdef int LOWER_RUNGS = 7  # below the first, which lead down to a few hundred roundings of x
# The growth of e from one distance to the next: at a kink, and where f is smooth.
cdef double[2] KINK_GROWTH = [5, 30]
cdef double[2] SMOOTH_GROWTH = [80, 125]
cdef double ONE_SIDED = 1e-3  # beside a wall, the change on the open side is below this share
# Noise is loud above this share of f, taken as at least the second share of its first value.
cdef double LOUD = 1e-6
cdef double DROWNING = 1e-3  # above this share of f, it may be the steps of a staircase
cdef double LEAST_SIZE = 1e-3


cdef Roughness probe_roughness(
    FirstOrderTests tests, const Point* point, const double* lengths, double first_value,
    double terms, bint heeds_noise, bint wary,
) noexcept nogil:
    """A smooth point takes four calls; or six if `wary`, since many kinks can mimic one parabola.

    `terms` is the size of what may cancel in f over the scales.
    """
    cdef Py_ssize_t i
    cdef double right, left, even, growth, room, last = 0, t = 1
    cdef double rounding = 8 * tests.objective.precision() * fabs(point.f)
    rounding += 100 * DBL_EPSILON * terms
    cdef int smooth = 0, kinks = 0, walls = 0
    heeds_noise &= tests.objective.derived
    if heeds_noise and tests.objective.accuracy >= LOUD:
        return NOISE
    tests.aim(point, lengths, FIRST_RUNG)
    for i in range(tests.objective.n):  # so that the line crosses whatever has stopped the descent
        if point.g[i] * tests.work[i] < 0:
            tests.work[i] = -tests.work[i]
        if tests.objective.lower:  # and so that the last rung stays within the bounds
            room = min(point.x[i] - tests.objective.lower[i], tests.objective.upper[i] - point.x[i])
            tests.work[i] = clamp(tests.work[i], -room / 10.0 ** RUNGS, room / 10.0 ** RUNGS)
    for rung in range(RUNGS):
        right, left = tests.rise(point, t), tests.rise(point, -t)
        if heeds_noise and not (rung or right or left) and has_few_digits(tests, point):
            return NOISE
        even, t = fabs(right + left), 10 * t
        if isnan(even):
            if rung < 3:
                return SMOOTH if is_narrow_bend(tests, point) else WALL
            break
        growth = even / last if last else NAN
        smooth = smooth + 1 if SMOOTH_GROWTH[0] < growth < SMOOTH_GROWTH[1] else 0
        if smooth > wary:
            return SMOOTH
        kinks = kinks + 1 if KINK_GROWTH[0] < growth < KINK_GROWTH[1] else 0
        walls += growth <= KINK_GROWTH[0] and (
            0 < min(fabs(right), fabs(left)) < ONE_SIDED * max(right, left)
        )
        if kinks > 1 or walls:
            return SMOOTH if is_narrow_bend(tests, point) else WALL if walls else KINK
        last = even if even > rounding else 0
    if not heeds_noise:
        return SMOOTH
    tests.estimator.measure_values(tests.objective, point, lengths)
    return NOISE if tests.objective.noise > LOUD * max(
        fabs(point.f), LEAST_SIZE * fabs(first_value)
    ) else SMOOTH


cdef bint is_narrow_bend(FirstOrderTests tests, const Point* point) noexcept nogil:
    """Whether what looks rough is, from nearer by, a smooth minimum along the line."""
    cdef double right, left, even, last = NAN, t = 1
    cdef int smooth = 0
    for _ in range(LOWER_RUNGS + 1):
        right, left = tests.rise(point, t), tests.rise(point, -t)
        even, t = right + left, t / 10
        if even <= tests.objective.tolerance(point.f) or last > SMOOTH_GROWTH[1] * even:
            return False
        smooth = smooth + 1 if last > SMOOTH_GROWTH[0] * even else 0
        if smooth > 1:
            return fabs(right - left) < SMOOTH_GROWTH[1] ** 2 * even
        last = even
    return False


cdef bint has_few_digits(FirstOrderTests tests, const Point* point) noexcept nogil:
    """Where f stands still over the first rung: whether its first change is a loud one."""
    cdef double change = 0, t = 1
    while not change and t * FIRST_RUNG < 1:
        t *= 10
        change = fabs(tests.rise(point, t))
    if not INFINITY > change > LOUD * fabs(point.f) > 0:
        return False
    tests.objective.noise = min(change, DROWNING * fabs(point.f)) / 3
    return True
