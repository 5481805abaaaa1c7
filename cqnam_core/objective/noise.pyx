"""Measuring noise, after Moré and Wild, "Estimating computational noise" (2011).

Along a short enough line a smooth function is a parabola, so its third divided differences are
noise alone. The nodes are uneven, lest they fall in step with the grid of rounded numbers. They
are whole multiples of a step that x can take exactly, so that they add no rounding of their own.
"""

cdef enum:
    NODES = 7
    SAMPLES = 4  # third differences that the nodes give
    ATTEMPTS = 6

cdef double[NODES] NODE = [-41, -29, -13, 0, 15, 25, 38]

# The line's half-length, in the variables' scales. Its cube, the smooth part of a third
# difference, is below rounding; and it spans several steps of a float32.
cdef double SPACING = 1e-6
cdef double LEAST_SPACING = 1e-11  # relative to |x|: some 10⁴ representable numbers
cdef double RESPACING = 30  # the factor by which a line found too short or too long is changed
# Scatter above this share of the variation is no rounding: it is noise, or the line is too long.
cdef double SUSPECT = 1e-7


cdef void third_difference(int first, double* weights) noexcept nogil:
    """Weights over four nodes from `first` on that remove parabolas and keep a unit variance."""
    cdef int i, j
    for i in range(4):
        weights[i] = 1
        for j in range(4):
            if j != i:
                weights[i] /= NODE[first + i] - NODE[first + j]
    cdef double size = sqrt(dot(4, weights, weights))
    for i in range(4):
        weights[i] /= size


cdef class NoiseEstimator:
    """Measures the noise in the values or in the gradient near a point, in six calls or more."""

    def __cinit__(self, Py_ssize_t n, bint gradients=True):
        cdef Py_ssize_t width = n if gradients else 1
        self.arena = Arena()
        self.probe = self.arena.point(n)
        self.direction = self.arena.take(n)
        self.differences = self.arena.take(SAMPLES * width)
        self.trial_noise = self.arena.take(width)
        self.gradient_noise = self.arena.take(width)

    cdef void measure_values(
        self, Objective objective, const Point* point, const double* lengths
    ) noexcept nogil:
        """Set `objective.noise`, unless the user has stated the accuracy."""
        cdef double noise
        if objective.accuracy:
            return
        cdef double variation = self.measure(objective, point, lengths, False, &noise)
        # The rounding of the line's own larger values says nothing about the point.
        objective.noise = noise if noise > 2 * objective.precision() * variation else 0

    cdef void measure_gradient(
        self, Objective objective, const Point* point, const double* lengths
    ) noexcept nogil:
        """Set `gradient_noise`."""
        self.measure(objective, point, lengths, True, self.gradient_noise)

    cdef double measure(
        self, Objective objective, const Point* point, const double* lengths, bint gradient,
        double* out,
    ) noexcept nogil:
        """Find a line long enough to show the noise and short enough to show nothing else.

        Returns the variation along it.
        """
        cdef Py_ssize_t i, width = objective.n if gradient else 1
        cdef double spacing = 1, kept = NAN, variation = 0
        cdef bint lengthened = False
        cdef Scatter scatter
        self.random = 0
        for i in range(objective.n):
            self.direction[i] = away_from_zero(&self.random) * max(
                SPACING * lengths[i], LEAST_SPACING * fabs(point.x[i])
            )
            if objective.lower and fabs(self.direction[i]) > min(
                point.x[i] - objective.lower[i], objective.upper[i] - point.x[i]
            ):
                self.direction[i] = 0
        fill(width, 0, out)
        for _ in range(ATTEMPTS):
            scatter = self.sample(objective, point, lengths, gradient, spacing)
            if not scatter.usable:
                if lengthened or objective.halted():
                    break
                spacing /= RESPACING
            elif not scatter.varied:
                if spacing < 1:
                    break
                spacing, lengthened = spacing * RESPACING, True
            elif scatter.noise * RESPACING > kept:  # it did not shrink with the line: true noise
                break
            else:
                copy(width, self.trial_noise, out)
                variation = scatter.variation
                if lengthened or scatter.noise <= SUSPECT * scatter.variation:
                    break
                spacing, kept = spacing / RESPACING, scatter.noise
        return variation

    cdef Scatter sample(
        self, Objective objective, const Point* point, const double* lengths, bint gradient,
        double spacing,
    ) noexcept nogil:
        """Take the third differences along one line, and leave their size in `trial_noise`."""
        cdef Py_ssize_t i, width = objective.n if gradient else 1
        cdef double* change = self.probe.g
        cdef double[4] weights
        cdef double[NODES] sizes
        cdef double size
        cdef int node, first, changes = 0
        cdef Scatter scatter = Scatter(0, 0, False, False)
        fill(SAMPLES * width, 0, self.differences)
        for node in range(NODES):
            for i in range(objective.n):
                size = (point.x[i] - spacing * self.direction[i] / NODE[0]) - point.x[i]
                self.probe.x[i] = point.x[i] + NODE[node] * size
            self.probe.f = NAN
            if NODE[node] == 0:
                fill(width, 0, change)
            elif gradient:
                if not objective.gradient(&self.probe):
                    return scatter
                add(width, change, -1, point.g, change)
            else:
                change[0] = objective.value(self.probe.x) - point.f
                if not isfinite(change[0]):
                    return scatter
            for first in range(max(0, node - 3), min(node + 1, SAMPLES)):
                third_difference(first, weights)
                axpy(width, weights[node - first], change, self.differences + first * width)
            size = 0
            for i in range(width):
                size += fabs(change[i]) * (lengths[i] if gradient else 1)
            scatter.variation, sizes[node] = max(scatter.variation, size), size

        for node in range(1, NODES):  # a floor beside an edge has not varied, whatever its rounding
            changes += fabs(sizes[node] - sizes[node - 1]) > SUSPECT * scatter.variation

        for i in range(width):
            size = 0
            for first in range(SAMPLES):
                size = hypot(size, self.differences[i + first * width])
            self.trial_noise[i] = size / sqrt(SAMPLES)
            scatter.noise += self.trial_noise[i] * (lengths[i] if gradient else 1)
        scatter.usable, scatter.varied = True, changes >= NODES - 3
        return scatter
