"""Central differences of residuals, along directions that are conjugate under JᵀJ.

They cost as much as differences along the axes, and have the same noise. But JᵀJ is close to I in
their basis, where the second differences therefore show how much of the Hessian it lacks.
"""

# The greatest relative error of a derivative J b. Where the residuals are noisier or J is worse
# conditioned, differences along the axes serve better, since they go on to higher orders.
cdef double CONJUGATE_ERROR = 1e-8
cdef double CENTRAL_GAIN = sqrt(0.5)  # by which the first and the second difference
cdef double SECOND_GAIN = sqrt(6)  # multiply the residuals' errors


@cython.final
cdef class ConjugateDifferences:
    """Fills a dense Jacobian in 2n calls, once for each call of `aim`."""

    def __cinit__(self, VectorEvaluator evaluator not None, DenseJacobian jacobian not None):
        cdef Py_ssize_t n = evaluator.n
        self.evaluator, self.jacobian, self.m, self.n = evaluator, jacobian, evaluator.m, n
        self.arena = Arena()
        self.basis, self.gram = self.arena.take(n * n), self.arena.take(n * n)
        self.steps, self.bends = self.arena.take(n), self.arena.take(n)
        self.truncations, self.slope_errors = self.arena.take(n), self.arena.take(n)
        self.last_step, self.secant = self.arena.take(n), self.arena.take(n)
        self.spreads, self.work = self.arena.take(n), self.arena.take(n)

    cdef void aim(self, const double* x, const double* factors) noexcept nogil:
        """Take B = R⁻¹ from the QR factors of the last Jacobian, at x, unless R is singular."""
        cdef Py_ssize_t i, j
        self.aimed = False
        for j in range(self.n):
            if not factors[j + j * self.m]:
                return
            for i in range(j, self.n):
                self.basis[i + j * self.n] = factors[j + i * self.m]
        invert_transposed(self.n, self.basis)
        copy(self.n, x, self.last_step)
        self.aimed = True

    cdef bint take(self, VectorDifferences axes, const double* x, const double* r) noexcept nogil:
        """As `axes.take`, whose knowledge of the variables it uses and keeps true; or false."""
        cdef Py_ssize_t i
        cdef double noise
        cdef bint aimed = self.aimed
        self.aimed = self.holds = False
        if not (aimed and self.choose_steps(axes, x)):
            return False
        if self.evaluator.meter.lookahead is not None:
            self.announce(x)
        self.begin_secant(axes, r)
        self.nonlinearity = 0
        for i in range(self.n):
            if not self.difference(i, x, r, axes.last_terms):
                return False
            if self.truncations[i] > CONJUGATE_ERROR / 2 and not (  # at the step that balances them
                self.set_step(i, x, cbrt(self.noise * self.steps[i] ** 2 / self.truncations[i] / 2))
                and self.difference(i, x, r, axes.last_terms)
                and self.truncations[i] <= CONJUGATE_ERROR / 2
            ):
                return False
        self.transform(axes)
        self.end_secant(x, r)
        self.evaluator.model_errors(x, r, self.jacobian)
        self.bend_error = 0
        noise = weighted_norm(self.m, r, self.evaluator.errors)
        for i in range(self.n):
            self.slope_errors[i] += CENTRAL_GAIN * noise / self.steps[i]
            self.bend_error = max(self.bend_error, SECOND_GAIN * noise / self.steps[i] ** 2)
        self.holds = True
        return True

    cdef bint choose_steps(self, VectorDifferences axes, const double* x) noexcept nogil:
        """Go as far along each direction as the variables' own steps allow."""
        cdef Py_ssize_t i, j, n = self.n
        cdef double spread, reach
        self.noise = norm(self.m, self.evaluator.errors)
        for i in range(n):
            self.work[i] = axes.choose_step(&axes.variables[i], x[i])
            spread = reach = 0
            for j in range(i + 1):
                spread += (self.basis[j + i * n] * axes.variables[j].size) ** 2
                reach += (self.basis[j + i * n] / self.work[j]) ** 2
            self.spreads[i] = sqrt(spread)
            if not self.set_step(i, x, 1 / sqrt(reach)):
                return False
        return True

    cdef bint set_step(self, Py_ssize_t i, const double* x, double step) noexcept nogil:
        """Round a direction so that its nodes are exact. Say whether they are fit for use."""
        cdef Py_ssize_t j
        cdef double* direction = self.basis + i * self.n
        cdef const double* lower = self.evaluator.lower
        cdef double move
        self.steps[i] = step
        for j in range(i + 1):
            move = (x[j] + step * direction[j]) - x[j]
            direction[j] = move / step
            if lower and not 2 * fabs(move) < min(x[j] - lower[j], self.evaluator.upper[j] - x[j]):
                return False
        return direction[i] != 0 and CENTRAL_GAIN * self.noise < CONJUGATE_ERROR * step

    cdef void announce(self, const double* x) noexcept with gil:
        """Tell the meter's `lookahead` of the nodes."""
        cdef Py_ssize_t i
        try:
            points = []
            for i in range(self.n):
                for step in (self.steps[i], -self.steps[i]):
                    add(self.n, x, step, self.basis + i * self.n, self.work)
                    points.append(new_vector(self.n, self.work))
            self.evaluator.meter.announce(points)
        except BaseException as error:
            self.evaluator.meter.fail(error)

    cdef bint difference(
        self, Py_ssize_t i, const double* x, const double* r, double* second
    ) noexcept nogil:
        """Put J b in column i of the Jacobian, and measure r″(b, b). Say whether all is finite."""
        cdef Py_ssize_t k, m = self.m, n = self.n
        cdef double* first = self.jacobian.values + i * m
        cdef const double* sample = self.evaluator.last
        cdef double step = self.steps[i], weight = 0.5 / step, back
        add(n, x, step, self.basis + i * n, self.work)
        if not self.evaluator.sample(self.work, True):
            return False
        add(m, sample, -1, r, first)
        add(n, x, -step, self.basis + i * n, self.work)
        if not self.evaluator.sample(self.work, True):
            return False
        for k in range(m):
            back = sample[k] - r[k]
            first[k], second[k] = weight * (first[k] - back), first[k] + back
        cdef double bend = norm(m, second) - 3 * SECOND_GAIN * self.noise
        if not isfinite(bend):
            return False
        bend = max(bend, 0) / step ** 2
        self.nonlinearity = max(self.nonlinearity, bend / 2)
        self.bends[i] = dot(m, r, second) / step ** 2
        # r‴ is extrapolated from r″, and from r′ as it is before its terms cancel.
        self.truncations[i] = (step * bend) ** 2 / self.spreads[i] / 2
        self.slope_errors[i] = self.truncations[i] * weighted_norm(m, r, first)
        return True

    cdef void begin_secant(self, VectorDifferences axes, const double* r) noexcept nogil:
        """Keep Jᵀr for the earlier Jacobian, whose change shows what JᵀJ lacks along the step."""
        cdef Py_ssize_t i, j, n = self.n
        cdef double scatter = norm(self.m, r) / sqrt(self.m)
        self.jacobian.apply_transpose(r, self.secant)
        for j in range(n):
            self.work[j] = scatter * (axes.variables[j].noise + axes.variables[j].truncation)
        self.secant_error = 0
        for i in range(n):
            self.secant_error = max(
                self.secant_error, weighted_norm(i + 1, self.work, self.basis + i * n)
            )

    cdef void end_secant(self, const double* x, const double* r) noexcept nogil:
        cdef Py_ssize_t n = self.n
        self.jacobian.apply_transpose(r, self.work)
        axpy(n, -1, self.secant, self.work)
        project(n, n, self.basis, self.work, self.secant)
        add(n, x, -1, self.last_step, self.last_step)
        self.solve(n, self.last_step)
        symv(n, 1, self.gram, n, self.last_step, self.work)
        axpy(n, 1, self.work, self.secant)

    cdef void solve(self, Py_ssize_t count, double* v) noexcept nogil:
        """v = B⁻¹v, if all but its first `count` entries are zero."""
        cdef Py_ssize_t i
        for i in range(count - 1, -1, -1):
            v[i] /= self.basis[i * (self.n + 1)]
            axpy(i, -v[i], self.basis + i * self.n, v)

    cdef void transform(self, VectorDifferences axes) noexcept nogil:
        """Go from J B to J, by substitution, and give the columns their errors."""
        cdef Py_ssize_t i, j, m = self.m, n = self.n
        cdef double* columns = self.jacobian.values
        cdef double* inverse = self.work  # a column of B⁻¹
        cdef Variable* variable
        for j in range(n):
            project(m, n - j, columns + j * m, columns + j * m, self.gram + j * (n + 1))
        for j in range(n):
            accumulate(m, j, -1, columns, self.basis + j * n, columns + j * m)
            scale(m, 1 / self.basis[j * (n + 1)], columns + j * m, columns + j * m)
            variable = &axes.variables[j]
            variable.size, variable.gain, variable.truncation = norm(m, columns + j * m), 0, 0
            fill(j, 0, inverse)
            inverse[j] = 1
            self.solve(j + 1, inverse)
            for i in range(j + 1):
                variable.gain += (CENTRAL_GAIN * inverse[i] / self.steps[i]) ** 2
                variable.truncation += fabs(inverse[i]) * self.truncations[i]
            variable.gain = sqrt(variable.gain)
            variable.noise = variable.gain * self.noise
