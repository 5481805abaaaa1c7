"""One fit's residuals and Jacobian at its iterate, and the covariance that they give.

A *length* is that of a change in the weighted residuals. So a step whose length is the `scatter`
moves no parameter by more than its standard error.
"""

cdef double STEP_GROWTH = 1000  # of a difference's step; a column that was zero says no more
cdef double LEAST_STEP = 4 * DBL_EPSILON  # of its parameter
cdef double SPARED_ERROR = 1e-5  # the most, relatively, in a column that is not differenced anew
cdef double JACOBIAN_ERROR = 3e-3  # the most along any direction, and so in a standard error


cdef class Linearisation:
    cdef Design design
    cdef Py_ssize_t n
    cdef const double* y
    cdef const double* weights
    cdef Py_ssize_t freedom  # the points that count, less the movable parameters

    cdef double* x
    cdef double* point  # where the fit wants the model's values next
    cdef double* values  # at x
    cdef double* residuals
    cdef double chi2
    cdef double scatter  # of a residual; at most 1 if the weights are absolute

    cdef double* jacobian  # at x, or at an earlier iterate
    cdef double* gram  # JᵀJ
    cdef double* gradient  # Jᵀr
    cdef double* norms  # of the columns
    cdef double* errors  # the norms of what rounding has put into them
    cdef double* steps  # of their differences
    cdef double size  # of the weighted values
    cdef double noise  # the length of their error, with what the rounding of x adds
    cdef double* inverse  # of JᵀJ

    def __cinit__(self, Design design not None):
        cdef Py_ssize_t n = design.n
        cdef Arena arena = design.arena
        self.design, self.n = design, n
        self.x, self.point, self.gradient = arena.take(n), arena.take(n), arena.take(n)
        self.norms, self.errors, self.steps = arena.zeros(n), arena.zeros(n), arena.take(n)
        self.gram, self.inverse = arena.zeros(n * n), arena.take(n * n)
        self.values, self.residuals = arena.take(design.m), arena.zeros(design.padded)
        self.jacobian = arena.zeros(n * design.padded)

    @cython.final
    cdef bint load(self, const double* y, const double* weights) noexcept nogil:
        """Take up a row of data. Returns whether it leaves a degree of freedom."""
        cdef Py_ssize_t i, points = 0
        for i in range(self.design.m):
            points += weights[i] != 0
        self.y, self.weights, self.freedom = y, weights, points - self.design.rank
        return self.freedom > 0

    @cython.final
    cdef bint start_at(self, const double* x) noexcept nogil:
        """Returns whether x is within the bounds."""
        cdef Py_ssize_t j
        for j in range(self.n):
            if not (isfinite(x[j]) and self.design.allows(j, x[j])):
                return False
            self.x[j] = self.point[j] = x[j]
            self.steps[j] = sqrt(self.design.precision) * (fabs(x[j]) if x[j] else 1.0)
        return True

    @cython.final
    cdef inline double subtract(self, const double* a, const double* b, double* out) noexcept nogil:
        """out = a − b, weighted. Returns its sum of squares."""
        return weighted_difference(self.design.m, a, b, self.weights, 1, out)

    @cython.final
    cdef double misfit(self, const double* values) noexcept nogil:
        """The χ² at `point`. The residuals there stay in the design's column."""
        return self.subtract(values, self.y, self.design.column)

    @cython.final
    cdef void move(self, const double* values, double chi2) noexcept nogil:
        """Make `point` the iterate, just after its `misfit`."""
        copy(self.n, self.point, self.x)
        copy(self.design.m, values, self.values)
        copy(self.design.padded, self.design.column, self.residuals)
        self.chi2, self.scatter = chi2, sqrt(chi2 / self.freedom)
        if self.design.absolute_sigma:
            self.scatter = min(self.scatter, 1)

    @cython.final
    cdef void aim_difference(self, Py_ssize_t j) noexcept nogil:
        """Step along parameter j: forwards, or else towards the bound that leaves more room."""
        cdef double x = self.x[j], step = max(self.steps[j], LEAST_STEP * fabs(x))
        if self.design.upper[j] - x < min(step, x - self.design.lower[j]):
            step = -step
        copy(self.n, self.x, self.point)
        self.point[j] = self.design.clipped(j, x + step)

    @cython.final
    cdef void take_difference(self, Py_ssize_t j, const double* values) noexcept nogil:
        cdef double step = self.point[j] - self.x[j]
        self.steps[j] = fabs(step)
        self.set_column(j, values, self.values, 1 / step)
        self.errors[j] = self.design.precision * self.size / fabs(step)

    @cython.final
    cdef void set_column(
        self, Py_ssize_t j, const double* a, const double* b, double factor
    ) noexcept nogil:
        """To (a − b) factor, weighted."""
        self.gram[j * self.n + j] = weighted_difference(
            self.design.m, a, b, self.weights, factor, self.jacobian + j * self.design.padded
        )

    @cython.final
    cdef bint deduce_amplitude(self) noexcept nogil:
        """Find its column from the others, by f = Σ xⱼ Jⱼ. Returns whether that is accurate."""
        cdef Py_ssize_t j, a = self.design.amplitude, m = self.design.padded
        cdef double* column = self.jacobian + a * m
        cdef double* shares = self.design.vector
        self.errors[a] = self.design.precision * self.size / fabs(self.x[a])
        for j in range(self.n):
            shares[j] = self.x[j] / self.x[a] if self.design.proportional[j] and j != a else 0
            if shares[j]:
                self.errors[a] += fabs(shares[j]) * self.errors[j]
        self.set_column(a, self.values, self.design.zeros, 1 / self.x[a])
        subtract_columns(m, self.n, self.jacobian, shares, column)
        column_products(m, 1, column, column, self.gram + a * self.n + a)
        return self.is_accurate(a)

    @cython.final
    cdef inline bint is_accurate(self, Py_ssize_t j) noexcept nogil:
        return self.errors[j] ** 2 < SPARED_ERROR ** 2 * self.gram[j * self.n + j]

    @cython.final
    cdef void measure_size(self) noexcept nogil:
        self.size = sqrt(self.subtract(self.values, self.design.zeros, self.design.column))

    @cython.final
    cdef bint linearise(self) noexcept nogil:
        """Form the normal equations, once the columns are in. Returns whether they are finite."""
        cdef Py_ssize_t j, n = self.n, m = self.design.padded
        cdef double terms = self.size
        for j in range(n):
            column_products(m, j, self.jacobian, self.jacobian + j * m, self.gram + j * n)
            self.norms[j] = sqrt(self.gram[j * n + j])
            terms += fabs(self.x[j]) * self.norms[j]
        self.noise = self.design.precision * terms
        self.update_gradient()
        return isfinite(terms)

    @cython.final
    cdef void update_gradient(self) noexcept nogil:
        column_products(self.design.padded, self.n, self.jacobian, self.residuals, self.gradient)

    @cython.final
    cdef void choose_steps(self) noexcept nogil:
        """Balance each difference's rounding against its truncation, by the last columns.

        A column is taken to bend over its parameter's own size, or over the change that would
        double the values, if that is less.
        """
        cdef Py_ssize_t j
        cdef double reach, resolution, step
        for j in range(self.n):
            step = STEP_GROWTH * self.steps[j]
            if self.norms[j] and self.size:
                reach = self.size / self.norms[j]
                resolution = self.design.precision * reach
                step = min(step, max(
                    sqrt(resolution * min(fabs(self.x[j]), reach)),
                    self.design.step_floor * resolution,
                ))
            self.steps[j] = step

    @cython.final
    cdef bint has_full_rank(self) noexcept nogil:
        """Set `inverse`, if the columns are clearly independent beside their errors.

        The traces that are tested bound the norms of the inverse, as scaled by either.
        """
        cdef Py_ssize_t j, n = self.n
        cdef double variance, by_norms = 0, by_errors = 0
        if not factorise(n, self.gram, 0, self.design.movable, self.design.factor):
            return False
        invert(n, self.design.factor, self.design.matrix, self.inverse)
        for j in range(n):
            variance = self.inverse[j * n + j]
            by_norms += variance * self.gram[j * n + j]
            by_errors += variance * self.errors[j] ** 2
        return (
            by_norms * self.design.least_singular_value ** 2 < 1 and by_errors < JACOBIAN_ERROR ** 2
        )
