"""Gradients from values: forward, central and five-point differences, and the complex step."""

cdef enum:
    STEP_RETREATS = 6  # times that a step is cut when f is not finite on either side
    ANNOUNCED = 1 << 20  # entries, over all points, that are announced at a time for each node
    LEAST_ANNOUNCED = 64  # variables

# The lowest and the highest order of each scheme.
cdef dict SCHEMES = {
    "adaptive": (1, 4), "2-point": (1, 1), "3-point": (2, 2), "cs": (COMPLEX, COMPLEX),
}

# A stencil whose differences stand this far above the noise needs no longer step. It is about
# what the best step gives on a function of unit scale in double precision.
cdef double AMPLE_STENCIL = 1e9
cdef double FAINT_STENCIL = 100  # one that stands no further above it shows nothing of truncation
# Truncation shrinks with the step, and so does a kink's part. What keeps this share of its size
# over a step that is shorter by its square is noise.
cdef double UNSHRUNK = 0.2
cdef double ALL_BUT_EXACT = 1e-14  # an error that shifts the minimiser by this share of its scale


cdef struct Axis:
    # What is known of f along one variable.
    double typical  # the variable's size at the start
    double absolute_step, relative_step  # the user's choice; 0 if left to us
    double probe  # the step at which the three sizes below were found; 0 before that
    double second, third, fifth  # the sizes of those derivatives, times powers of `probe`
    Stencil stencil  # at that step
    bint centred  # whether that is about the point itself, with a truncation near the noise
    double step, error  # of the last difference


cdef enum Purpose:  # what the points that are announced are for
    SLOPES
    FIRST_PROBES
    PROBE


cdef inline double representable(double x, double h) noexcept nogil:
    """The step nearest to h for which x + h is exact."""
    return (x + h) - x


cdef inline double size_at(const Axis* axis, double x) noexcept nogil:
    """A variable's size, of which a start in the wrong decade is soon forgotten."""
    return max(fabs(x), min(axis.typical, 1e3 * max(fabs(x), 1)))


