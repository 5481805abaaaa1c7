"""The Lagrangian at fixed multipliers, and the one test of the optimality conditions.

With a tolerance, the conditions are measured in the user's units. Without one they are measured
free of units: a violation as the move that would mend it, and a residual against its own terms.
"""

cdef double ROUNDINGS = 8  # a violation or a slack within this many of a row's errors is none
cdef double BALANCE = 1e-10  # a residual below this share of its own terms is zero
# A limit may carry any multiplier if its slack is within ACTIVE of its span. Where both tend to
# zero, as they do together on a barrier's path, the slack may reach NEARLY_ACTIVE, if their product
# is within COMPLEMENTARY of f's slope.
cdef double ACTIVE = 1e-9
cdef double NEARLY_ACTIVE = 1e-5
cdef double COMPLEMENTARY = 1e-12
# Multipliers come from one linear system, so each is known only to rounding in the heaviest. As a
# term of the gradient, that of an active row counts as at least this share of the heaviest.
cdef double LIGHTEST = 1e-4
# Far from the start, a row's terms can be so large that rounding hides any violation. One above
# this share of the row's first size, or of 1, is never excused.
cdef double GROSS = 1e-6
# Multipliers this many times f's slope can cancel anything, so the residual and the gap must
# then be small beside the slope too.
cdef double HEAVY = 1e3
cdef double SMALL_IMBALANCE = 1e-5
cdef double SMALL_GAP = 1e-7


