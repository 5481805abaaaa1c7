"""A constrained problem as one function with kinks, for the methods that need no smoothness."""


cdef class ExactPenalty(Objective):
    """f plus the rows' weighted violations. With weights above the multipliers, its minima are the
    problem's. Where no row is violated it is f itself.
    """

    def __cinit__(self, Program program not None):
        self.program, self.n, self.meter = program, program.n, program.meter
        self.lower, self.upper = program.objective.lower, program.objective.upper
        self.derived, self.arena = program.is_derived(), Arena()
        self.weights, self.forces = self.arena.take(program.m), self.arena.take(program.m)

    cdef void weigh(self, double factor) noexcept nogil:
        """Make each row this many times as steep as f is at the program's iterate."""
        cdef Py_ssize_t i
        cdef double slope = 0
        for i in range(self.n):
            slope += fabs(self.program.point.g[i]) * self.program.units[i]
        slope = max(slope, 1 / self.program.factor)
        self.program.row_sums(self.program.units, self.weights)
        for i in range(self.program.m):
            self.weights[i] = factor * slope / (self.weights[i] or 1 / self.program.weights[i])

    cdef double value(self, const double* x) noexcept nogil:
        cdef Py_ssize_t i
        if not (self.program.sample_constraints(x) and self.program.sample_objective()):
            return NAN
        cdef double total = self.program.trial.f
        for i in range(self.program.m):
            total += self.weights[i] * excess(
                self.program.trial_c[i], self.program.low[i], self.program.high[i]
            )
        return total

    cdef bint gradient(self, Point* point) noexcept nogil:
        cdef Py_ssize_t i
        cdef double c, side
        if not (self.program.sample_constraints(point.x) and self.program.differentiate()):
            return False
        for i in range(self.program.m):
            c = self.program.trial_c[i]
            side = <int>(c > self.program.high[i]) - <int>(c < self.program.low[i])
            self.forces[i] = side * self.weights[i]
        self.program.trial_jacobian.apply_transpose(self.forces, point.g)
        axpy(self.n, 1, self.program.trial.g, point.g)
        return True

    cdef double precision(self) noexcept nogil:
        return self.program.objective.precision()

    cdef double tolerance(self, double f) noexcept nogil:
        return self.program.objective.tolerance(f)
