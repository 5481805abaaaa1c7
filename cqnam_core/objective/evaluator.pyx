"""The one way to the user's function, where the promises made to it are kept."""

# A function works in float32 if this many distinct values in a row, and no others, fit one.
# Fewer would prove nothing, since round starts give round values.
cdef int SINGLE_EVIDENCE = 6


cdef class Evaluator(Objective):
    """Counts the calls of a `Function`, obeys the meter, and remembers the best point.

    It never calls twice in a row at one point, nor at a point that is not finite or is out of
    bounds.
    """

    def __cinit__(self, Function function not None, double accuracy=0):
        self.function, self.meter, self.n = function, function.meter, function.n
        self.gradient_cost, self.accuracy = 1, accuracy
        self.is_compiled = type(function) is CompiledFunction
        self.arena = Arena()
        self.last_x = self.best_x = self.arena.take(self.n)
        self.spare_x = self.arena.take(self.n)
        self.last_g = self.arena.take(self.n)
        if not function.joint:
            self.gradient_x = self.arena.take(self.n)
        self.best_f = INFINITY

    cdef void start(self, const double* x) noexcept nogil:
        Objective.start(self, x)
        self.has_value = self.has_gradient = False
        self.last_f, self.best_f = NAN, INFINITY
        self.single_values = 0

    cdef double value(self, const double* x) noexcept nogil:
        cdef Py_ssize_t n = self.n
        cdef double f = NAN
        cdef double* gradient = self.last_g if self.function.joint else NULL
        if seldom(self.has_value and equal(n, x, self.last_x)):
            return self.last_f
        if seldom(not (self.contains(x) if self.lower else all_finite(n, x))):
            return NAN
        if seldom(not admit_one(self.meter)):
            return NAN
        self.meter.njev += self.function.joint
        if self.is_compiled:
            call_compiled(<CompiledFunction>self.function, x, &f, gradient)
        else:
            self.function.call(x, &f, gradient)
        if seldom(self.meter.reason != RUNNING):
            self.has_value = False
            return NAN
        if seldom(not isfinite(f)):
            self.meter.saw_minus_infinity |= f == -INFINITY
            f = NAN
        elif seldom(self.single_values >= 0):
            note_precision(self, f)

        # The last and the best point take two buffers and one copy.
        cdef double* kept = self.spare_x
        copy(n, x, kept)
        self.last_x, self.last_f, self.has_value = kept, f, True
        if f < self.best_f:
            self.spare_x, self.best_x, self.best_f = self.best_x, kept, f
        return f

    cdef bint gradient(self, Point* point) noexcept nogil:
        if self.function.joint:
            point.f = self.value(point.x)
            if not isfinite(point.f):
                return False
        elif not (self.has_gradient and equal(self.n, point.x, self.gradient_x)):
            if not (self.contains(point.x) and self.meter.admit(0)):
                return False
            self.meter.njev += 1
            self.function.call(point.x, NULL, self.last_g)
            self.has_gradient = not self.halted()
            if not self.has_gradient:
                return False
            copy(self.n, point.x, self.gradient_x)
        return copy_finite(self.n, self.last_g, point.g)

    cdef double slope_at_last(self, Point* point, const double* direction) noexcept nogil:
        if not self.function.joint:
            return Objective.slope_at_last(self, point, direction)
        return copy_dot(self.n, self.last_g, direction, point.g)

    cdef void recall_best(self, Point* point) noexcept nogil:
        cdef Reason reason = self.meter.reason
        if not self.best_f < INFINITY or point.f <= self.best_f:
            return
        copy(self.n, self.best_x, point.x)
        point.f = self.best_f
        if self.gradient_cost:  # one more call, for the report
            self.meter.reason = RUNNING
        if not (self.gradient_cost and self.gradient(point)):
            fill(self.n, NAN, point.g)
        point.f = self.best_f
        if self.meter.reason != RAISED:
            self.meter.reason = reason

    cdef double least_value(self) noexcept nogil:
        return self.best_f

    cdef double precision(self) noexcept nogil:
        cdef double rounding = FLT_EPSILON if self.single_values >= SINGLE_EVIDENCE else DBL_EPSILON
        return max(rounding, self.accuracy)

    cdef double tolerance(self, double f) noexcept nogil:
        """As the base class's, without its virtual call."""
        return SIGNIFICANCE * (Evaluator.precision(self) * fabs(f) + self.noise)

    cdef long long calls(self) noexcept nogil:
        return self.meter.nfev if self.function.joint else Objective.calls(self)

    cdef double complex_slope(self, const double* x, Py_ssize_t i, double h) noexcept nogil:
        return self.function.complex_slope(x, i, h) if self.meter.admit(1) else NAN


cdef void note_precision(Evaluator self, double f) noexcept nogil:
    """See whether a new value fits a float32."""
    if fabs(f) > FLT_MAX or <float>f != f:
        self.single_values = -1
    elif self.single_values < SINGLE_EVIDENCE and f != self.last_f:
        self.single_values += 1
