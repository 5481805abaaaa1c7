"""A trust region on interpolated quadratics, after Powell's BOBYQA (2009).

The two radii and the steps that mend the points' geometry are his. Restarts against noise are
those of Cartis, Fiala, Marteau and Roberts (2019) in spirit. The region is an ellipsoid that takes
the shape of the model's Hessian, so that f rises alike in all directions.
"""

# The points.
cdef Py_ssize_t MOST_POINTS = 100  # or 2n + 1; a full quadratic up to n = 12, at 1 ms a fit
cdef double NOVEL = 1e-3  # a point is added if β is this share of the most that it can be
cdef double DISPENSABLE = 1e-3  # a point with a smaller α is all that spans some direction
cdef double FAR_POINT = 3  # radii from the centre; beyond, a point is to blame for a poor step
cdef double DISTANCE_POWER = 6  # the square of the model's error grows so with distance
cdef double CLIFF = 1e4  # times the points' median rise: a higher value would ruin the model
cdef double STALE = 0.5  # the Hessian is forgotten if that would cut the error to this share
cdef int STALE_STEPS = 3  # in so many steps in a row

# The region. Its least radius, Powell's ρ, is always 1: the frame shrinks instead.
cdef double FAILED_RATIO = 0.1  # of the fall to the model's; both are Powell's
cdef double AMPLE_RATIO = 0.7
cdef double NEARLY_LEAST = 1.5  # a radius below this is rounded down to ρ, as Powell's is
cdef double SHORT_STEP = 0.5  # a shorter one is not worth a call, and would crowd the points
cdef double RETREAT = 10  # after such a step the radius falls by this factor; a far point does too
cdef double REFINEMENT = 0.25  # of ρ; Powell's tenth may go from far above the noise to below it
cdef double ACCURATE = 0.1  # errors below this share of the least curvature need no better points
cdef double FIRST_DOUBT = 4  # times a new model's first error, which may be small by chance
cdef double MOST_STRETCH = 2  # of an axis in one reshaping, since the Hessian is only an estimate
cdef double SHAPING = 0.25  # the power of the curvature that it undoes; ½ would undo all
cdef double RESHAPING_STEPS = 2  # for each variable between reshapings, so that the model renews
cdef double LONGEST_AXIS = 1  # in the units; along a flat direction an axis would grow for ever
cdef double FINEST_EXTENT = 100 * DBL_EPSILON  # in the units; finer, rounding moves the points

# The noise, in its standard deviations.
cdef double NOISE_PROBE = 0.01  # of ρ: the model's error so near the centre is noise
cdef int NOISE_PROBES = 3  # which give it to a factor of about two
cdef double DROWNED = 10  # a median rise below this leaves the model mostly noise
cdef double REAL_GAIN = 5  # the luckiest of some dozens of values may be so far below a fresh one

# Restarts, on axes along which f rises by so many deviations. At the first the model's minimiser
# is good to a small share of the noise. The second shows slopes that are too slight for the first.
cdef double NARROW_RISE = 30
cdef double WIDE_RISE = 1000
cdef double RISE_SLACK = 3  # a rise within this factor of the one asked for is not worth two calls
cdef int IDLE_RESTARTS = 3  # in a row, narrow and wide in turn, end a descent
cdef int AXIS_TRIALS = 6  # lengths tried for one axis
cdef double AXIS_FACTOR = 10  # the most by which one differs from the last
cdef double FARTHEST_REACH = 1e4  # in the units; f is taken to be constant if it is level so far
cdef double SHORTEST_AXIS = 1e-8  # in the units: a minimum shows over √ε, even where f is 0 there
cdef double NEGLIGIBLE_FALL = 1e-6  # of the rise along the axes; at a kink the model promises more
# Of |f|. No quadratic fits a degenerate minimum, so there the model promises some of its rise.
cdef double LAST_DIGITS = 1000 * DBL_EPSILON
cdef double DIAGONAL = 0.7  # of each of two axes, which puts a point about as far out as theirs