cdef class Differences(Objective):
    """Adds a gradient to an evaluator that has none.

    The scheme "adaptive" starts with forward differences, at n calls, and each `sharpen` moves it
    up: to central ones, (17) of the CQNAM paper, at 2n, then to the five-point rule (13) at 4n.
    In every scheme `sharpen` measures the noise in f and its higher derivatives along each
    variable. Steps then balance noise against truncation, in any units. Steps that the user gives,
    as `absolute` or as `relative` to max(1, |x|), are kept.
    """

    cdef Evaluator evaluator
    cdef NoiseEstimator estimator
    cdef Arena arena
    cdef Axis* axes
    cdef double* shifted  # equals the point of a gradient, but for one entry at a time
    cdef double* last_x
    cdef double* last_g
    cdef bint has_gradient, calibrated
    cdef bint has_stencils  # whether the axes' are at the point of the last gradient, or the next
    cdef int order, first_order, last_order
    cdef list rehearsal  # while points are being listed and not evaluated, that list; else None

    def __cinit__(self, Evaluator evaluator not None, str scheme, absolute=None, relative=None):
        cdef Py_ssize_t i, n = evaluator.n
        self.evaluator, self.meter, self.n = evaluator, evaluator.meter, n
        self.first_order, self.last_order = SCHEMES[scheme]
        self.derived, self.accuracy, evaluator.gradient_cost = True, evaluator.accuracy, 0
        self.estimator = NoiseEstimator(n, False)
        self.arena = Arena()
        self.axes = <Axis*>self.arena.zeros(n * (sizeof(Axis) // sizeof(double)))
        self.shifted = self.arena.take(n)
        self.last_x = self.arena.take(n)
        self.last_g = self.arena.take(n)
        for i in range(n):
            self.axes[i].absolute_step = 0 if absolute is None else data(absolute, n)[i]
            self.axes[i].relative_step = 0 if relative is None else data(relative, n)[i]

    def confine(self, lower, upper):
        Objective.confine(self, lower, upper)
        self.evaluator.confine(lower, upper)

    cdef void start(self, const double* x) noexcept nogil:
        cdef Py_ssize_t i
        Objective.start(self, x)
        self.evaluator.start(x)
        self.set_order(self.first_order)
        self.calibrated = self.has_stencils = False
        for i in range(self.n):
            self.axes[i].typical = fabs(x[i]) if x[i] else 1
            self.axes[i].probe = self.axes[i].step = self.axes[i].error = 0

    cdef double value(self, const double* x) noexcept nogil:
        return self.evaluator.value(x)

    cdef bint gradient(self, Point* point) noexcept nogil:
        cdef Py_ssize_t i
        cdef Axis* axis
        if self.has_gradient and equal(self.n, point.x, self.last_x):
            copy(self.n, self.last_g, point.g)
            return True
        self.has_stencils &= not self.has_gradient
        if isnan(point.f):
            point.f = self.value(point.x)
        if not isfinite(point.f):
            return False
        cdef double noise = self.rounding(point.f)
        copy(self.n, point.x, self.shifted)
        for i in range(self.n):
            axis = &self.axes[i]
            self.announce(SLOPES, i, noise)
            if self.is_fixed(i):
                point.g[i] = 0
                continue
            point.g[i] = self.slope(i, point.f, self.choose_step(axis, point.x[i], noise))
            if not isfinite(point.g[i]):
                fill(self.n, NAN, point.g)
                return False
            axis.error = 0 if self.order == COMPLEX else (
                2 * noise + truncation(axis, 4 if self.reuses_stencil(i) else self.order)
            ) / axis.step
        self.meter.njev += 1
        copy(self.n, point.x, self.last_x)
        copy(self.n, point.g, self.last_g)
        self.has_gradient = True
        return True

    cdef void recall_best(self, Point* point) noexcept nogil:
        """The best point is often one of the last gradient's own, and then shares that gradient."""
        cdef Py_ssize_t i, moved = 0
        self.evaluator.recall_best(point)
        if not self.has_gradient or all_finite(self.n, point.g):
            return
        for i in range(self.n):
            moved += point.x[i] != self.last_x[i]
            if moved > 1 or fabs(point.x[i] - self.last_x[i]) > 2 * self.axes[i].step:
                return
        copy(self.n, self.last_g, point.g)

    cdef double least_value(self) noexcept nogil:
        return self.evaluator.best_f

    cdef double precision(self) noexcept nogil:
        return self.evaluator.precision()

    cdef double gradient_error(self, Py_ssize_t i) noexcept nogil:
        return self.axes[i].error

    cdef bint sharpen(self, Point* point, const double* lengths, bint fully) noexcept nogil:
        cdef Py_ssize_t i
        cdef bint better = self.order < self.last_order or not self.calibrated
        if self.order == COMPLEX or not (better or fully):
            return False
        if not (self.has_stencils and equal(self.n, point.x, self.last_x)):
            self.has_stencils = False
            self.estimator.measure_values(self, point, lengths)
            copy(self.n, point.x, self.shifted)
            for i in range(self.n):
                self.announce(FIRST_PROBES, i, 0)
                self.calibrate(i, point.f)
        self.set_order(self.last_order if fully else min(2 * self.order, self.last_order))
        if fully and self.first_order < self.order and self.central_will_do(point, lengths):
            self.set_order(2)
        self.resolution, self.calibrated, self.has_stencils = 0, True, True
        cdef Point sharper = Point(point.x, self.estimator.probe.g, point.f)
        if not self.gradient(&sharper):
            self.has_stencils = False
            return False
        copy(self.n, sharper.g, point.g)
        return better

    cdef double read_stencil(self, Py_ssize_t i, Stencil* out) noexcept nogil:
        out[0] = self.axes[i].stencil
        return self.axes[i].probe if self.has_stencils and self.axes[i].centred else 0

    cdef long long calls(self) noexcept nogil:
        return self.meter.nfev

    cdef void set_order(self, int order) noexcept nogil:
        self.order, self.has_gradient = order, False
        self.gradient_cost = max(order, 1) * self.n
        self.resolution = FORWARD_RESOLUTION if order == 1 else 0

    cdef bint central_will_do(self, const Point* point, const double* lengths) noexcept nogil:
        """Whether central differences are all but exact, as they are where f is near zero."""
        cdef Py_ssize_t i
        cdef double error = 0, variation = 0, noise = self.rounding(point.f)
        cdef Axis* axis
        for i in range(self.n):
            axis = &self.axes[i]
            if axis.probe:
                error += lengths[i] / axis.probe * cbrt(noise) ** 2 * cbrt(axis.third)
                variation += (lengths[i] / axis.probe) ** 2 * axis.second
        return error < ALL_BUT_EXACT * variation

    cdef double rounding(self, double f) noexcept nogil:
        """The error of one value near f."""
        return max(self.noise + max(0.5 * self.precision(), self.accuracy) * fabs(f), DBL_MIN)

    cdef double choose_step(self, const Axis* axis, double x, double noise) noexcept nogil:
        """The step that minimises noise / h + truncation, or the user's."""
        cdef double h, size = size_at(axis, x)
        if axis.absolute_step and representable(x, axis.absolute_step):
            return axis.absolute_step
        if axis.relative_step:
            h = axis.relative_step * max(fabs(x), 1)
        elif self.order == COMPLEX:
            return COMPLEX_STEP * size
        elif not axis.probe:
            h = size * (sqrt(self.precision()) if self.order == 1 else cbrt(self.precision()))
        elif self.order == 1:
            h = axis.probe * 2 * sqrt(noise / axis.second)
        elif self.order == 2:
            h = axis.probe * cbrt(3 * noise / axis.third)
        else:
            h = axis.probe * pow(10 * noise / axis.fifth, 0.2)
        return max(min(h, max(size, axis.probe)), LEAST_STEP * fabs(x), DBL_MIN)

    cdef double shift(self, Py_ssize_t i, double h) noexcept nogil:
        """f with h added to variable i."""
        cdef double centre = self.shifted[i]
        self.shifted[i] = centre + h
        cdef double f = (
            self.evaluator.value(self.shifted) if self.rehearsal is None else self.note(i, 0)
        )
        self.shifted[i] = centre
        return f

    cdef double slope(self, Py_ssize_t i, double f, double h) noexcept nogil:
        """One partial derivative. Where f is not finite, it is one-sided, and then shorter."""
        cdef double slope, right, left, x = self.shifted[i]
        if self.order == COMPLEX:
            if self.rehearsal is not None:
                return self.note(i, h)
            return self.evaluator.complex_slope(self.shifted, i, h)
        if self.reuses_stencil(i):
            self.axes[i].step = self.axes[i].probe
            return self.axes[i].stencil.first / self.axes[i].probe
        for _ in range(STEP_RETREATS):
            h = self.axes[i].step = representable(x, h)
            if self.order == 1:
                slope = NAN
            elif self.order == 2:
                right, left = self.shift(i, h), self.shift(i, -h)
                slope = (right - left) / ((x + h) - (x - h))
            else:
                slope = self.stencil(i, f, h, 0).first / h
            if not isfinite(slope):
                slope = self.one_sided_slope(i, f, h)
            if not isfinite(slope):
                slope = self.one_sided_slope(i, f, representable(x, -h))
            if isfinite(slope) or self.halted():
                break
            h /= 16
        return slope

    cdef inline bint reuses_stencil(self, Py_ssize_t i) noexcept nogil:
        """Whether the slope along an axis is to be read from the stencil of its calibration."""
        cdef const Axis* axis = &self.axes[i]
        return self.has_stencils and axis.centred and self.last_order == 4 and not (
            axis.absolute_step or axis.relative_step
        )

    cdef double one_sided_slope(self, Py_ssize_t i, double f, double h) noexcept nogil:
        """The slope of the polynomial through x, x + h, ..., x + order h."""
        cdef double total = 0, binomial = -1
        cdef int j
        for j in range(1, self.order + 1):
            binomial *= -(self.order - j + 1.0) / j
            total += binomial / j * (self.shift(i, j * h) - f)
            if not isfinite(total):
                break
        return total / h

    cdef Stencil stencil(self, Py_ssize_t i, double f, double h, int centre) noexcept nogil:
        """The stencil about a point `centre` steps along variable i."""
        cdef double[5] values
        cdef int j
        for j in range(5):
            values[j] = self.shift(i, (centre + j - 2) * h) if centre + j - 2 else f
        return five_point(values[0], values[1], values[2], values[3], values[4])

    cdef double first_probe(self, Py_ssize_t i) noexcept nogil:
        """The step with which `calibrate` begins."""
        cdef Axis* axis = &self.axes[i]
        cdef double x = self.shifted[i], size = size_at(axis, x)
        cdef double h = axis.probe if axis.probe else size * pow(self.precision(), 0.2)
        return clamp(h, max(LEAST_STEP * fabs(x), DBL_MIN), 0.25 * max(size, 1))

    cdef void calibrate(self, Py_ssize_t i, double f) noexcept nogil:
        """Find a step at which the five-point rule's truncation is near the noise.

        The fifth difference is extrapolated: successive differences fall by about h / L,
        where L is the distance over which f changes its shape. Noise that shows along this
        variable alone, as when one term of f is rounded, is added to the estimate.
        """
        cdef Axis* axis = &self.axes[i]
        cdef double x = self.shifted[i], size = size_at(axis, x)
        cdef double floor = max(LEAST_STEP * fabs(x), DBL_MIN), ceiling = 0.25 * max(size, 1)
        cdef double h = self.first_probe(i)
        cdef double noise, moved, shape, decay, fifth, scatter
        cdef double longer = 0, longer_scatter = 0  # at the last step that seemed too long
        cdef Stencil d
        cdef int side
        axis.centred = False
        for _ in range(STEP_TRIALS):
            h = representable(x, clamp(h, floor, ceiling))
            self.announce(PROBE, i, h)
            for side in range(3):  # centred; or, if that is not finite, to the right or the left
                d = self.stencil(i, f, h, 0 if not side else 2 if side == 1 else -2)
                if isfinite(d.fourth):
                    break
            if not isfinite(d.fourth):
                h = ceiling = max(h / 16, floor)
                continue
            shape = max(fabs(d.second), fabs(d.third), fabs(d.fourth))
            scatter = max(fabs(d.third) / 1.6, fabs(d.fourth) / 8.4)  # as a standard deviation
            if h < UNSHRUNK * UNSHRUNK * longer and scatter > UNSHRUNK * longer_scatter:
                self.noise = max(self.noise, scatter, longer_scatter)
                h, ceiling, longer = longer, 0.25 * max(size, 1), 0
                continue
            # Inside f, x is rounded too, which shifts f by its slope times that rounding.
            moved = (fabs(d.first) + shape) * fabs(x) / h
            if self.accuracy:  # which is that of the values, and not of x
                moved *= DBL_EPSILON / self.precision()
            noise = self.rounding(fabs(f) + shape + moved)
            decay = max(fabs(d.third) - 5 * noise, 0) / max(shape, noise)
            decay = max(decay, sqrt(max(fabs(d.fourth) - 25 * noise, 0) / max(shape, noise)))
            fifth = shape * decay * decay * decay
            axis.probe, axis.second, axis.fifth = h, max(shape, noise), max(fifth, 10 * noise)
            axis.third, axis.stencil = max(shape * decay, 3 * noise), d
            axis.centred = not side and fifth <= 300 * noise
            if fifth > 300 * noise and h > 2 * floor:
                if shape < UNSHRUNK * fabs(d.first):  # a jump would stand out
                    longer, longer_scatter = h, scatter
                h = ceiling = h * max(pow(10 * noise / fifth, 0.2), 1e-3)
            elif max(shape, 1e-3 * fabs(d.first)) < AMPLE_STENCIL * noise and 2 * h < ceiling and (
                fifth < 0.1 * noise or shape < FAINT_STENCIL * noise
            ):
                h *= 4 if decay else 16
            else:
                return

    cdef void announce(self, Purpose purpose, Py_ssize_t i, double number) noexcept nogil:
        """If there are workers, let them start on the points that are about to be asked for.

        `number` is the noise for SLOPES, and the step for a PROBE.
        """
        if self.meter.lookahead is not None:
            with gil:
                try:
                    self.rehearse(purpose, i, number)
                except BaseException as error:
                    self.meter.fail(error)
                self.rehearsal = None

    cdef void rehearse(self, Purpose purpose, Py_ssize_t first, double number) except *:
        """List those points, for a block of variables, with `note` in the function's place."""
        cdef Py_ssize_t i, block = max(ANNOUNCED // self.n, LEAST_ANNOUNCED)
        cdef double x, h
        block = 1 if purpose == PROBE else block
        if first % block:
            return
        self.rehearsal = []
        for i in range(first, min(first + block, self.n)):
            x = self.shifted[i]
            if purpose == SLOPES and not self.is_fixed(i):
                self.slope(i, 0, self.choose_step(&self.axes[i], x, number))
            elif purpose != SLOPES:
                h = number if purpose == PROBE else representable(x, self.first_probe(i))
                self.stencil(i, 0, h, 0)
        self.meter.announce(self.rehearsal)

    cdef double note(self, Py_ssize_t i, double imaginary) noexcept nogil:
        """List `shifted`, and answer as the zero function would: with NaN outside the bounds."""
        if not self.contains(self.shifted):
            return NAN
        with gil:
            try:
                point = new_vector(self.n, self.shifted)
                if imaginary:
                    point = point.astype(complex)
                    point[i] = complex(self.shifted[i], imaginary)
                self.rehearsal.append(point)
            except BaseException as error:
                self.meter.fail(error)
        return 0


cdef double truncation(const Axis* axis, int order) noexcept nogil:
    """The truncation error of the last difference, times its step. It is 0 while unknown."""
    cdef double ratio = axis.step / axis.probe if axis.probe else 0
    if not ratio < INFINITY:
        return INFINITY
    if order == 1:
        return axis.second * ratio * ratio / 2
    return axis.third * pow(ratio, 3) / 6 if order == 2 else axis.fifth * pow(ratio, 5) / 30
