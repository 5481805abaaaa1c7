"""The ℓ₁ merit function, f + Σ penaltyᵢ violationᵢ, with a penalty for each row (Powell, 1978)."""

cdef double PENALTY_MARGIN = 1.5  # of a penalty over its multiplier
# A penalty falls halfway to that in each iteration, and at least to this many times the geometric
# mean, so that one wild multiplier is soon forgotten.
cdef double PENALTY_MEMORY = 10
cdef double TEST_PENALTY = 10  # times the multipliers: a step must descend under these


cdef class Merit:
    def __cinit__(self, SqpModel model not None):
        self.model, self.program, self.arena = model, model.program, Arena()
        self.memory, self.penalties = self.arena.take(model.qp.m), self.arena.take(model.qp.m)

    cdef void forget(self) noexcept nogil:
        fill(self.program.m, 0, self.memory)

    cdef double weigh(self) noexcept nogil:
        """Choose penalties under which the model's step descends, and return the slope along it."""
        cdef Py_ssize_t i
        cdef double least, mean, gain, gains = 0, weighted = 0
        cdef double slope = self.objective_slope(), climb = max(slope, 0)
        for i in range(self.program.m):
            least = PENALTY_MARGIN * fabs(self.program.v[i])
            mean = (least + self.memory[i]) / 2
            if least:
                mean = min(mean, PENALTY_MEMORY * sqrt(least * self.memory[i]))
            self.penalties[i] = self.memory[i] = max(least, mean)
            gain = self.miss(i, self.program.c[i]) - self.miss(i, self.model.predicted(i))
            gains += self.penalties[i] * gain
            weighted += self.program.weights[i] * gain
        if weighted > 0 and gains <= 1.1 * climb:
            least = (2 * climb - gains) / weighted or 1 / self.program.factor
            axpy(self.program.m, least, self.program.weights, self.penalties)
            gains += least * weighted
        return slope - gains

    cdef bint may_descend(self) noexcept nogil:
        """Whether penalties of the multipliers' size can make the model's step descend."""
        cdef Py_ssize_t i
        cdef double slope = self.objective_slope()
        for i in range(self.program.m):
            slope -= TEST_PENALTY * fabs(self.model.multiplier(i)) * self.miss(i, self.program.c[i])
        return slope <= self.program.objective.tolerance(self.program.point.f)

    cdef double objective_slope(self) noexcept nogil:
        cdef Py_ssize_t j
        cdef double slope = 0
        for j in range(self.program.n):
            slope += self.program.point.g[j] * self.program.units[j] * self.model.qp.d[j]
        return slope

    cdef double rise(self) noexcept nogil:
        """Of the penalty term, from the iterate to the trial point."""
        cdef Py_ssize_t i
        cdef double total = 0
        for i in range(self.program.m):
            total += self.penalties[i] * (
                self.miss(i, self.program.trial_c[i]) - self.miss(i, self.program.c[i])
            )
        return total

    cdef double error(self) noexcept nogil:
        """The change in the merit that rounding and noise can cause."""
        cdef Py_ssize_t j
        cdef double error = self.program.objective.tolerance(self.program.point.f)
        for j in range(self.program.n):
            error += DBL_EPSILON * fabs(self.program.point.g[j] * self.program.point.x[j])
        return error + 4 * dot(self.program.m, self.penalties, self.program.errors)

    cdef double miss(self, Py_ssize_t i, double value) noexcept nogil:
        return excess(value, self.program.low[i], self.program.high[i])
