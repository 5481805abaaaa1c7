"""All that a solver knows of the function that it minimises."""

# What all differences share, be they of a value, of residuals or of a gradient.
cdef enum:
    COMPLEX = 0  # stands in for an order, since the complex step has no truncation to speak of

cdef int STEP_TRIALS = 10  # differences that the search for one variable's step may take
cdef double COMPLEX_STEP = 1e-20  # nothing is subtracted, so any tiny step will do
cdef double LEAST_STEP = 16 * DBL_EPSILON  # relative to |x|, so that the nodes are distinct
# Forward differences are off by about 1e-8 of a variable's scale, which ill-conditioning
# magnifies. They stop guiding a method some way before its steps are that short.
cdef double FORWARD_RESOLUTION = 1e-5

# Two values differ for certain when they are this many roundings, or standard deviations of the
# noise, apart. A sum of many terms is off by a few roundings, and each of the two values is off.
cdef double SIGNIFICANCE = 8


cdef class Objective:
    """A function and its gradient. A value that is not finite means "step back"."""

    def confine(self, lower, upper):
        """Set bounds, outside which the function is never called and counts as not finite."""
        self.lower, self.upper = data(lower, self.n), data(upper, self.n)
        self.box = lower, upper

    cdef bint contains(self, const double* x) noexcept nogil:
        """Whether x is finite and within the bounds."""
        cdef Py_ssize_t i
        for i in range(self.n if self.lower else 0):
            if x[i] < self.lower[i] or x[i] > self.upper[i]:
                return False
        return all_finite(self.n, x)

    cdef double clipped(self, Py_ssize_t i, double value) noexcept nogil:
        """The nearest value that variable i may take."""
        return min(max(value, self.lower[i]), self.upper[i]) if self.lower else value

    cdef bint is_fixed(self, Py_ssize_t i) noexcept nogil:
        """Whether a variable's bounds leave no room for a stencil between them."""
        return self.lower and (
            self.upper[i] - self.lower[i] <= 16 * LEAST_STEP * fabs(self.lower[i]) < INFINITY
        )

    cdef void clip(self, double* x) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(self.n if self.lower else 0):
            x[i] = min(max(x[i], self.lower[i]), self.upper[i])

    cdef double free_slope(self, const Point* point, Py_ssize_t i) noexcept nogil:
        """Entry i of the gradient, or 0 if a bound keeps the variable from going downhill."""
        if self.lower and point.x[i] == (self.lower[i] if point.g[i] > 0 else self.upper[i]):
            return 0
        return point.g[i]

    cdef double optimality(self, const Point* point, double order) noexcept nogil:
        """The first-order measure: this norm of the gradient, less what bounds hold back."""
        cdef Py_ssize_t i
        cdef double total = 0, largest = max_abs(self.n, point.g)
        if self.lower and largest > 0:
            largest = 0
            for i in range(self.n):
                largest = max(largest, fabs(self.free_slope(point, i)))
        elif order == 2:
            return norm(self.n, point.g)
        if order == INFINITY or not largest > 0:
            return largest
        for i in range(self.n):
            total += pow(fabs(self.free_slope(point, i)) / largest, order)
        return largest * pow(total, 1 / order)

    cdef void start(self, const double* x) noexcept nogil:
        """Forget the last run, and prepare for one from x."""
        self.noise = 0

    cdef double value(self, const double* x) noexcept nogil:
        return NAN

    cdef bint gradient(self, Point* point) noexcept nogil:
        """Fill `point.g`, and say whether it is finite. `point.f` must be f(x) or NaN."""
        return False

    cdef double slope_at_last(self, Point* point, const double* direction) noexcept nogil:
        """As `gradient`, where the last call of `value` has just given a finite number.

        Returns gᵀ direction, which is not finite if the gradient is not.
        """
        return dot(self.n, point.g, direction) if self.gradient(point) else NAN

    cdef bint evaluate(self, Point* point) noexcept nogil:
        """Fill the value and, if that is finite, the gradient. Say whether both are finite."""
        point.f = self.value(point.x)
        return isfinite(point.f) and self.gradient(point)

    cdef void recall_best(self, Point* point) noexcept nogil:
        """Replace `point` by the lowest point seen. A gradient that is not to be had is NaN."""

    cdef double least_value(self) noexcept nogil:
        """The lowest value seen, probes included; infinite if no record is kept."""
        return INFINITY

    cdef double precision(self) noexcept nogil:
        """The relative error of the function: its arithmetic's rounding, or its stated accuracy."""
        return max(DBL_EPSILON, self.accuracy)

    cpdef double value_error(self, double f) noexcept:
        """The standard deviation of a value near f: as measured, as stated, or by rounding."""
        return max(self.precision() * fabs(f), self.noise)

    cdef double tolerance(self, double f) noexcept nogil:
        """The least difference between values near f that is not rounding or noise."""
        return SIGNIFICANCE * (self.precision() * fabs(f) + self.noise)

    cdef double gradient_error(self, Py_ssize_t i) noexcept nogil:
        """The error in entry i of the last gradient, as far as its method of making implies."""
        return 0

    cdef bint sharpen(self, Point* point, const double* lengths, bint fully) noexcept nogil:
        """Make gradients more accurate from here on, by one grade or `fully`, and redo `point.g`.

        `lengths` are the variables' scales. Returns whether there was a better grade to move to.
        """
        return False

    cdef double read_stencil(self, Py_ssize_t i, Stencil* out) noexcept nogil:
        """Straight after `sharpen`, the centred stencil that it took along an axis, if any.

        Returns its step, or 0.
        """
        return 0

    cdef long long calls(self) noexcept nogil:
        """The calls of the user's functions so far."""
        return self.meter.nfev + self.meter.njev

    cdef bint halted(self) noexcept nogil:
        return self.meter.reason != RUNNING