cdef class QuadraticModels(ByValues):
    """Each round lays points along axes, and refines the region until the model is noise.

    The test is passed when restarts gain nothing, and a fresh model promises nothing either.
    """

    cdef Interpolation model  # in the variables that are not fixed, as are all vectors here
    cdef FramedStep stepper
    cdef Eigensolver spectrum
    cdef double first_length, final_extent  # the caller's radii; NaN for no final one
    cdef Py_ssize_t k, most_points
    cdef Py_ssize_t* free  # the indices of the k variables that are not fixed
    cdef double radius
    cdef double reach  # the longest that an axis may be, in the units
    cdef double noise, noise_at  # its standard deviation as last seen, and |f| there
    cdef double error  # a fading maximum of the model's errors
    cdef int stale_steps, steps_in_shape
    cdef double rise  # the greatest along the last axes
    cdef double* full  # a point with all n variables
    cdef double* x
    cdef double* z
    cdef double* other
    cdef double* origin
    cdef double* lengths  # of the axes
    cdef double* slope  # of a Lagrange function
    cdef double* matrix

    def __init__(self, Objective objective, Goal goal, double initial_radius=0.5, xatol=None):
        ByValues.__init__(self, objective, goal)
        cdef Py_ssize_t n = self.n
        self.first_length, self.final_extent = initial_radius, NAN if xatol is None else xatol
        self.model = Interpolation(n, points_for(n))
        self.stepper, self.spectrum = FramedStep(self.model), Eigensolver(n)
        self.free, self.matrix = <Py_ssize_t*>self.arena.take(n), self.arena.take(n * n)
        self.full, self.x, self.z = self.arena.take(n), self.arena.take(n), self.arena.take(n)
        self.other, self.origin = self.arena.take(n), self.arena.take(n)
        self.lengths, self.slope = self.arena.take(n), self.arena.take(n)

    cdef void restart(self, const double* lengths) noexcept nogil:
        ByValues.restart(self, lengths)
        self.noise = self.noise_at = 0

    cdef void close(self, bint at_best) noexcept nogil:
        """A value that is lower by noise alone is luck, and the iterate is the better point."""
        ByValues.close(self, at_best and self.lowest.f < self.point.f - self.luck())

    cdef bint search(self) noexcept nogil:
        cdef int idle = 0
        cdef bint narrow, level = False
        cdef double before
        self.find_units(self.full)
        self.choose_variables()
        self.reach = max(LONGEST_AXIS, self.first_length)
        if self.lay_first_points():
            self.converge()
        while idle < IDLE_RESTARTS and self.running():
            before, narrow = self.point.f, idle % 2 == 0
            self.find_units(self.full)
            if not self.lay_points_again(NARROW_RISE if narrow else WIDE_RISE):
                return False
            if not self.rise > REAL_GAIN * self.deviation():
                if not self.look_farther():
                    return False
                continue
            if narrow:
                level = self.settle(idle // 2) or (level and idle > 0)
            self.converge()
            idle = 0 if before - self.point.f > self.negligible() else idle + 1
        return level and idle == IDLE_RESTARTS

    cdef void converge(self) noexcept nogil:
        """Step, and refine the region, until the model can show no more."""
        self.radius, self.error, self.stale_steps, self.steps_in_shape = 1, INFINITY, 0, 0
        while self.monitor.may_iterate():
            if not self.step():
                if self.objective.halted() or self.is_finest() or self.is_drowned():
                    return
                self.reshape(REFINEMENT)
                self.radius = 0.5 / REFINEMENT
            elif self.steps_in_shape >= RESHAPING_STEPS * self.k:
                self.reshape(1)
            if not self.model.fit():
                return

    cdef bint look_farther(self) noexcept nogil:
        """f is level along every axis. Let them be longer, unless they are very long already."""
        self.reach *= AXIS_FACTOR
        return self.reach <= FARTHEST_REACH

    # The steps.

    cdef bint step(self) noexcept nogil:
        """Try the model's least point. Returns false if there is no more to gain at this ρ."""
        self.stepper.solve(self.model.g, self.model.hessian, self.radius, self.x)
        self.model.locate(self.x, self.z)
        cdef double length = norm(self.k, self.z), promised = -self.model.change(self.z)
        if not (length >= SHORT_STEP and promised > 0):
            self.radius = max(self.radius / RETREAT, 1)
            return not self.is_accurate() and self.mend()
        cdef double f = self.evaluate(self.x), ratio = (self.model.least() - f) / promised
        cdef bint was_least = min(self.radius, length) <= 1 + 2 * FRAMED_ACCURACY
        if ratio < FAILED_RATIO:
            self.radius = min(self.radius, length) / 2
        else:
            self.radius = max(self.radius / 2, 2 * length if ratio > AMPLE_RATIO else length)
        self.radius = self.radius if self.radius > NEARLY_LEAST else 1
        if self.is_usable(f):
            self.take_in(f, -1)
        self.end_iteration()
        if ratio >= FAILED_RATIO:
            return True
        return (self.model.fit() and self.mend()) or ratio > 0 or not was_least

    cdef bint mend(self) noexcept nogil:
        """Drop the far points that can be spared, and bring one near. Say if there was any."""
        cdef Py_ssize_t j = self.model.farthest()
        cdef bint dropped = False
        while self.model.distance(j) > FAR_POINT * self.radius:
            if self.model.count <= 2 * self.k + 1 or self.model.alpha(j) < DISPENSABLE:
                return self.bring_near(j) or dropped
            self.model.drop(j)
            if not self.model.fit():
                return False
            j, dropped = self.model.farthest(), True
        return dropped

    cdef bint bring_near(self, Py_ssize_t j) noexcept nogil:
        """Move point j to where its Lagrange function is largest in size, within the region."""
        cdef double radius = clamp(self.model.distance(j) / RETREAT, 1, self.radius), f
        cdef double[2] sizes
        cdef double* candidates[2]
        cdef int side, better
        candidates[0], candidates[1] = self.x, self.other
        self.model.lagrange_function(j, self.slope, self.matrix)
        for side in range(2):
            self.stepper.solve(self.slope, self.matrix, radius, candidates[side])
            self.model.locate(candidates[side], self.z)
            self.model.appraise(self.z)
            sizes[side] = fabs(self.model.lagrange[j])
            scale(self.k, -1, self.slope, self.slope)
            scale(self.k * self.k, -1, self.matrix, self.matrix)
        better = sizes[1] > sizes[0]
        if not self.monitor.may_iterate():
            return False
        for side in range(2):
            if sizes[side ^ better] > 0:
                f = self.evaluate(candidates[side ^ better])
                if self.is_usable(f):
                    copy(self.k, candidates[side ^ better], self.x)
                    self.take_in(f, j)
                    self.end_iteration()
                    return True
        return False

    cdef void take_in(self, double f, Py_ssize_t j) noexcept nogil:
        """Make x point j or, if j is negative, put it where it leaves the points best poised."""
        self.model.locate(self.x, self.z)
        cdef double beta = self.model.appraise(self.z), change = f - self.model.least()
        cdef double error = fabs(change - self.model.change(self.z))
        self.error = max(error, self.error / 2) if self.error < INFINITY else FIRST_DOUBT * error
        self.stale_steps += 1
        if not fabs(change - self.model.change_without_memory()) < STALE * error:
            self.stale_steps = 0
        if self.stale_steps >= STALE_STEPS:
            fill(self.k * self.k, 0, self.model.hessian)
        self.model.put(j if j >= 0 else self.place_for(beta, change < 0), self.x, f)

    cdef Py_ssize_t place_for(self, double beta, bint lower) noexcept nogil:
        """A new place if z tells something new, or that of a far point which it can stand for."""
        cdef Py_ssize_t j, found = (self.model.lowest + 1) % self.model.count
        cdef double merit, distance, best = 0
        if self.model.count < self.most_points and (
            beta > NOVEL * 0.5 * pow(norm(self.k, self.z) / self.model.span, 4)
        ):
            return self.model.count
        for j in range(self.model.count):
            add(self.k, self.z, -self.model.span, self.model.offsets + j * self.k, self.other)
            distance = norm(self.k, self.other) if lower else self.model.distance(j)
            merit = fabs(self.model.alpha(j) * beta + self.model.lagrange[j] ** 2)
            merit *= pow(max(distance / self.radius, 1), DISTANCE_POWER)
            if merit > best and (lower or j != self.model.lowest):
                found, best = j, merit
        return found

    cdef void end_iteration(self) noexcept nogil:
        if self.model.least() < self.point.f - self.luck():
            self.move_to(self.spread(self.model.centre()), self.model.least())
        self.steps_in_shape += 1
        if not self.objective.halted():
            self.monitor.record(&self.point)

    cdef void reshape(self, double factor) noexcept nogil:
        """Scale the frame by the factor, and stretch it towards equal curvature along all axes."""
        cdef Py_ssize_t j, k = self.k
        cdef double mean = 0, stretch, floor
        cdef double* values = self.spectrum.values
        copy(k * k, self.model.hessian, self.spectrum.matrix)
        self.steps_in_shape = 0
        if not self.spectrum.decompose(k):
            return
        floor = max(DBL_EPSILON * max_abs(k, values), DBL_MIN)
        for j in range(k):
            values[j] = max(fabs(values[j]), floor)
            mean += log(values[j]) / k
        for j in range(k):
            stretch = clamp(pow(exp(mean) / values[j], SHAPING), 1 / MOST_STRETCH, MOST_STRETCH)
            combine(k, k, self.model.frame, self.spectrum.vectors + j * k, self.other)
            self.lengths[j] = factor * min(stretch, max(self.reach / self.size(self.other), 1))
        self.model.reframe(self.spectrum.vectors, self.lengths)

    # The tests.

    cdef bint is_usable(self, double f) noexcept nogil:
        cdef double rise = self.model.median_rise()
        return f < INFINITY and not (rise and f - self.model.least() > CLIFF * rise)

    cdef bint is_accurate(self) noexcept nogil:
        cdef Py_ssize_t j
        for j in range(self.k):
            if not self.error <= ACCURATE * self.model.hessian[j * (self.k + 1)]:
                return False
        return True

    cdef bint is_finest(self) noexcept nogil:
        """Whether the region is within the caller's tolerance, or too small for x to resolve."""
        cdef Py_ssize_t i
        cdef double widest = 0
        cdef bint unresolved = False
        for i in range(self.k):
            widest = max(widest, self.model.extent(i))
            unresolved |= self.model.extent(i) < FINEST_EXTENT * self.unit(i)
        self.met_tolerance = widest <= self.final_extent
        return self.met_tolerance or unresolved

    cdef bint is_drowned(self) noexcept nogil:
        """Whether noise makes up much of the differences between the points' values.

        A call beside the centre measures it, and more follow if it seems to. If they all give the
        centre's own value then f is rounded, to steps no larger than the least between the points.
        """
        cdef Py_ssize_t i
        cdef double f, error, squares = 0, rise = self.model.median_rise()
        cdef int count
        if rise <= DROWNED * self.known_noise() or not self.model.fit():
            return True
        for count in range(1, NOISE_PROBES + 1):
            for i in range(self.k):
                self.z[i] = NOISE_PROBE / sqrt(self.k) * away_from_zero(&self.random)
            self.model.place(self.z, self.x)
            f = self.evaluate(self.x)
            if not self.is_usable(f) or equal(self.k, self.x, self.model.centre()):
                return False
            self.model.locate(self.x, self.z)
            f -= self.model.least()
            error = f - self.model.change(self.z) if f else self.model.least_gap() / 2
            squares += (error / rise) ** 2
            if DROWNED * sqrt(squares / count / 2) < 1:
                self.noise = min(self.noise, rise / DROWNED)
                return False
        self.noise = rise * sqrt(squares / NOISE_PROBES / 2)
        self.noise_at = fabs(self.model.least())
        return True

    cdef double known_noise(self) noexcept nogil:
        """The objective's own figure for noise and rounding."""
        return self.objective.noise + self.objective.precision() * fabs(self.point.f)

    cdef double seen_noise(self) noexcept nogil:
        """It is taken to fall with |f|. If it does not, it will be seen again."""
        return self.noise * min(fabs(self.point.f) / self.noise_at, 1) if self.noise_at else 0

    cdef double deviation(self) noexcept nogil:
        return max(self.seen_noise(), self.known_noise())

    cdef double luck(self) noexcept nogil:
        """How far noise alone may put a value below the iterate's."""
        return REAL_GAIN * max(self.seen_noise(), self.objective.noise)

    cdef double negligible(self) noexcept nogil:
        return max(REAL_GAIN * self.deviation(), NEGLIGIBLE_FALL * self.rise)

    # New points, along axes through the iterate.

    cdef bint lay_first_points(self) noexcept nogil:
        cdef Py_ssize_t j, k = self.k
        fill(k * k, 0, self.spectrum.vectors)
        for j in range(k):
            self.spectrum.vectors[j * (k + 1)], self.lengths[j] = 1, self.first_length
        return self.lay_axes(NARROW_RISE * self.known_noise(), INFINITY) and self.model.fit()

    cdef bint lay_points_again(self, double deviations) noexcept nogil:
        """Take the ellipsoid's axes, but give a variable near a bound an axis of its own."""
        cdef Py_ssize_t i, j, k = self.k
        cdef double* metric = self.spectrum.matrix
        cdef double rise = deviations * self.deviation(), room
        cdef double growth = sqrt(deviations / DROWNED)
        for j in range(k):
            scale(k, self.unit(j), self.model.coframe + j * k, self.matrix + j * k)
        gemm(True, False, k, k, k, self.matrix, self.matrix, metric)
        for j in range(k):
            room = min(
                self.point.x[self.free[j]] - self.stepper.lower[j],
                self.stepper.upper[j] - self.point.x[self.free[j]],
            )
            if room < max(growth * self.model.extent(j), SHORTEST_AXIS * self.unit(j)):
                for i in range(k):
                    if i != j:
                        metric[i + j * k] = metric[j + i * k] = 0
        if not self.spectrum.decompose(k):
            return False
        for j in range(k):
            self.lengths[j] = growth / sqrt(max(self.spectrum.values[j], DBL_MIN))
        if not self.lay_axes(rise, rise):
            return False
        self.lay_diagonals()
        return self.model.fit()

    cdef bint lay_axes(self, double least_rise, double most_rise) noexcept nogil:
        """Put two points on each of `spectrum.vectors`, and make those axes the frame."""
        cdef Py_ssize_t i, j, k = self.k
        cdef double* axes = self.spectrum.vectors
        self.model.clear(k)
        for i in range(k):
            self.origin[i] = self.point.x[self.free[i]]
        self.model.put(0, self.origin, self.point.f)
        self.rise = 0
        for j in range(k):
            for i in range(k):
                self.z[i] = axes[i + j * k] * self.unit(i)
            if not self.lay_axis(self.z, &self.lengths[j], least_rise, most_rise):
                return False
            for i in range(k):
                self.model.frame[i + j * k] = self.lengths[j] * self.z[i]
                self.model.coframe[j + i * k] = axes[i + j * k] / self.unit(i) / self.lengths[j]
        return True

    cdef bint lay_axis(
        self, const double* axis, double* length, double least_rise, double most_rise
    ) noexcept nogil:
        """Add two points on the axis, the lower first, so far out that f changes as asked."""
        cdef double longest = min(max(self.room(axis, 1), self.room(axis, -1)), self.reach)
        cdef double shortest = min(SHORTEST_AXIS, longest), t = clamp(length[0], shortest, longest)
        cdef double too_short = 0, too_long = INFINITY, rise = INFINITY
        cdef double[2] f = [INFINITY, INFINITY]
        cdef int trial
        for trial in range(2 * AXIS_TRIALS):  # the second half only to find finite values
            length[0], rise = t, self.straddle(axis, t, f)
            if rise < least_rise / RISE_SLACK:
                too_short, t = t, t * min(AXIS_FACTOR, sqrt(least_rise / rise))
            elif rise == INFINITY:
                too_long, t = t, t / AXIS_FACTOR
            elif rise > RISE_SLACK * most_rise:
                too_long, t = t, t / min(AXIS_FACTOR, sqrt(rise / most_rise))
            else:
                break
            if too_short and too_long < INFINITY:  # f is no parabola here
                t = sqrt(too_short * too_long)
            t = clamp(t, shortest, longest)
            if t == length[0] or (trial >= AXIS_TRIALS and rise < INFINITY):
                break
        if not (rise < INFINITY and length[0] > 0):
            return False
        self.rise = max(self.rise, rise)
        self.model.put(self.model.count, self.x if f[0] < f[1] else self.other, min(f[0], f[1]))
        self.model.put(self.model.count, self.other if f[0] < f[1] else self.x, max(f[0], f[1]))
        return True

    cdef double straddle(self, const double* axis, double t, double* f) noexcept nogil:
        """Put `x` and `other` at ±t on the axis, and return the mean change of their values f.

        If a bound or a wall bars one side, both go on the other.
        """
        cdef bint ahead = self.room(axis, 1) >= t, both = ahead and self.room(axis, -1) >= t
        t = t if ahead else -t
        f[0] = self.along(axis, t, self.x)
        f[1] = self.along(axis, -t if both else t / 2, self.other)
        if both and f[0] == INFINITY:
            f[0] = self.along(axis, -t / 2, self.x)
        elif both and f[1] == INFINITY:
            f[1] = self.along(axis, t / 2, self.other)
        return (fabs(f[0] - self.point.f) + fabs(f[1] - self.point.f)) / 2

    cdef void lay_diagonals(self) noexcept nogil:
        """Add a point between each two axes, neighbours first, while there is room."""
        cdef Py_ssize_t gap, j, k = self.k
        cdef double f
        for gap in range(1, k):
            for j in range(min(k - gap, self.most_points - self.model.count)):
                add(k, self.model.points + (2 * j + 1) * k, -1, self.origin, self.z)
                add(k, self.model.points + (2 * (j + gap) + 1) * k, -1, self.origin, self.other)
                axpy(k, 1, self.other, self.z)
                f = self.along(self.z, DIAGONAL, self.x)
                if self.is_usable(f):
                    self.model.put(self.model.count, self.x, f)

    cdef bint settle(self, int earlier) noexcept nogil:
        """Move to a fresh model's least point, averaged with so many earlier ones.

        Under noise that is better than the luckiest point. Say whether it promises no real gain.
        """
        self.stepper.solve(self.model.g, self.model.hessian, 1, self.x)
        self.model.locate(self.x, self.z)
        cdef Py_ssize_t i
        cdef double f, promised = -self.model.change(self.z)
        self.model.locate(self.origin, self.z)
        promised += self.model.change(self.z)
        for i in range(self.k):
            if isnan(self.stepper.held[i]):
                self.x[i] += (self.origin[i] - self.x[i]) * earlier / (earlier + 1)
        f = self.evaluate(self.x)
        if f < self.point.f + self.luck() and self.monitor.may_iterate():
            self.move_to(self.spread(self.x), f)
            self.monitor.record(&self.point)
        return promised <= max(
            self.negligible(), DROWNED * self.deviation(), LAST_DIGITS * fabs(self.point.f)
        )

    # The variables that are not fixed.

    cdef void choose_variables(self) noexcept nogil:
        """List them, with their bounds."""
        cdef Py_ssize_t i
        cdef double lower, upper
        self.k = 0
        for i in range(self.n):
            lower, upper = self.objective.clipped(i, -INFINITY), self.objective.clipped(i, INFINITY)
            if lower < upper:
                self.free[self.k] = i
                self.stepper.lower[self.k], self.stepper.upper[self.k] = lower, upper
                self.k += 1
        self.most_points = points_for(self.k)

    cdef double* spread(self, const double* x) noexcept nogil:
        cdef Py_ssize_t i
        copy(self.n, self.point.x, self.full)
        for i in range(self.k):
            self.full[self.free[i]] = x[i]
        return self.full

    cdef double evaluate(self, double* x) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(self.k):
            x[i] = clamp(x[i], self.stepper.lower[i], self.stepper.upper[i])
        return self.value(self.spread(x))

    cdef double along(self, const double* axis, double t, double* x) noexcept nogil:
        """f at x = origin + t axis."""
        add(self.k, self.origin, t, axis, x)
        return self.evaluate(x)

    cdef double room(self, const double* axis, double sign) noexcept nogil:
        """How many times ±axis fits between the origin and the bounds."""
        cdef Py_ssize_t i
        cdef double bound, room = INFINITY
        for i in range(self.k):
            if fabs(axis[i]) > SHORTEST_AXIS * self.unit(i):  # less is the eigensolver's rounding
                bound = self.stepper.upper[i] if sign * axis[i] > 0 else self.stepper.lower[i]
                room = min(room, fabs((bound - self.origin[i]) / axis[i]))
        return room

    cdef inline double unit(self, Py_ssize_t i) noexcept nogil:
        return max(self.units[self.free[i]], fabs(self.point.x[self.free[i]]))

    cdef double size(self, const double* move) noexcept nogil:
        """Its largest entry, in the units."""
        cdef Py_ssize_t i
        cdef double size = DBL_MIN
        for i in range(self.k):
            size = max(size, fabs(move[i]) / self.unit(i))
        return size


cdef inline Py_ssize_t points_for(Py_ssize_t n) noexcept nogil:
    return max(min((n + 1) * (n + 2) // 2, MOST_POINTS), 2 * n + 1)
