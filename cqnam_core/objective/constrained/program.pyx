"""The one form of a constrained problem, with its iterate and its scaling.

    minimise f(x)  subject to  low ≤ c(x) ≤ high  and  lower ≤ x ≤ upper

All is held in the user's units. The Lagrangian is f + v·c, so a multiplier is positive at an upper
limit and negative at a lower one.
"""

# A function is scaled only as far as it takes to bring its slope, in the variables' units, between
# 1 and this. Within that range the user's own scaling is likely to be the better one.
cdef double STEEPEST = 100
# A slope below this share of the distance to go is small by chance, as beside a stationary point.
cdef double CHANCE_SLOPE = 1e-2
cdef double NEGLIGIBLE = 1e-9  # a weighted violation that is none in choosing the best point
cdef double[5] SLOPE_ACCURACY = [1e-13, 1e-6, 1e-9, 0, 1e-11]  # by the order of the differences


class Halted(Exception):
    """Unwinds a method written in Python when the meter has halted. The meter knows why."""


cdef double scale_for(double slope, double distance) noexcept nogil:
    slope = max(slope, min(1, CHANCE_SLOPE * distance))
    return power_of_two(clamp(slope, 1, STEEPEST) / slope) if 1e-150 < slope < INFINITY else 1


cdef class Program:
    """A method samples trial points, and accepts one as the next iterate."""

    def __cinit__(
        self, Objective objective not None, Constraints constraints not None, bint sparse
    ):
        cdef Py_ssize_t j, n = objective.n, m = constraints.m
        self.objective, self.constraints, self.meter = objective, constraints, objective.meter
        self.n, self.m, self.sparse = n, m, sparse
        self.low, self.high = constraints.low, constraints.high
        form = SparseJacobian if sparse else DenseJacobian
        self.jacobian, self.trial_jacobian = form(m, n), form(m, n)
        self.arena = Arena()
        self.point, self.trial = self.arena.point(n), self.arena.point(n)
        self.c, self.trial_c, self.v = self.arena.take(m), self.arena.take(m), self.arena.take(m)
        self.errors, self.weights = self.arena.take(m), self.arena.take(m)
        self.units, self.best_x = self.arena.take(n), self.arena.take(n)
        self.best_c = self.arena.take(m)
        self.lower, self.upper = self.arena.take(n), self.arena.take(n)
        for j in range(n):
            self.lower[j] = objective.lower[j] if objective.lower else -INFINITY
            self.upper[j] = objective.upper[j] if objective.lower else INFINITY

    cdef void start(self, const double* x) noexcept nogil:
        self.objective.start(x)
        self.constraints.start(x)
        self.best_f = self.best_violation = INFINITY
        fill(self.m, 0, self.v)
        fill(self.m, 1, self.weights)

    cdef bint sample_constraints(self, const double* x) noexcept nogil:
        """Make x the trial point, and say whether c is finite there."""
        copy(self.n, x, self.trial.x)
        self.trial.f, self.linearised = NAN, False
        if x == self.best_x and self.meter.stopped:  # a report wants it, and may make no call
            copy(self.m, self.best_c, self.trial_c)
            return True
        return self.objective.contains(x) and self.constraints.evaluate(x, self.trial_c)

    cdef bint is_allowed(self) noexcept nogil:
        """Whether the trial point meets the rows that are to be kept feasible."""
        cdef Py_ssize_t i
        for i in range(self.m if self.constraints.keeps else 0):
            if self.constraints.kept[i] and excess(self.trial_c[i], self.low[i], self.high[i]):
                return False
        return True

    cdef bint sample_objective(self) noexcept nogil:
        """Add f to the trial point, and say whether it is finite. The best point is remembered."""
        self.trial.f = self.objective.value(self.trial.x) if self.is_allowed() else NAN
        if not isfinite(self.trial.f):
            return False
        cdef double violation = self.violation(self.trial_c)
        if violation <= self.feasible_below or self.weighted_violation(self.trial_c) <= NEGLIGIBLE:
            violation = 0
        if violation < self.best_violation or (
            violation == self.best_violation and self.trial.f < self.best_f
        ):
            copy(self.n, self.trial.x, self.best_x)
            copy(self.m, self.trial_c, self.best_c)
            self.best_f, self.best_violation = self.trial.f, violation
        return True

    cdef bint differentiate(self) noexcept nogil:
        """Add the gradient and the Jacobian to the trial point, and say whether they are finite."""
        self.linearised = self.is_allowed() and self.objective.gradient(&self.trial) and (
            self.constraints.differentiate(self.trial.x, self.trial_c, self.trial_jacobian)
        )
        return self.linearised

    cdef void accept(self) noexcept nogil:
        """Make the trial point the iterate. The old one takes its place."""
        cdef Py_ssize_t i
        swap_points(&self.point, &self.trial)
        self.c, self.trial_c, self.linearised = self.trial_c, self.c, False
        with gil:
            self.jacobian, self.trial_jacobian = self.trial_jacobian, self.jacobian
        self.row_sums(self.point.x, self.errors)
        for i in range(self.m):
            self.errors[i] += fabs(self.c[i])
        self.constraints.errors(self.errors, self.errors)

    cdef bint move_to(self, const double* x) noexcept nogil:
        """Make x the iterate, if all is finite there."""
        if not (self.sample_constraints(x) and self.sample_objective() and self.differentiate()):
            return False
        self.accept()
        return True

    cdef bint is_derived(self) noexcept nogil:
        """Whether any derivative is made from values."""
        return self.objective.derived or self.constraints.derived

    cdef bint sharpen(self, const double* lengths, bint fully) noexcept nogil:
        """Redo the iterate's derivatives by better differences, and say whether there were any."""
        copy_point(self.n, &self.point, &self.trial)
        copy(self.m, self.c, self.trial_c)
        cdef bint better = self.objective.sharpen(&self.trial, lengths, fully)
        better |= self.constraints.sharpen(self.trial.x, fully)
        if not self.differentiate():
            return False
        self.accept()
        return better

    cdef void rescale(self, const double* lengths) noexcept nogil:
        """Choose the scaling at the iterate, from the variables' scales or else their sizes."""
        cdef Py_ssize_t i, j, k
        cdef Column column
        cdef double size, slope = 0, least = min(max_abs(self.n, self.point.x), 1) or 1
        fill(self.m, 0, self.weights)
        for j in range(self.n):
            size = max(fabs(self.point.x[j]), lengths[j] if lengths else least)
            size = min(size, self.upper[j] - self.lower[j]) or size
            self.units[j] = size = power_of_two(max(size, 1e-150))
            if self.lower[j] == self.upper[j]:
                continue
            slope = max(slope, fabs(self.point.g[j]) * size)
            column = self.jacobian.column(j)
            for k in range(column.count):
                i = row_of(&column, k)
                self.weights[i] = max(self.weights[i], fabs(column.values[k]) * size)
        self.factor = scale_for(slope, 0)
        for i in range(self.m):
            self.weights[i] = scale_for(
                self.weights[i], min(fabs(self.c[i] - self.low[i]), fabs(self.c[i] - self.high[i]))
            )

    cdef void row_sums(self, const double* sizes, double* out) noexcept nogil:
        """out = |J| |sizes| at the iterate."""
        cdef Py_ssize_t j, k
        cdef Column column
        fill(self.m, 0, out)
        for j in range(self.n):
            column = self.jacobian.column(j)
            for k in range(column.count):
                out[row_of(&column, k)] += fabs(column.values[k] * sizes[j])

    cdef double violation(self, const double* c) noexcept nogil:
        """The largest, in the user's units."""
        cdef Py_ssize_t i
        cdef double largest = 0
        for i in range(self.m):
            largest = max(largest, excess(c[i], self.low[i], self.high[i]))
        return largest

    cdef double weighted_violation(self, const double* c) noexcept nogil:
        """The sum, over the scaled rows."""
        cdef Py_ssize_t i
        cdef double total = 0
        for i in range(self.m):
            total += self.weights[i] * excess(c[i], self.low[i], self.high[i])
        return total

    cdef double slope_accuracy(self) noexcept nogil:
        """The relative error to expect in a row of the Jacobian."""
        return SLOPE_ACCURACY[self.constraints.order]

    # For the methods written in Python. Each call raises `Halted` once the run has ended.

    def limits(self):
        """lower, upper, low, high, and which rows are kept feasible."""
        return (
            new_vector(self.n, self.lower), new_vector(self.n, self.upper),
            new_vector(self.m, self.low), new_vector(self.m, self.high),
            new_vector(self.m, self.constraints.kept) != 0,
        )

    def scaling(self):
        """The variables' units, the factor of f, and the rows' weights."""
        return new_vector(self.n, self.units), self.factor, new_vector(self.m, self.weights)

    @property
    def keeps(self):
        """Whether any row is kept feasible."""
        return self.constraints.keeps

    @property
    def has_rough_jacobian(self):
        """Whether any of it is by differences."""
        return self.constraints.order > 0

    @property
    def has_differences(self):
        return self.is_derived()

    def position(self):
        return new_vector(self.n, self.point.x)

    def iterate(self):
        """x, f, c, the gradient, the Jacobian and the multipliers."""
        return (
            new_vector(self.n, self.point.x), self.point.f, new_vector(self.m, self.c),
            new_vector(self.n, self.point.g), self.export(self.jacobian),
            new_vector(self.m, self.v),
        )

    def known_constraints(self, x):
        """c(x) without a call, where x is the iterate or a trial point that has its f."""
        if isfinite(self.trial.f) and equal(self.n, data(x, self.n), self.trial.x):
            return new_vector(self.m, self.trial_c)
        return new_vector(self.m, self.c)

    def rounding(self):
        """The least significant change in f and the errors of c, at the iterate."""
        return self.objective.tolerance(self.point.f), new_vector(self.m, self.errors)

    def constraints_at(self, x):
        """c(x), or None if that is not finite."""
        cdef bint finite = self.sample_constraints(data(x, self.n))
        self.check()
        return new_vector(self.m, self.trial_c) if finite else None

    def objective_at(self, x, c):
        """f(x), given c(x). It is NaN where it is not finite or may not be called."""
        self.place(x, NAN, c)
        self.sample_objective()
        self.check()
        return self.trial.f

    def derivatives_at(self, x, double f, c):
        """The gradient and the Jacobian, given c(x) and either f(x) or NaN; None if not finite."""
        self.place(x, f, c)
        self.differentiate()
        self.check()
        if self.linearised:
            return new_vector(self.n, self.trial.g), self.export(self.trial_jacobian)

    def jacobian_at(self, x, c):
        """The Jacobian alone, given c(x); None if it is not finite."""
        self.place(x, NAN, c)
        cdef bint finite = self.constraints.differentiate(
            self.trial.x, self.trial_c, self.trial_jacobian
        )
        self.check()
        return self.export(self.trial_jacobian) if finite else None

    def count_hessian(self):
        """Ask leave for a call of the objective's second derivatives."""
        self.meter.nhev += self.meter.admit(0)
        self.check()

    cdef int check(self) except -1:
        if self.meter.reason != RUNNING:
            raise Halted
        return 0

    cdef void place(self, object x, double f, object c) except *:
        copy(self.n, data(x, self.n), self.trial.x)
        copy(self.m, data(c, self.m), self.trial_c)
        self.trial.f, self.linearised = f, False

    cdef object export(self, Jacobian jacobian):
        return jacobian.by_columns() if self.sparse else jacobian.export()
