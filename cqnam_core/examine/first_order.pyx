"""First-order tests of the point where a method has stopped. None depends on units.

Throughout, `lengths` holds a scale for each variable.
"""

# A gradient counts as zero if moving x by this share of its scale can change it by as much.
cdef double STATIONARY_RADIUS = 1e-8
cdef double COARSE_RADIUS = 1e-4  # the share over which curvature is measured in noisy values
cdef int PROBES = 3  # directions tried; in one alone an entry's change may cancel by chance
# A gradient is rough if a move this long, as a share of the scale, changes it by less than
# ROUGH_RATIO times what a tiny move does.
cdef double WIDE_RADIUS = 0.1
cdef double ROUGH_RATIO = 10
# Beside a kink, f's mean slope does not depend on the distance. It must stay within KINK_RATIO over
# KINK_DISTANCES distances, a decade apart, from KINK_RADIUS times the scale on.
cdef double KINK_RADIUS = 1e-6
cdef double KINK_RATIO = 8
cdef int KINK_DISTANCES = 5
cdef double KINK_SLOPE = 1e-6  # a gradient below this share of that slope, or of a jump, is zero
# Slopes are checked over this share of the scale. An error in the gradient that moves its zero by
# less, as differences of the user's own would, hides behind the curvature and is let pass.
cdef double SLOPE_RADIUS = 1e-5
cdef double SLOPE_SHARE = 0.01  # so is an error below this share of the slope


cdef inline double least_move(double x, double length, double radius) noexcept nogil:
    """A move of `radius` times the scale, and always one that rounding cannot swallow."""
    return radius * length + 64 * DBL_EPSILON * fabs(x)


