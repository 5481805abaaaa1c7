"""The finish of a least-squares problem whose residuals have few digits.

The cost's Hessian has half as many, so the rank is read from the Jacobian. Along a direction in
which that is doubtful, a long central difference takes its place. A redundancy may be curved, but
what that adds to the difference lies, up to fourth order, in the range of the other directions.
A second difference, half as long, shows the error of the first outside that range.
"""

cdef double LONGEST_PROBE = 0.25  # in the variables' units
cdef double DOUBTFUL = 30  # a singular value within this many of its errors is measured again
cdef double SAFE_ERRORS = 3  # a singular value counts above this many such errors,
cdef double SAFE_BIASES = 2  # and this many times the model's bias
cdef double STIFF_PROBE = 3  # standard errors, over which a well-known direction is probed
cdef int NOISY_ITERATIONS = 12
cdef int NOISY_BACKTRACKS = 8


@cython.final
cdef class NoisyFit:
    cdef SumOfSquares objective
    cdef SingularValues model
    cdef Arena arena
    cdef Py_ssize_t rank, free
    cdef double floor  # under the singular values that count, with the variables in their units
    cdef double slope_error  # that the Jacobian's errors put into a step, over the scatter
    cdef double* move
    cdef double* change
    cdef double* shorter
    cdef double* errors  # of the Jacobian, along each singular direction
    cdef Point probe
    cdef Point lowest  # of the probes

    def __cinit__(self, SingularValues model not None):
        self.objective, self.model, self.arena = model.objective, model, Arena()
        self.move, self.change = self.arena.take(model.n), self.arena.take(model.m)
        self.shorter, self.errors = self.arena.take(model.m), self.arena.take(model.n)
        self.probe, self.lowest = self.arena.point(model.n), self.arena.point(model.n)

    cdef object split(self):
        """As `View.split`."""
        cdef Py_ssize_t n = self.model.n, flat = self.free - self.rank
        units = new_vector(n, self.model.units)
        soft = new_matrix(n, n - self.rank, self.model.directions + self.rank * n)
        basis = np.linalg.svd(soft * (units > 0)[:, None], full_matrices=False)[0][:, :flat]
        return self.rank, np.asfortranarray(basis), np.where(units > 0, units, 1), flat

    cdef Outcome run(self, Point* point) noexcept nogil:
        """Take Gauss–Newton steps in the Jacobian's range, until they are lost in the noise."""
        cdef double before = INFINITY
        for _ in range(NOISY_ITERATIONS):
            if not self.find_rank(point):
                return SKIPPED
            if self.lowest.f < point.f - self.hidden_change(point):
                return LOWER if self.go_to(&self.lowest, point) else SKIPPED
            if self.free and not self.rank:  # a plateau, for all that the residuals show
                return SKIPPED
            if before - point.f <= self.objective.tolerance(point.f):
                return SOLVED
            before = point.f
            if not self.try_steps(point):
                return SOLVED if isfinite(self.probe.f) else SKIPPED
            if not self.go_to(&self.probe, point):
                return SKIPPED
        return UNSETTLED

    cdef bint go_to(self, Point* better, Point* point) noexcept nogil:
        if not self.objective.gradient(better):
            return False
        copy_point(self.model.n, better, point)
        return True

    cdef double hidden_change(self, const Point* point) noexcept nogil:
        """The change in f that the model's noise and bias can make over a long probe."""
        return self.objective.tolerance(point.f) + LONGEST_PROBE * self.objective.bias * (
            norm(self.model.m, self.objective.influence)
        )

    # The rank.

    cdef bint find_rank(self, Point* point) noexcept nogil:
        """Decompose the Jacobian, and count its singular values above the floor.

        The others give no step, unless more of the residuals lies along one than chance explains.
        """
        cdef Py_ssize_t i, m = self.model.m
        if not (self.objective.gradient(point) and self.choose_units(point)):
            return False
        self.probe_directions(point)
        if not self.decompose():
            return False
        cdef double chance = SAFE_ERRORS * max(
            norm(m, self.model.residuals) / sqrt(m),
            self.objective.irregularity() + self.objective.bias,
        )
        copy(m, self.model.residuals, self.change)
        self.model.express(self.change)
        self.rank = 0
        for i in range(self.model.k):
            if self.model.values[i] > self.floor:
                self.rank += 1
            elif fabs(self.model.coordinates[i]) <= chance:
                self.model.values[i] = 0
        return True

    cdef bint choose_units(self, const Point* point) noexcept nogil:
        """Decompose the Jacobian in the variables that no bound holds."""
        cdef Py_ssize_t j
        cdef bint held
        self.free = 0
        for j in range(self.model.n):
            held = self.objective.lower and (
                self.objective.is_fixed(j) or self.objective.free_slope(point, j) != point.g[j]
            )
            self.model.units[j] = 0 if held else self.objective.model_error.unit(j)
            self.free += self.model.units[j] > 0
        return self.decompose()

    cdef bint decompose(self) noexcept nogil:
        self.model.linearise()
        fill(self.model.n, 0, self.model.errors)  # so that no singular value is dropped
        return self.model.rescale()

    cdef void probe_directions(self, const Point* point) noexcept nogil:
        """Probe both ways along each singular direction. Set `floor` and `slope_error`."""
        cdef Py_ssize_t i, m = self.model.m, n = self.model.n
        cdef double noise = self.objective.irregularity(), bias = SAFE_BIASES * self.objective.bias
        cdef double far = min(2 * pow(noise / self.objective.model_error.scale, 0.2), LONGEST_PROBE)
        cdef double stiff = STIFF_PROBE * max(sqrt(2 * fabs(point.f) / m), SIGNIFICANT * noise)
        cdef double value, error, least = INFINITY
        self.lowest.f, self.floor, self.slope_error = INFINITY, bias, 0
        for i in range(self.free):
            self.errors[i] = self.error_along(self.model.directions + i * n)
        for i in range(self.free):
            value, error = self.model.values[i], self.errors[i]
            if value > DOUBTFUL * error + bias:
                self.difference(point, i, min(stiff / value, far), self.change)
            else:
                error = self.remeasure(point, i, far)
            if value <= SAFE_ERRORS * self.errors[i] + 2 * bias:
                self.floor = max(self.floor, SAFE_ERRORS * error + bias)
            if value > SAFE_ERRORS * error + bias:
                self.slope_error = hypot(self.slope_error, error / value)
            least = min(least, error)
        if self.free:
            self.floor = max(self.floor, SAFE_ERRORS * least)

    cdef double error_along(self, const double* v) noexcept nogil:
        cdef Py_ssize_t j
        for j in range(self.model.n):
            self.move[j] = v[j] * self.model.units[j] * self.objective.column_noise(j)
        return norm(self.model.n, self.move) * (  # the columns' errors take all of a bias for noise
            self.objective.irregularity() / norm(self.model.m, self.objective.evaluator.errors)
            if self.objective.accuracy else 1
        )

    cdef double remeasure(self, const Point* point, Py_ssize_t i, double length) noexcept nogil:
        """Take a long difference along direction i, and adopt it if better. Give the error."""
        cdef Py_ssize_t k, m = self.model.m
        length = self.difference(point, i, length, self.change)
        if not (length and self.objective.derived):
            return self.errors[i]
        if not self.difference(point, i, length / 2, self.shorter):
            return self.errors[i]
        axpy(m, -1, self.change, self.shorter)
        self.model.weigh(self.shorter)
        cdef double square = dot(m, self.shorter, self.shorter), tilt = 0
        self.model.express(self.shorter)
        for k in range(i):
            if self.model.values[k] > SAFE_ERRORS * self.errors[k]:
                square -= self.model.coordinates[k] ** 2
                tilt = hypot(tilt, self.errors[k] / self.model.values[k])
        # The shorter difference has twice the noise. The others' errors have tilted this direction.
        cdef double error = hypot(sqrt(max(square, 0) / 5), tilt * self.errors[i])
        if error >= self.errors[i]:
            return self.errors[i]
        self.adopt_difference(self.model.directions + i * self.model.n)
        return error

    cdef double difference(
        self, const Point* point, Py_ssize_t i, double length, double* out
    ) noexcept nogil:
        """The central difference along direction i. Return the length that it took, or 0."""
        cdef Py_ssize_t j, m = self.model.m, n = self.model.n
        cdef const Sample* sample
        cdef double side
        multiply(n, self.model.directions + i * n, self.model.units, self.move)
        for j in range(n if self.objective.lower else 0):
            if self.move[j]:
                length = min(length, min(
                    point.x[j] - self.objective.lower[j], self.objective.upper[j] - point.x[j]
                ) / fabs(self.move[j]))
        fill(m, 0, out)
        for side in (length, -length):
            add(n, point.x, side, self.move, self.probe.x)
            self.objective.clip(self.probe.x)
            sample = self.objective.sample(self.probe.x)
            if not (length and sample and isfinite(sample.f)):
                return 0
            axpy(m, 0.5 / side, sample.r, out)
            if sample.f < self.lowest.f:
                copy(n, self.probe.x, self.lowest.x)
                self.lowest.f = sample.f
        return length

    cdef void adopt_difference(self, const double* v) noexcept nogil:
        """Broyden's update, which makes J `move` = `change` and leaves the other directions."""
        cdef Py_ssize_t j, m = self.model.m
        for j in range(self.model.n):
            axpy(m, -self.move[j], self.objective.jacobian.column(j).values, self.change)
        for j in range(self.model.n):
            if self.model.units[j]:
                axpy(
                    m, v[j] / self.model.units[j], self.change,
                    self.objective.jacobian.column(j).values,
                )

    # The step.

    cdef bint try_steps(self, const Point* point) noexcept nogil:
        """Shorten the step until f falls, at `probe`, or until no fall could be seen."""
        cdef Py_ssize_t m = self.model.m, n = self.model.n
        cdef double radius = 1, predicted
        cdef double unseen = (
            self.objective.irregularity() * sqrt(self.rank)
            + self.slope_error * norm(m, self.model.residuals)
        ) / sqrt(m)
        for _ in range(NOISY_BACKTRACKS):
            copy(m, self.model.residuals, self.change)
            self.model.step(self.change, radius, self.move)
            add(n, point.x, 1, self.move, self.probe.x)
            self.objective.clip(self.probe.x)
            self.objective.jacobian.apply(self.move, self.change)
            self.model.weigh(self.change)
            predicted = -dot(m, self.model.residuals, self.change) - (
                dot(m, self.change, self.change) / 2
            )
            self.probe.f = point.f
            if not self.model.damped and sqrt(2 * fabs(predicted)) <= unseen:
                return False
            self.probe.f = self.objective.value(self.probe.x)
            if self.probe.f < point.f:
                return True
            if predicted <= self.objective.tolerance(point.f):
                return False
            radius = self.model.length(self.move) / 4
        self.probe.f = NAN
        return False
