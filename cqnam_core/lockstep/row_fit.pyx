"""One fit from start to end, as a machine that names a point and is then told the model's values.

    linearise; while the Gauss–Newton step is not negligible: step, and linearise again
    probe the point, and go on if the probes show that the step must be shorter still
    take the last step on trust

Whatever is not plainly regular is given up, to be fitted by itself with all the usual care.
"""

cdef double NEAR = 0.03  # scatters; once the Gauss–Newton step is this short, the point is probed
cdef double LAST_ERROR = 1e-3  # of a standard error, that the last step may leave in x or in that
cdef double STALL = 0.01  # a step that is cut to this share of a negligible one leads nowhere
cdef int MOST_TRIALS = 100  # they still cost less than one fit by itself
cdef int MOST_NOT_FINITE = 5  # trials; more mean that the minimum is next to a wall


cdef enum Stage:
    # The fit waits for the model's values at `point`, which is
    START
    DIFFERENCE
    TRIAL
    PROBE
    # or for the caller's Jacobian at x;
    JACOBIAN
    # or it has ended, with evidence for the judge or without.
    AT_REST
    GIVEN_UP


@cython.final
cdef class RowFit(Probes):
    cdef Py_ssize_t row
    cdef Stage stage
    cdef Py_ssize_t differenced, following  # the column that is wanted, and where to go on after it
    cdef bint presumes  # that the model has the design's structure here; the probes will test it
    cdef int trials, not_finite
    cdef double tolerance  # the length of a negligible step, in scatters

    cdef void begin(
        self, const double* y, const double* weights, const double* x, bint presumes
    ) noexcept nogil:
        self.presumes = presumes
        self.moves = self.trials = self.not_finite = 0
        self.tolerance, self.nudge, self.evidence.curvature = NEAR, 0, Definiteness.UNEXAMINED
        self.stage = START if self.load(y, weights) and self.start_at(x) else GIVEN_UP

    cdef void take(self, const double* values) noexcept nogil:
        """Go on from the model's values at `point`."""
        if self.stage == DIFFERENCE:
            self.take_difference(self.differenced, values)
            self.stage = self.difference_from(self.following)
        elif self.stage == TRIAL:
            self.stage = self.after_trial(values)
        elif self.stage == PROBE:
            self.stage = PROBE if self.take_probe(values) else self.after_probes()
        else:
            self.move(values, self.misfit(values))
            self.stage = self.differentiate() if isfinite(self.chi2) else GIVEN_UP

    cdef void take_jacobian(self, const double* columns) noexcept nogil:
        cdef Py_ssize_t j
        for j in range(self.n):
            if self.design.movable[j]:
                self.set_column(j, columns + j * self.design.m, self.design.zeros, 1)
        self.stage = self.after_jacobian()

    cdef Stage differentiate(self) noexcept nogil:
        self.measure_size()
        if self.design.exact:
            return JACOBIAN
        if self.moves:
            self.choose_steps()
        return self.difference_from(0)

    cdef Stage difference_from(self, Py_ssize_t first) noexcept nogil:
        """Ask for the next column that is needed. After the start, an amplitude's comes last."""
        cdef Py_ssize_t j
        cdef bint spares = self.presumes and self.moves
        cdef Py_ssize_t deduced = self.design.amplitude if spares else -1
        for j in range(first, self.n):
            if self.design.movable[j] and j != deduced and not (
                spares and self.design.constant[j] and self.is_accurate(j)
            ):
                return self.difference(j, j + 1)
        if deduced >= 0 and first <= self.n and not self.deduce_amplitude():
            return self.difference(deduced, self.n + 1)
        return self.after_jacobian()

    cdef Stage difference(self, Py_ssize_t j, Py_ssize_t following) noexcept nogil:
        self.differenced, self.following = j, following
        self.aim_difference(j)
        return DIFFERENCE

    cdef Stage after_jacobian(self) noexcept nogil:
        if not self.linearise():
            return GIVEN_UP
        self.adopt_jacobian()
        if not self.has_converged():
            return self.next_trial()
        if not self.has_full_rank():
            return GIVEN_UP
        if self.evidence.curvature == Definiteness.DEFINITE:
            return self.settle()
        return PROBE if self.begin_probes() else self.after_probes()

    cdef Stage next_trial(self) noexcept nogil:
        while self.trials < MOST_TRIALS and self.propose():
            self.trials += 1
            if self.length > NEAR * self.scatter or not self.full_step:  # it leaves what was probed
                self.evidence.curvature = Definiteness.UNEXAMINED
            if self.predicted > (STALL * self.negligible()) ** 2:
                return TRIAL
            if self.age:
                return self.differentiate()
            if self.predicted >= 0:  # and if not, pinning has spoilt a step that is too long
                return TRIAL if self.meets_bound() else GIVEN_UP
            self.shrink()
            self.free_parameters()
        return GIVEN_UP

    cdef Stage after_trial(self, const double* values) noexcept nogil:
        if self.try_step(values):
            return self.next_trial() if self.reuse_jacobian() else self.differentiate()
        self.not_finite += not isfinite(self.misfit(values))
        if self.not_finite > MOST_NOT_FINITE:
            return GIVEN_UP
        if self.age:
            return self.differentiate()
        self.free_parameters()
        return self.next_trial()

    cdef Stage after_probes(self) noexcept nogil:
        self.tolerance = min(self.tolerance, LAST_ERROR / max(self.contraction, self.bend))
        if not self.has_converged():
            return self.next_trial()
        return self.settle()

    cdef Stage settle(self) noexcept nogil:
        self.evidence.stationary = Answer.YES
        return AT_REST

    cdef inline double negligible(self) noexcept nogil:
        return max(self.tolerance * self.scatter, self.noise)

    cdef bint has_converged(self) noexcept nogil:
        """Whether the Gauss–Newton step is negligible, and neither meets a bound nor frees one."""
        return self.length <= self.noise or (
            self.length <= self.negligible() and self.aim(1, self.step) and self.keeps_bounds()
        )

    cdef bint keeps_bounds(self) noexcept nogil:
        """Whether the slopes still press on them at the end of the step."""
        cdef Py_ssize_t j
        cdef double* slopes = self.design.vector
        copy(self.n, self.gradient, slopes)
        add_product(self.n, 1, self.gram, self.step, slopes)
        for j in range(self.n):
            if self.is_held(j) and slopes[j] * self.gradient[j] < 0:
                return False
        return True

    cdef bint meets_bound(self) noexcept nogil:
        """Whether the trial puts a parameter on a bound, which is progress however near that is."""
        cdef Py_ssize_t j
        for j in range(self.n):
            if self.step[j] and not self.scales[j]:
                return True
        return False

    cdef double conclude(self, double* x, double* covariance) noexcept nogil:
        """Write the end of the last step and its covariance, and return χ² there."""
        cdef Py_ssize_t j
        cdef double chi2 = max(self.chi2 - self.length ** 2, 0)
        cdef double variance = 1 if self.design.absolute_sigma else chi2 / self.freedom
        for j in range(self.n):
            x[j] = self.design.clipped(j, self.x[j] + self.step[j])
        scale(self.n * self.n, variance, self.inverse, covariance)
        return chi2
