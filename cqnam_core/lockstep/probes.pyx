"""The evidence that a point where the Gauss–Newton step is negligible is a regular minimum.

The Hessian of χ²/2 is JᵀJ + S, with S = Σ rᵢ∇²rᵢ. Probes go along directions in which JᵀJ is I,
and what the residuals' change has beyond J's prediction, the *excess*, shows both S and any error
in J. Two sketches are enough if they find next to none, and the descent has come from a generic
direction, along which a saddle would have repelled it. Otherwise S is measured entry by entry.
"""

cdef double PROBE_LENGTH = 0.01  # scatters; so short that an error in the slope outweighs S
cdef double PROBE_NOISES = 1000  # and its least length, for the excess to be above the noise
# An eigenvalue of −1 along one of k directions would put −1/k into a sketch. It may show this
# share of that.
cdef double WEAK_CURVATURE = 0.5
cdef double CLEAR_NUDGE = 0.1  # scatters; a saddle would have kept such a nudge from converging
cdef double LEAST_CURVATURE = 0.1  # of I + S, for a minimum to be plainly regular
cdef double MOST_BEND = 0.1  # the excess over a probe's length, for the model to be smooth
cdef double CLEAR_SLOPE = 1e-4  # of ‖r‖; a lesser one against a bound may be a symmetry's zero


