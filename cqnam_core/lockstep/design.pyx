"""What the fits of a block have in common."""

cdef double ROUNDING = 16 * DBL_EPSILON  # the relative error of a formula of several operations

cdef enum:
    SKETCHES = 2  # probes that estimate all of the residuals' curvature at once


@cython.final
cdef class Design:
    """n parameters within bounds, and m data points.

    `accuracy` is that of the model's values, or 0 for rounding. No fit is settled unless its
    Jacobian, with columns of length 1, has singular values above `least_singular_value`.

    Two vectors of flags say what the model seems to be like, which spares differences: that these
    parameters' columns are `constant`, and that it is a sum of terms, each `proportional` to one of
    those.
    """

    cdef Arena arena
    cdef Py_ssize_t n, m
    cdef Py_ssize_t padded  # m, as the length of a column
    cdef double* lower
    cdef double* upper
    cdef double* movable  # 1 for each parameter, or 0 if its bounds are equal
    cdef Py_ssize_t rank  # the movable parameters
    cdef double precision, least_singular_value
    cdef double step_floor  # in a difference, the least ratio of the change to its error
    cdef bint absolute_sigma
    cdef bint exact  # whether the Jacobian is given, and not by differences
    cdef double* constant
    cdef double* proportional
    cdef Py_ssize_t amplitude  # a proportional parameter whose column varies; or −1
    cdef bint has_structure  # whether any of that spares a difference
    cdef double* oblique  # a direction that no symmetry of a model is likely to keep
    cdef double* signs  # of each sketch
    cdef double* zeros
    # Room that a fit may use until it next waits for the model.
    cdef double* column
    cdef double* vector
    cdef double* matrix
    cdef double* factor

    def __cinit__(
        self, Py_ssize_t m, lower, upper, double accuracy, double least_singular_value,
        bint absolute_sigma, constant, proportional,
    ):
        cdef Py_ssize_t j, n = len(lower)
        cdef uint64_t seed = 0
        cdef Arena arena = Arena()
        self.arena, self.n, self.m, self.padded = arena, n, m, (m + LANES - 1) // LANES * LANES
        self.precision, self.least_singular_value = max(accuracy, ROUNDING), least_singular_value
        self.step_floor, self.absolute_sigma = self.precision ** -0.375, absolute_sigma
        self.lower, self.upper, self.movable = arena.take(n), arena.take(n), arena.take(n)
        self.oblique, self.signs = arena.take(n), arena.take(SKETCHES * n)
        self.constant, self.proportional, self.amplitude = arena.take(n), arena.take(n), -1
        self.zeros, self.column = arena.zeros(m), arena.zeros(self.padded)
        self.vector, self.matrix, self.factor = arena.take(n), arena.take(n * n), arena.take(n * n)
        for j in range(n):
            self.lower[j], self.upper[j], self.movable[j] = lower[j], upper[j], lower[j] < upper[j]
            self.rank += self.lower[j] < self.upper[j]
            self.constant[j], self.proportional[j] = bool(constant[j]), bool(proportional[j])
            if proportional[j] and not constant[j]:
                self.amplitude = j
            self.has_structure |= self.constant[j] + self.proportional[j] > 0
            self.oblique[j] = away_from_zero(&seed) / sqrt(n)
            self.signs[j] = copysign(1, away_from_zero(&seed))
            self.signs[n + j] = self.signs[j] if j % 2 else -self.signs[j]

    cdef inline bint allows(self, Py_ssize_t j, double value) noexcept nogil:
        return self.lower[j] <= value <= self.upper[j]

    cdef inline double clipped(self, Py_ssize_t j, double value) noexcept nogil:
        return clamp(value, self.lower[j], self.upper[j])