cdef class FirstOrderTests:
    """Tells a stationary point from a stall, and names the cause of a stall."""

    cdef Objective objective
    cdef NoiseEstimator estimator
    cdef Point probe
    cdef double* work
    cdef uint64_t random
    cdef double ftol, xtol  # the accuracy that the user is content with, if any

    def __cinit__(self, Objective objective not None, Goal goal not None):
        self.objective, self.ftol, self.xtol = objective, goal.ftol, goal.xtol
        self.estimator = NoiseEstimator(objective.n, False)
        self.probe = self.estimator.probe
        self.work = self.estimator.arena.take(objective.n)

    cdef bint is_stationary(
        self, const Point* point, const double* lengths, Evidence* evidence
    ) noexcept nogil:
        """Whether the gradient is zero, to within what x, f and the gradient itself resolve.

        That rests on the gradient's variation, and so proves nothing where it `is_rough`.
        """
        if self.within_variation(point, lengths, False, evidence):
            return True
        self.estimator.measure_values(self.objective, point, lengths)
        return self.within_variation(point, lengths, False, evidence) or (
            self.objective.noise and self.within_variation(point, lengths, True, evidence)
        )

    cdef bint is_too_steep(
        self, const Point* point, const double* lengths, double first_value
    ) noexcept nogil:
        """Whether a tiny move changes f more than the whole run has, which belies the scales."""
        add(self.objective.n, point.x, STATIONARY_RADIUS, lengths, self.probe.x)
        self.objective.clip(self.probe.x)
        cdef double change = fabs(self.objective.value(self.probe.x) - point.f)
        return change > fabs(first_value) + fabs(point.f)

    cdef bint slopes_at_a_kink(self, const Point* point, const double* lengths) noexcept nogil:
        """Whether the gradient is not zero, and passes for noise only because it jumps here.

        The values tell the two apart. Their mean slope on the two sides grows with the distance
        at a smooth minimum, and falls with it in noise.
        """
        cdef Py_ssize_t i
        cdef double mean, slope = 0, t = 1, least = INFINITY, most = 0
        self.aim(point, lengths, KINK_RADIUS)
        for i in range(self.objective.n):
            slope += fabs(self.objective.free_slope(point, i) * self.work[i])
        # Rounding alone is allowed for, since the measured noise may be the kink itself.
        if not slope > self.objective.precision() * fabs(point.f):
            return False
        for _ in range(KINK_DISTANCES):
            mean = (fabs(self.rise(point, t)) + fabs(self.rise(point, -t))) / (2 * t)
            least, most, t = min(least, mean), max(most, mean), 10 * t
            if not (most < KINK_RATIO * least and slope > KINK_SLOPE * mean):
                return False
        return True

    cdef double rise(self, const Point* point, double t) noexcept nogil:
        add(self.objective.n, point.x, t, self.work, self.probe.x)
        return self.objective.value(self.probe.x) - point.f

    cdef void aim(self, const Point* point, const double* lengths, double radius) noexcept nogil:
        """Leave in `work` a random move of this share of the scales, which fits on both sides."""
        cdef Py_ssize_t i
        cdef double x, length, move
        self.random = 1
        for i in range(self.objective.n):
            x = point.x[i]
            # A variable that has hardly moved may have been held still by a wrong derivative.
            length = lengths[i] if lengths[i] > SLOPE_RADIUS * fabs(x) else 0.1 * fabs(x)
            move = away_from_zero(&self.random) * least_move(x, length, radius)
            self.work[i] = move if self.fits(i, x + move) and self.fits(i, x - move) else 0

    cdef bint is_rough(self, const Point* point, const double* lengths) noexcept nogil:
        """Whether the gradient jumps here, as at a kink. Its variation then proves nothing."""
        cdef double near = self.variation(point, lengths, 100 * STATIONARY_RADIUS, PROBES)
        cdef double radius = 1e4 * STATIONARY_RADIUS
        cdef double slope = 0
        cdef Py_ssize_t i
        for i in range(self.objective.n):
            slope += fabs(self.objective.free_slope(point, i)) * lengths[i]
        if not slope > KINK_SLOPE * near > 0:
            return False
        while radius <= 2 * WIDE_RADIUS:
            if not 0 < self.variation(point, lengths, radius, 1) < ROUGH_RATIO * near:
                return False
            radius *= 1e3
        return True

    cdef bint gradient_is_wrong(
        self, const Point* point, const double* lengths, Evidence* evidence
    ) noexcept nogil:
        """Whether the values contradict the gradient along some line. Two values suffice to pass.

        A true error in the slope shows at two step sizes, in proportion to them. Noise, kinks
        and the third derivative do not.
        """
        cdef double wide, narrow
        if self.objective.derived:
            return False
        self.aim(point, lengths, SLOPE_RADIUS)
        if not self.slope_mismatch(point, 1, evidence):
            return False
        self.estimator.measure_values(self.objective, point, lengths)
        narrow = self.slope_mismatch(point, 0.3, evidence)
        wide = self.slope_mismatch(point, 1, evidence)
        return fabs(narrow - wide) < 0.1 * fabs(wide)

    cdef bint within_variation(
        self, const Point* point, const double* lengths, bint coarsely, Evidence* evidence
    ) noexcept nogil:
        """Whether each entry of the gradient passes one of four tests.

        It is within its own change over a tiny move; or within its error; or the most that f can
        fall along that variable, with that curvature or with none, is lost in f's rounding.
        Values that were rounded stand still over a tiny move, so `coarsely` takes the curvature
        from a longer one, and leaves out the first test.
        """
        cdef Py_ssize_t i
        cdef double radius = COARSE_RADIUS if coarsely else STATIONARY_RADIUS
        radius = max(radius, min(self.xtol, WIDE_RADIUS))
        cdef double tolerance = self.objective.tolerance(point.f), worst = 1, allowed, curvature
        tolerance = max(tolerance, self.ftol * max(fabs(point.f), 1))
        self.variation(point, lengths, radius, PROBES)
        for i in range(self.objective.n):
            curvature = self.work[i] / least_move(point.x[i], lengths[i], radius)
            allowed = max(
                0 if coarsely else self.work[i], 4 * self.objective.gradient_error(i),
                sqrt(2 * tolerance) * sqrt(curvature),
                tolerance / max(lengths[i], fabs(point.x[i])),
            )
            if fabs(self.objective.free_slope(point, i)) > worst * allowed:
                worst = fabs(point.g[i]) / allowed
                evidence.variable, evidence.measured = i, fabs(point.g[i])
                evidence.expected = allowed
        return worst == 1

    cdef double variation(
        self, const Point* point, const double* lengths, double radius, int probes
    ) noexcept nogil:
        """Leave in `work` each entry's largest change over some moves; return their sum in f."""
        cdef Py_ssize_t i, n = self.objective.n
        cdef int probe
        cdef double move
        fill(n, 0, self.work)
        for probe in range(probes):
            self.random = probe // 2  # the first two moves are opposite, so one crosses any kink
            for i in range(n):
                move = away_from_zero(&self.random) * least_move(point.x[i], lengths[i], radius)
                self.probe.x[i] = point.x[i] + (-move if probe % 2 else move)
            self.objective.clip(self.probe.x)
            self.probe.f = NAN
            if self.objective.gradient(&self.probe):
                for i in range(n):
                    self.work[i] = max(self.work[i], fabs(self.probe.g[i] - point.g[i]))
        return dot(n, self.work, lengths)

    cdef bint fits(self, Py_ssize_t i, double value) noexcept nogil:
        return self.objective.clipped(i, value) == value

    cdef double slope_mismatch(
        self, const Point* point, double t, Evidence* evidence
    ) noexcept nogil:
        """The values' slope along `work`, over ±t, less the gradient's; 0 if they may agree."""
        cdef Py_ssize_t i, n = self.objective.n
        cdef double right = self.rise(point, t), left = self.rise(point, -t)
        cdef double seen = (right - left) / 2, claimed = t * dot(n, point.g, self.work)
        cdef double error = fabs(right + left) + self.objective.tolerance(point.f)
        for i in range(n):
            error += DBL_EPSILON * fabs(point.g[i] * point.x[i])
            error += t * fabs(self.work[i]) * self.objective.gradient_error(i)
        if not isfinite(seen) or fabs(seen - claimed) <= error + SLOPE_SHARE * fabs(claimed):
            return 0
        cdef double length = t * sqrt(dot(n, self.work, self.work))
        evidence.measured, evidence.expected = seen / length, claimed / length
        return (seen - claimed) / t