cdef class Probes(Descent):
    cdef Evidence evidence
    cdef double reach  # the length of a probe
    cdef bint sketching
    cdef Py_ssize_t first, second  # the entry of S that is being probed; or `first` is the sketch
    cdef bint returning  # whether this is the backward probe of an entry on the diagonal
    cdef double* forward  # the excess of the forward one
    cdef double* curvature  # S
    # What a step from here may be wrong by, as a share of its length; and the relative change in J
    # over one scatter. Each is the greatest that the probes have seen.
    cdef double contraction, bend

    def __cinit__(self, Design design):
        self.forward = design.arena.take(design.padded)
        self.curvature = design.arena.zeros(design.n * design.n)

    @cython.final
    cdef bint begin_probes(self) noexcept nogil:
        """Put the first probe in `point`. Like `take_probe`, it returns whether there is one."""
        cdef Py_ssize_t j
        memset(&self.evidence, 0, sizeof(Evidence))
        self.reach = max(PROBE_LENGTH * self.scatter, PROBE_NOISES * self.noise)
        self.contraction = self.bend = 0
        for j in range(self.n):
            if self.is_held(j) and not self.is_pressed(j):
                return False
        self.sketching, self.first = True, 0
        return self.aim_sketch()

    @cython.final
    cdef bint take_probe(self, const double* values) noexcept nogil:
        cdef double* excess = self.design.column
        add(self.n, self.point, -1, self.x, self.design.vector)
        self.subtract(values, self.values, excess)
        subtract_columns(self.design.padded, self.n, self.jacobian, self.design.vector, excess)
        return self.take_sketch(excess) if self.sketching else self.take_entry(excess)

    @cython.final
    cdef inline bint is_held(self, Py_ssize_t j) noexcept nogil:
        return self.design.movable[j] and not self.scales[j]

    @cython.final
    cdef bint is_pressed(self, Py_ssize_t j) noexcept nogil:
        """Whether χ² cannot fall as parameter j leaves its bound: it slopes up, or it is zero."""
        cdef double misfit = sqrt(self.chi2)
        return misfit <= self.noise or fabs(self.gradient[j]) > CLEAR_SLOPE * misfit * self.norms[j]

    @cython.final
    cdef inline double product(self, const double* a, const double* b) noexcept nogil:
        cdef double total
        column_products(self.design.padded, 1, a, b, &total)
        return total

    @cython.final
    cdef bint aim(self, double length, const double* move) noexcept nogil:
        """point = x + length move. Returns whether that is within the bounds."""
        cdef Py_ssize_t j
        for j in range(self.n):
            self.point[j] = self.x[j] + length * move[j]
            if not self.design.allows(j, self.point[j]):
                return False
        return True

    # The sketches.

    @cython.final
    cdef bint aim_sketch(self) noexcept nogil:
        """Go along all free directions at once, and off the bounds, so as to test every column."""
        cdef Py_ssize_t j
        cdef double* move = self.design.vector
        cdef double length = self.reach / sqrt(self.design.rank)
        copy(self.n, self.design.signs + self.first * self.n, move)
        solve_backward(self.n, self.factor, move)
        for j in range(self.n):
            if self.is_held(j):
                move[j] = (1 if self.x[j] == self.design.lower[j] else -1) / self.norms[j]
        if self.aim(length, move):
            return True
        for j in range(self.n):
            if self.scales[j]:
                move[j] = -move[j]
        return self.aim(length, move)

    @cython.final
    cdef bint take_sketch(self, const double* excess) noexcept nogil:
        cdef double share = sqrt(self.product(excess, excess)) / self.reach
        cdef double curvature = 2 * fabs(self.product(self.residuals, excess)) / self.reach ** 2
        if not share <= MOST_BEND:
            return False
        self.bend = max(self.bend, 2 * share * self.scatter / self.reach)
        self.contraction = max(self.contraction, sqrt(self.design.rank) * curvature)
        if share > JACOBIAN_ERROR or self.design.rank * curvature > WEAK_CURVATURE or (
            self.nudge < CLEAR_NUDGE * self.scatter
        ):
            self.sketching, self.first, self.second = False, -1, -1
            return self.aim_next_entry()
        self.first += 1
        if self.first < SKETCHES:
            return self.aim_sketch()
        self.record_regular_minimum()
        return False

    # S entry by entry: both ways along each direction, and then along each sum with an earlier one.

    @cython.final
    cdef bint aim_next_entry(self) noexcept nogil:
        while True:
            self.second -= 1
            if self.second < 0:
                self.first = self.second = self.first + 1
            if self.first == self.n:
                self.test_hessian()
                return False
            if self.scales[self.first] and self.scales[self.second]:
                self.returning = False
                return self.aim_entry(self.reach)

    @cython.final
    cdef bint aim_entry(self, double length) noexcept nogil:
        cdef double* move = self.design.vector
        fill(self.n, 0, move)
        move[self.first] = move[self.second] = 1
        solve_backward(self.n, self.factor, move)
        return self.aim(length, move)

    @cython.final
    cdef bint take_entry(self, const double* excess) noexcept nogil:
        cdef Py_ssize_t i = self.first, j = self.second, n = self.n
        cdef double* s = self.curvature
        cdef double rise = self.product(self.residuals, excess) / self.reach ** 2
        if i != j:
            s[i * n + j] = rise - (s[i * n + i] + s[j * n + j]) / 2
        elif self.returning:
            s[i * n + i] += rise
            if not self.slope_agrees(excess):
                return False
        else:
            s[i * n + i], self.returning = rise, True
            copy(self.design.padded, excess, self.forward)
            return self.aim_entry(-self.reach)
        return self.aim_next_entry()

    @cython.final
    cdef bint slope_agrees(self, const double* backward) noexcept nogil:
        """Whether the central difference confirms J, and the gradient, along this direction."""
        cdef double* error = self.forward
        cdef double allowed = 2 * self.reach * JACOBIAN_ERROR
        add(self.design.padded, error, -1, backward, error)
        return self.product(error, error) <= allowed ** 2 and (
            fabs(self.product(self.residuals, error))
            <= allowed * max(self.scatter, self.noise / JACOBIAN_ERROR)
        )

    @cython.final
    cdef void test_hessian(self) noexcept nogil:
        cdef Py_ssize_t i, j, n = self.n
        cdef double square = 0
        cdef double* free = self.design.vector
        for i in range(n):
            free[i] = self.scales[i] != 0
            for j in range(i + 1):
                if self.scales[i] and self.scales[j]:
                    square += (1 if i == j else 2) * self.curvature[i * n + j] ** 2
                else:
                    self.curvature[i * n + j] = 0
        # The error of a Gauss–Newton step is (I + S)⁻¹S times that step.
        self.contraction = sqrt(square) / max(1 - sqrt(square), LEAST_CURVATURE)
        if factorise(n, self.curvature, 1 - LEAST_CURVATURE, free, self.design.factor):
            self.record_regular_minimum()

    @cython.final
    cdef void record_regular_minimum(self) noexcept nogil:
        self.evidence.curvature, self.evidence.roughness = Definiteness.DEFINITE, Roughness.SMOOTH
        self.evidence.smooth = self.evidence.scales_hold = Answer.YES
        self.evidence.derivatives_agree, self.evidence.sharpened = Answer.YES, Answer.NO
        self.evidence.feasibility = Feasibility.FEASIBLE