cdef class Lagrangian(Objective):
    """f + v·(c − c₀), where c₀ is c at the iterate. It is an objective, to be probed."""

    def __cinit__(self, Program program not None):
        cdef Py_ssize_t n = program.n, m = program.m
        self.program, self.n, self.meter = program, n, program.meter
        self.lower, self.upper = program.objective.lower, program.objective.upper
        self.derived = program.objective.derived and not program.constraints.given
        self.arena = Arena()
        self.point.g, self.z = self.arena.take(n), self.arena.zeros(n)
        self.terms, self.slope_errors = self.arena.take(n), self.arena.take(n)
        self.v, self.spans = self.arena.take(m), self.arena.take(m)
        self.forces, self.first_sizes = self.arena.take(m), self.arena.take(m)

    cdef void note_start(self) noexcept nogil:
        """Record the sizes of the rows and of f's slope, over the variables' units."""
        cdef Py_ssize_t i
        self.program.row_sums(self.program.units, self.first_sizes)
        for i in range(self.program.m):
            self.first_sizes[i] = max(self.first_sizes[i], 1, excess(
                self.program.c[i], self.program.low[i], self.program.high[i]
            ))
        self.first_slope = self.slope_over(self.program.units)

    cdef double slope_over(self, const double* lengths) noexcept nogil:
        cdef Py_ssize_t j
        cdef double slope = 0
        for j in range(self.n):
            if self.program.lower[j] < self.program.upper[j]:
                slope = max(slope, fabs(self.program.point.g[j]) * lengths[j])
        return slope

    cdef void assess(self, const double* lengths, bint absolute) noexcept nogil:
        """Measure the conditions at the iterate. `lengths` are the variables' scales.

        If `absolute`, every multiplier of the right sign stands, and pays for its slack.
        """
        self.point.x, self.point.f = self.program.point.x, self.program.point.f
        self.slope, self.residual, self.gap = self.slope_over(lengths), 0, 0
        self.assess_rows(lengths, absolute)
        self.assess_variables(lengths, absolute)
        if self.imbalance > 1 and self.infeasibility < NEARLY_ACTIVE and (
            max_abs(self.program.m, self.v)
        ):
            # Where f's own gradient vanishes, no multipliers do better than any estimate of them.
            self.residual = self.gap = self.row_error = 0
            fill(self.program.m, 0, self.v)
            fill(self.program.m, 0, self.forces)
            self.assess_variables(lengths, absolute)

    cdef void assess_rows(self, const double* lengths, bint absolute) noexcept nogil:
        cdef Py_ssize_t i
        cdef double c, v, error, violation, slack, heaviest = 0
        self.maxcv = self.infeasibility = self.row_error = 0
        self.gross = False
        self.program.row_sums(lengths, self.spans)
        for i in range(self.program.m):
            c, v, error = self.program.c[i], self.program.v[i], ROUNDINGS * self.program.errors[i]
            violation = excess(c, self.program.low[i], self.program.high[i])
            self.maxcv = max(self.maxcv, violation)
            self.gross |= violation > GROSS * self.first_sizes[i]
            if violation > error + (0 if self.spans[i] else ROUNDINGS * DBL_EPSILON):
                self.infeasibility = max(self.infeasibility, violation / self.spans[i])
            slack = max(self.program.high[i] - c if v > 0 else c - self.program.low[i], 0)
            if self.program.low[i] == self.program.high[i]:
                slack = 0
            if slack < INFINITY and (absolute or self.may_push(v, slack - error, self.spans[i])):
                self.residual = max(self.residual, fabs(v) * slack)
                self.row_error += fabs(v) * error
                self.gap = max(self.gap, fabs(v) * (max(slack, violation) - error))
            else:
                v = 0
            self.v[i], heaviest = v, max(heaviest, fabs(v) * self.spans[i])
        for i in range(self.program.m):
            self.forces[i] = fabs(self.v[i])
            if self.v[i] and self.spans[i]:
                self.forces[i] = max(self.forces[i], LIGHTEST * heaviest / self.spans[i])

    cdef void assess_variables(self, const double* lengths, bint absolute) noexcept nogil:
        cdef Py_ssize_t i, j, k
        cdef Column column
        cdef double x, r, terms, slack, largest = 0, heaviest = 0, doubt = 0
        fill(self.n, 0, self.slope_errors)
        if self.program.constraints.derived:
            self.program.constraints.add_slope_errors(self.v, self.slope_errors)
        self.balanced = True
        for j in range(self.n):
            x, r = self.point.x[j], self.program.point.g[j]
            column, terms = self.program.jacobian.column(j), fabs(r)
            for k in range(column.count):
                i = row_of(&column, k)
                r += column.values[k] * self.v[i]
                terms += fabs(column.values[k]) * self.forces[i]
            self.point.g[j], self.terms[j], self.z[j] = r, terms, 0
            if self.program.lower[j] < self.program.upper[j]:
                heaviest = max(heaviest, terms * lengths[j])
                doubt = max(doubt, (self.slope_errors[j] + DBL_EPSILON * terms) * lengths[j])
            self.slope_errors[j] += self.program.objective.gradient_error(j) + DBL_EPSILON * terms
            slack = x - self.program.lower[j] if r > 0 else self.program.upper[j] - x
            if slack < 1 if absolute else self.may_push(
                r, slack - ROUNDINGS * DBL_EPSILON * fabs(x), lengths[j]
            ):
                self.z[j], self.residual = -r, max(self.residual, fabs(r) * slack)
                self.gap = max(self.gap, fabs(r) * (slack - ROUNDINGS * DBL_EPSILON * fabs(x)))
                continue
            self.residual = max(self.residual, fabs(r))
            self.balanced &= fabs(r) <= 4 * self.gradient_error(j)
            largest = max(largest, fabs(r) * lengths[j])
        self.imbalance = largest / self.slope if largest else 0
        self.doubt = doubt / self.slope if doubt else 0
        self.cancellation = heaviest / self.slope if heaviest else 0

    cdef bint is_consistent(self) noexcept nogil:
        """Whether the multipliers are not so heavy, as at a cusp, that they prove nothing."""
        return self.cancellation < HEAVY or (
            self.imbalance + self.doubt < SMALL_IMBALANCE and self.gap <= SMALL_GAP * self.slope
        )

    cdef bint holds_clearly(self) noexcept nogil:
        """Whether the Lagrangian is so clearly stationary that no probe is needed to show it."""
        return self.balanced and self.is_consistent()

    cdef bint is_unbalanced(self) noexcept nogil:
        return self.imbalance > SMALL_IMBALANCE

    cdef bint reinstate_multipliers(self) noexcept nogil:
        """Take the method's own, if `assess` has discarded them all. Say whether it had."""
        cdef Py_ssize_t i
        if max_abs(self.program.m, self.v) or not max_abs(self.program.m, self.program.v):
            return False
        copy(self.program.m, self.program.v, self.v)
        self.program.jacobian.apply_transpose(self.v, self.point.g)
        axpy(self.n, 1, self.program.point.g, self.point.g)
        self.row_error = 0
        for i in range(self.program.m):
            self.row_error += fabs(self.v[i]) * ROUNDINGS * self.program.errors[i]
        return True

    cdef bint may_push(self, double force, double slack, double span) noexcept nogil:
        """Whether a limit is near enough to carry this multiplier."""
        return slack <= ACTIVE * span or (
            slack <= NEARLY_ACTIVE * span and fabs(force) * slack <= COMPLEMENTARY * self.slope
        )

    cdef void start(self, const double* x) noexcept nogil:
        Objective.start(self, x)
        self.program.start(x)
        self.point.x, self.point.f = self.program.point.x, NAN
        self.row_error, self.residual, self.maxcv = 0, NAN, NAN
        fill(self.program.m, 0, self.v)

    cdef double value(self, const double* x) noexcept nogil:
        cdef Py_ssize_t i
        cdef double total = 0
        if not (self.program.sample_constraints(x) and self.program.sample_objective()):
            return NAN
        for i in range(self.program.m):
            if self.v[i]:
                total += self.v[i] * (self.program.trial_c[i] - self.program.c[i])
        return self.program.trial.f + total

    cdef bint gradient(self, Point* point) noexcept nogil:
        if not (self.program.sample_constraints(point.x) and self.program.differentiate()):
            return False
        self.program.trial_jacobian.apply_transpose(self.v, point.g)
        axpy(self.n, 1, self.program.trial.g, point.g)
        return True

    cdef double free_slope(self, const Point* point, Py_ssize_t i) noexcept nogil:
        return 0 if self.z[i] else point.g[i]

    cdef double optimality(self, const Point* point, double order) noexcept nogil:
        return self.residual

    cdef double precision(self) noexcept nogil:
        return self.program.objective.precision()

    cpdef double value_error(self, double f) noexcept:
        """That of f. Where its gradient is given, only the Lagrangian's noise is measured."""
        cdef Objective objective = self.program.objective
        if objective.accuracy or objective.derived:
            return objective.value_error(f)
        return Objective.value_error(self, f)

    cdef double tolerance(self, double f) noexcept nogil:
        cdef double own = Objective.tolerance(self, f)
        return max(own, self.program.objective.tolerance(f)) + self.row_error

    cdef double gradient_error(self, Py_ssize_t i) noexcept nogil:
        return self.slope_errors[i] + BALANCE / 4 * self.terms[i]


cdef class Restriction(Evaluator):
    """An objective made from a program's functions, which inherits their errors."""

    cdef object errors  # which owns the next
    cdef const double* slope_errors
    cdef double floor

    def inherit(self, bint derived, double tolerance, errors):
        """Take on the least significant change in the value, and each slope's error."""
        self.slope_errors = data(errors, self.n)
        self.derived, self.floor, self.errors = derived, tolerance, errors

    cdef double tolerance(self, double f) noexcept nogil:
        return Evaluator.tolerance(self, f) + self.floor

    cdef double gradient_error(self, Py_ssize_t i) noexcept nogil:
        return self.slope_errors[i] if self.slope_errors else 0
