"""The finish: once the Hessian is split, probe its kernel, and hand back the point that results."""

cdef int SEARCHES = 6  # for the centre; each but the last two follows a change of the kernel
cdef Py_ssize_t STRAIGHTENED = 24  # gradients, at most, are spent on refining the kernel

# Distances in the variables' units.
cdef double OFF_CENTRE = 1e-3  # probes that are chosen from further off are poor ones
cdef double ROUGH_CENTRE = 1e-12  # an error in the centre that better probes may lessen
cdef double LEAST_RADIUS = 1e-7  # of the probes that try to leave a bound


cdef class Finish(Splitter):
    cdef FirstOrderTests tests
    cdef Centre centre
    cdef RaySearch rays
    cdef Py_ssize_t constant  # how many of the last flat columns f does not change along at all
    cdef bint handed_back  # whether the point is the origin
    cdef bint steady  # whether every curvature has held over a longer distance at the first test
    cdef bint enclosed  # whether f has been seen to rise on both sides in every direction
    cdef readonly bint escaped  # whether the last LOWER was a way off a stationary point

    def __init__(self, Objective objective not None, FirstOrderTests tests not None):
        Splitter.__init__(self, objective)
        self.tests, self.centre, self.rays = tests, Centre(self.prober), RaySearch(self.valley)

    def make_all(self):
        """As `View.make_all`."""
        self.split.n = self.problem.inner.n
        self.split.reserve(min(LARGEST_BLOCK, self.split.n))
        self.split.may_grow = False

    def findings(self):
        """As `View.split`."""
        cdef Py_ssize_t i, j, n = self.problem.n, k = self.split.flat, whole = self.problem.inner.n
        cdef Partition blocks = self.split.blocks
        cdef double* out
        basis, units = new_matrix(blocks.height, k, self.split.basis), new_vector(whole, NULL)
        out = data(units, whole)
        fill(whole, 1, out)
        for i in range(n):
            out[self.problem.index[i]] = self.problem.unit[i]
        if blocks.height < whole:
            rows = np.zeros_like(basis)
            out = data(rows, blocks.height * k)
            for j in range(k):
                for i in range(blocks.size(self.split.home[j])):
                    out[i] = self.problem.index[blocks.rows(self.split.home[j])[i]]
                out += blocks.height
            basis = (whole, rows.astype(np.intp), basis) if k else np.empty((whole, 0))
        return n - k, basis, units, min(self.constant, k)

    cdef Outcome run(
        self, Point* point, const double* lengths, const double* extent, long long allowance,
        Pause pause, uint64_t* random,
    ) noexcept nogil:
        """Examine the point, and move it if a better one is found, in `allowance` gradients."""
        self.lengths, self.extent, self.random = lengths, extent, random
        self.escaped, self.constant = False, 0
        cdef Outcome outcome = self.begin(point, allowance, pause)
        if outcome == PREMATURE:
            return outcome
        self.steady = outcome == SOLVED
        if outcome != SOLVED and outcome != LOWER and not (self.centred or self.problem.halted()):
            if self.noise_is_greater(point, lengths):
                if self.tests.is_rough(point, lengths):
                    return SKIPPED
                outcome = self.examine()
        self.enclosed, self.prober.out_of_reach = self.has_split and not self.split.flat, False
        if outcome == UNSETTLED and self.split.flat:
            outcome = self.explore_kernel()
        if outcome == SOLVED and 0 < self.constant < self.split.flat and self.falls_further_on():
            outcome, self.escaped = LOWER, True
        if outcome == SOLVED:
            self.straighten_kernel()
            if self.problem.derived and self.problem.n and not self.split.flat:
                refine_by_values(self.valley, self.soft_search, random)
        outcome = self.hand_back(outcome, point)
        return LOWER if outcome == SOLVED and self.leave_bounds(point, lengths) else outcome

    cdef Trend search(
        self, Point* point, const double* extent, const double* start, Monitor monitor,
        long long allowance,
    ) noexcept nogil:
        """After `run`, search along rays. The point is moved to any lower one that they find."""
        cdef Py_ssize_t j
        cdef double* travel = self.valley.half
        if not self.handed_back:  # the origin has gone astray, and its units and split with it
            self.problem.enter(point, self.lengths, extent, allowance, &self.valley.origin)
        self.problem.last_gradient = self.problem.meter.njev + allowance
        for j in range(self.problem.n):
            travel[j] = self.valley.origin.x[j]
            travel[j] -= start[self.problem.index[j]] / self.problem.unit[j]
        self.rays.begin(self.has_split and self.handed_back, self.constant, monitor)
        cdef Trend trend = self.rays.search(travel, self.random)
        if trend in (LEVEL, CLOSED) and self.rays.go_back(travel, monitor.first_size):
            if self.rays.search(travel, self.random) == DIPS:
                trend = DIPS
        if self.rays.moved and not (
            self.valley.origin.f < point.f and self.problem.leave(&self.valley.origin, point)
        ):
            return trend if trend == LEVELS_OFF else CLOSED
        if trend == FALLS and not monitor.is_falling(point, self.rays.fall):
            return DIPS
        return CLOSED if trend == LEVEL and self.rays.settles else trend

    def direction(self):
        """The last direction searched, in the user's variables."""
        cdef Py_ssize_t j
        way = np.zeros(self.problem.inner.n)
        for j in range(self.problem.n):
            way[self.problem.index[j]] = self.rays.d[j] * self.problem.unit[j]
        return way

    cdef void export_hessian(self, Method method) noexcept nogil:
        """Give the method the measured Hessian, if that is whole and the method can take it.

        Variables on bounds get no coupling, and the stiffest curvature for their scale.
        """
        cdef Py_ssize_t i, n = self.problem.inner.n
        if not (self.has_split and self.split.count == self.problem.n):
            return
        cdef double* matrix = method.take_inverse_hessian()
        if not matrix:
            return
        self.split.export(self.problem.unit, self.problem.index, n, matrix)
        for i in range(n):
            if not matrix[i * (n + 1)]:
                matrix[i * (n + 1)] = self.lengths[i] ** 2 / self.split.stiffest

    cdef Outcome explore_kernel(self) noexcept nogil:
        """Find what f does along the flat directions and, if it rises, their centre."""
        cdef KernelShape shape
        cdef Located located = MISSED
        cdef double slope_norm
        cdef Start start = REFLECTED if self.centred else OFF_THE_CENTRE
        cdef long long allowance = self.problem.allowance()
        for _ in range(SEARCHES):
            self.prober.select(0, self.split.flat)
            shape, slope_norm = self.prober.classify(self.random), self.prober.slope_norm
            self.escaped = shape == DOWNHILL
            if shape == DOWNHILL or shape == BLOCKED:
                return LOWER if self.escaped else SKIPPED
            self.enclosed = shape == QUADRATIC or (
                shape == HIGHER_ORDER and not self.constant and self.prober.rises_on_both_sides()
            )
            if shape == CONSTANT:
                self.constant = self.split.flat
            if shape == QUADRATIC or shape == CONSTANT or located == CENTRED:
                break
            if self.centred and self.reflection.quartic:
                break
            if self.problem.allowance() < 3 * min(self.split.flat, self.split.blocks.height):
                return UNCENTRED
            located = self.centre.locate(start, self.random)
            self.escaped, self.constant = located == ESCAPED, self.centre.constant
            if self.escaped or self.problem.halted():
                return LOWER if self.escaped else UNCENTRED
            self.enclosed &= (start == AT_A_CENTRE or located != MISSED) and not self.constant
            if located == MISSED:
                break
            if located == CENTRED and self.centre.distance > OFF_CENTRE and (
                self.centre.error > ROUGH_CENTRE
            ):
                if start != AT_A_CENTRE:  # a second try may cost twice what the first has
                    self.problem.last_gradient += 2 * (allowance - self.problem.allowance())
                located, start = RESPLIT, AT_A_CENTRE
            if located == CENTRED and slope_norm <= SIGNIFICANT * self.valley.slope_noise:
                break  # the slopes were only noise before the move, so `shape` still holds

        if not self.polish(False):
            return UNSETTLED
        if self.prober.slope_norm <= NOISE_MARGIN * self.valley.slope_noise:
            return SOLVED
        return LOWER if self.prober.slide() else UNSETTLED

    cdef bint falls_further_on(self) noexcept nogil:
        """Whether the other flat directions lead down from further along the constant ones.

        So they do where two components of a mixture are equal: from all weights but one.
        """
        cdef Py_ssize_t n = self.problem.n, rising = self.split.flat - self.constant
        cdef Point* origin = &self.valley.origin
        cdef Point* anchor = &self.rays.lowest
        cdef double f = self.problem.value(origin.x)
        copy_point(n, origin, anchor)
        self.prober.select(rising, self.constant)
        self.prober.aim_at_random(self.random)
        self.valley.shift(origin, self.valley.farthest(self.prober.d) / 2, self.prober.d)
        if self.problem.gradient(origin) and self.valley.settle_origin():
            self.prober.select(0, rising)
            self.prober.aim_at_random(self.random)
            if self.prober.probe_near() == DOWNHILL and origin.f < f - self.valley.slack(f):
                return True
        copy_point(n, anchor, origin)
        self.prober.select(0, self.split.flat)
        return False

    cdef void straighten_kernel(self) noexcept nogil:
        """Turn the flat columns into the valley's tangents at the final point, if that is cheap."""
        cdef Py_ssize_t j, n = self.problem.n, k = self.split.flat
        cdef Point* ahead = &self.valley.sides[0]
        cdef double* chosen = self.valley.before
        cdef double step = 100 * self.estimator.step
        if self.centred or not 0 < k < n or self.split.count < n:
            return
        self.split.group(0, k)
        if self.split.groups.height >= STRAIGHTENED:
            return
        for j in range(self.split.groups.height):
            self.split.groups.indicate(j, chosen)
            copy(n, self.valley.origin.x, ahead.x)
            self.split.accumulate(0, k, step, chosen, ahead.x)
            if self.problem.gradient(ahead):
                add(n, ahead.g, -1, self.valley.origin.g, ahead.g)
                self.split.direction(ahead.g, self.valley.direction)
                self.split.adjust(chosen, 1 / step, self.valley.direction)
        self.split.orthonormalise_flat()

    cdef bint leave_bounds(self, Point* point, const double* lengths) noexcept nogil:
        """Move variables off their bounds if that lowers f, be it by slope or by curvature."""
        cdef Point* probe = &self.problem.outer
        cdef Py_ssize_t i, n = self.problem.inner.n
        cdef double radius = LEAST_RADIUS, side, move
        cdef bint wanted = self.problem.n < n
        while wanted and radius <= 1:
            wanted = False
            for i in range(n):
                side = <int>(point.x[i] == self.problem.inner.lower[i]) - <int>(
                    point.x[i] == self.problem.inner.upper[i]
                )
                move = side * radius * lengths[i]
                if move * point.g[i] > radius * self.problem.tolerance(point.f):  # it leads uphill
                    move = 0
                probe.x[i] = self.problem.inner.clipped(i, point.x[i] + move)
                wanted |= move != 0
            if wanted:
                probe.f = self.problem.inner.value(probe.x)
                if probe.f < point.f - self.problem.tolerance(point.f):
                    if self.problem.inner.gradient(probe):
                        copy_point(n, probe, point)
                        self.escaped = radius > NEAR
                        return True
            radius *= 100
        return False

    cdef Outcome hand_back(self, Outcome outcome, Point* point) noexcept nogil:
        """Replace the point by the origin, unless the values show that to be a step back."""
        cdef Py_ssize_t i
        cdef Point* origin = &self.valley.origin
        cdef double moved = 0, start
        for i in range(self.problem.n):
            start = point.x[self.problem.index[i]] / self.problem.unit[i]
            moved = max(moved, fabs(origin.x[i] - start))
        self.handed_back = not moved
        if not moved:
            return outcome
        origin.f = self.problem.value(origin.x)
        cdef double slack = self.valley.slack(point.f) if outcome != LOWER and self.has_split else 0
        if not origin.f <= point.f + (slack if moved > NEAR else INFINITY):
            return SKIPPED if outcome == SKIPPED else UNSETTLED
        self.handed_back = self.problem.leave(origin, point)
        return outcome if self.handed_back else SKIPPED
