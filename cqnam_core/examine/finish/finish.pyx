"""The finish: split the Hessian, take Newton steps in its range, and probe its kernel."""

cdef Py_ssize_t KRYLOV_FROM = 40  # variables; below this, n gradients are few enough
cdef Py_ssize_t SOFT_BESIDE_DENSE = 8  # soft directions; with more, the dense Hessian is cheaper
# Gradients by differences leave a small budget at a large size, where blocks need no more of them
# than at a small one. Finding blocks doubles what is left of it, by at most this many.
cdef long long BLOCK_EARNINGS = 300
cdef long long SOFT_EARNINGS = 100  # products that each one found adds to the budget of the search
# Locating a centre settles about this many points, each for as many products as it took to find
# one soft direction.
cdef Py_ssize_t SETTLINGS = 15
cdef Py_ssize_t STRAIGHTENED = 24  # gradients, at most, are spent on refining the kernel
# With the whole Hessian, a settling gains in no more than these steps unless some curvature changes
# under it. The Hessian is then measured again, up to so many times in all.
cdef int NEWTON_STEPS = 5
cdef int SPLITS = 2
cdef int SEARCHES = 6  # for the centre; each but the last two follows a change of the kernel

# Distances in the variables' units.
cdef double FAR = 1e-2  # a move beyond this outdates the Hessian
cdef double NEAR = 1e-5  # over a shorter move, values prove little and no new descent is worth it
cdef double OFF_CENTRE = 1e-3  # probes that are chosen from further off are poor ones
cdef double SETTLED = 1e-10  # a Newton step below this is not worth a second round
cdef double LEAST_RADIUS = 1e-7  # of the probes that try to leave a bound

# Multiples of a quantity's estimated error. Above the first, it is unlikely to be error alone. The
# second leaves room for an estimate that is too low, and is used where a mistake would cost more.
cdef double SIGNIFICANT = 10
cdef double NOISE_MARGIN = 30


cdef enum Outcome:
    SOLVED  # a minimum, located as well as noise allows; the split describes it
    LOWER  # a lower point, from which a descent should go on
    UNSETTLED  # no way down was found, yet the gradient is still above its noise
    UNCENTRED  # the split describes a degenerate minimum, whose centre the budget does not cover
    PREMATURE  # no quick way has served, so a descent that has only paused should go on
    SKIPPED  # the point could not be examined


cdef class Finish:
    cdef ReducedProblem problem
    cdef FirstOrderTests tests
    cdef HessianEstimator estimator
    cdef NoiseEstimator noise_estimator
    cdef Split split
    cdef Spectrum spectrum
    cdef SecondDifferences second_differences  # None if there is a gradient
    cdef BlockSearch block_search  # these two are None if the problem is too small to need them
    cdef SoftSearch soft_search
    cdef Valley valley
    cdef KernelProbe prober
    cdef Centre centre
    cdef Reflection reflection
    cdef RaySearch rays
    cdef uint64_t* random
    cdef const double* lengths
    cdef const double* extent
    cdef bint has_split, polished
    cdef bint centred  # whether reflection has put the origin at the centre
    cdef bint has_blocks  # whether they have been sought
    cdef Py_ssize_t constant  # how many of the last flat columns f does not change along at all
    cdef bint handed_back  # whether the point is the origin
    cdef bint steady  # whether every curvature has held over a longer distance at the first test
    cdef bint enclosed  # whether f has been seen to rise on both sides in every direction
    cdef readonly bint escaped  # whether the last LOWER was a way off a stationary point

    def __cinit__(self, Objective objective not None, FirstOrderTests tests not None):
        cdef Py_ssize_t n = objective.n
        self.problem, self.tests, self.split = ReducedProblem(objective), tests, Split(n)
        self.estimator = HessianEstimator(self.problem, self.split.blocks)
        self.noise_estimator = NoiseEstimator(n)
        self.spectrum = Spectrum(self.estimator, self.split)
        if objective.derived:
            self.second_differences = SecondDifferences(self.problem, self.split)
        if n >= KRYLOV_FROM:
            self.block_search = BlockSearch(self.problem, self.split.blocks)
            self.soft_search = SoftSearch(self.estimator, self.split)
        self.valley = Valley(self.problem, self.split)
        self.prober = KernelProbe(self.valley)
        self.centre, self.rays = Centre(self.prober), RaySearch(self.valley)
        self.reflection = Reflection(self.problem, self.split)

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
        self.random, self.escaped, self.constant = random, False, 0
        self.lengths, self.extent = lengths, extent
        self.problem.enter(point, lengths, extent, allowance, &self.valley.origin)
        self.split.n = self.problem.n
        self.split.count, self.split.flat, self.has_split = 0, 0, False
        self.centred = False
        cdef Outcome outcome = self.take_quick_way(point, allowance, pause)
        if outcome == PREMATURE and (
            not pause or pause == CRAWLING or (pause == SLOW and self.split.blocks.count > 1)
        ):
            outcome = self.examine()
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
        self.rays.begin(self.has_split and self.handed_back, monitor)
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

    cdef bint find_blocks(self) noexcept nogil:
        """Seek the blocks of a large problem, unless that has been done. Say if there are several."""
        if self.problem.n >= KRYLOV_FROM and not self.has_blocks:
            self.block_search.separate(&self.valley.origin, self.random)
            if self.split.blocks.count > 1 and not self.split.reserve(
                max(self.split.blocks.height, RICHARDSON_ROWS)
            ):
                self.split.blocks.unite(self.problem.n)
            self.has_blocks = True
            if self.problem.derived and self.split.blocks.count > 1:
                self.problem.last_gradient += min(self.problem.allowance(), BLOCK_EARNINGS)
        return self.split.blocks.count > 1

    cdef Outcome take_quick_way(self, Point* point, long long allowance, Pause pause) noexcept nogil:
        """Try the way that suits the problem and its descent. PREMATURE means that it has failed."""
        cdef Point* origin = &self.valley.origin
        self.has_blocks &= self.split.blocks.n == self.problem.n == self.problem.inner.n
        if not self.has_blocks:
            self.split.blocks.unite(self.problem.n)
        if not self.problem.n:
            return PREMATURE if pause else SOLVED
        if pause == FLAT or pause == SLOW:
            self.find_blocks()
            self.centred = self.split.blocks.height < KRYLOV_FROM and (
                self.reflection.locate(origin, self.extent, self.random)
            )
            return self.examine() if self.centred else PREMATURE
        if not (
            self.problem.derived and self.problem.n < KRYLOV_FROM and self.problem.hessian is None
            and self.second_differences.measure(origin)
        ):
            return PREMATURE
        if pause == COARSE:  # the stencils are still those of this point, so this costs no call
            self.problem.inner.sharpen(point, self.lengths, True)
            self.problem.enter(point, self.lengths, self.extent, allowance, origin)
        self.second_differences.model_noise(origin)
        self.has_split = self.polish(True) and self.second_differences.holds_at(origin, self.random)
        return SOLVED if self.has_split else PREMATURE

    cdef Outcome examine(self) noexcept nogil:
        """Split the Hessian, and settle the origin in its range."""
        cdef Outcome outcome
        self.estimator.choose_step(&self.valley.origin, self.random)
        self.has_split = self.find_soft_directions()
        cdef bint whole = not self.has_split
        for _ in range(SPLITS):
            outcome = self.split_whole() if whole else UNSETTLED
            if outcome != UNSETTLED:
                return outcome
            self.polished = self.polish(not (whole or self.split.flat or self.problem.derived))
            if not whole or self.valley.gains <= NEWTON_STEPS or (
                self.problem.allowance() < 2 * self.split.blocks.height
            ):
                break
        return SOLVED if self.polished and not self.split.flat else UNSETTLED

    cdef Outcome split_whole(self) noexcept nogil:
        """Split by the whole Hessian. The outcome is UNSETTLED if nothing has come in between."""
        cdef Point* origin = &self.valley.origin
        if self.split.blocks.height > min(DENSE_UP_TO, self.problem.allowance()):
            return SKIPPED
        self.has_split = self.spectrum.measure(origin)
        if self.has_split and self.split.blocks.count > 1 and not self.centred:
            self.has_split = approach(self.spectrum, origin, self.valley.half)
        if not self.has_split:
            return SKIPPED
        if self.take_newton_step():
            return LOWER
        if not self.centred:
            self.spectrum.newton_step(origin)
        self.spectrum.screen(origin, self.random)
        return UNSETTLED

    cdef bint find_soft_directions(self) noexcept nogil:
        """Split by products alone, unless the whole Hessian proves to be the cheaper way."""
        if self.split.blocks.height < KRYLOV_FROM:
            return False
        cdef Py_ssize_t n = self.problem.n
        cdef Point* origin = &self.valley.origin
        cdef long long allowance = self.problem.allowance()
        cdef bint choice = n <= DENSE_UP_TO and allowance > 2 * n
        cdef long long limit = n // 3 if choice else allowance // 2
        if not self.has_blocks:  # the descent has not paused, so most likely no direction is soft
            if self.soft_search.measure(origin, 0, limit, 0, self.random):
                return True
            if self.find_blocks() or self.soft_search.products > limit:
                return False
        if not self.soft_search.measure(
            origin, SOFT_BESIDE_DENSE if choice else min(n - 1, DENSE_UP_TO), limit,
            0 if choice or self.problem.derived else SOFT_EARNINGS, self.random,
        ):
            return False
        return not (choice and self.split.flat) or (
            SETTLINGS * self.soft_search.products < n * (self.split.flat + 1)
        )

    cdef bint take_newton_step(self) noexcept nogil:
        """Take a Newton step if it is long, as when bad scaling has stalled the descent."""
        cdef Py_ssize_t n = self.problem.n
        cdef Point* origin = &self.valley.origin
        cdef double* direction = self.valley.direction
        cdef Wolfe rule = Wolfe(USUAL_DECREASE, USUAL_CURVATURE, True)
        origin.f = self.problem.value(origin.x) if isnan(origin.f) else origin.f
        self.split.direction(origin.g, direction)
        cdef Step step = Step(origin, &self.valley.trial, 1, dot(n, origin.g, direction), 0, 1)
        cdef double tolerance = 10 * self.problem.tolerance(origin.f), size = max_abs(n, direction)
        if not (size > FAR and -step.start_slope > tolerance):
            return False
        if not wolfe_search(self.problem, &rule, direction, &step):
            return False
        step.end.f = self.problem.value(step.end.x)
        if not (step.end.f < origin.f - tolerance and step.length * size > NEAR):
            return False
        swap_points(origin, step.end)
        return True

    cdef bint polish(self, bint thrifty) noexcept nogil:
        """Settle the origin as far as noise allows, and say whether it got that far."""
        self.valley.select(0, self.split.flat)
        self.valley.thrifty = thrifty
        self.valley.settle_origin()
        self.valley.thrifty = False
        self.prober.select(0, self.split.flat)
        return (
            self.valley.decrement <= NOISE_MARGIN * self.valley.range_noise
            or self.valley.remaining <= SETTLED
        )

    cdef bint noise_is_greater(self, const Point* point, const double* lengths) noexcept nogil:
        """Measure the noise, and say whether it is well above what the split allowed for.

        Differences come with an error bound, so with them it is measured only if `polish` failed.
        """
        cdef Py_ssize_t i
        cdef const double* measured = self.noise_estimator.gradient_noise
        cdef double noise
        cdef bint greater = False
        if not self.problem.derived:
            self.noise_estimator.measure_values(self.problem.inner, point, lengths)
        elif self.polished or not self.has_split:
            return False
        self.noise_estimator.measure_gradient(self.problem.inner, point, lengths)
        for i in range(self.problem.n):
            noise = measured[self.problem.index[i]] * self.problem.unit[i]
            self.problem.known_noise[i] = max(self.problem.known_noise[i], noise)
            if self.has_split:
                greater |= noise > 1e3 * (
                    self.problem.gradient_noise[i] + self.problem.precision() * self.split.stiffest
                )
                self.problem.gradient_noise[i] = max(self.problem.gradient_noise[i], noise)
            else:
                greater |= noise > 1e-3 * self.estimator.step * self.split.stiffest
        return greater

    cdef Outcome explore_kernel(self) noexcept nogil:
        """Find what f does along the flat directions and, if it rises, their centre."""
        cdef KernelShape shape
        cdef Located located = CENTRED if self.centred else MISSED
        cdef double slope_norm
        cdef bint again = False  # whether the centre is being sought anew, from the first one found
        cdef long long allowance = self.problem.allowance()
        for _ in range(SEARCHES):
            self.prober.select(0, self.split.flat)
            shape, slope_norm = self.prober.classify(self.random), self.prober.slope_norm
            self.escaped = shape == DOWNHILL
            if shape == DOWNHILL or shape == BLOCKED:
                return LOWER if self.escaped else SKIPPED
            self.enclosed = shape == QUADRATIC or (
                shape == HIGHER_ORDER and self.prober.rises_on_both_sides()
            )
            if shape == CONSTANT:
                self.constant = self.split.flat
            if shape == QUADRATIC or shape == CONSTANT or located == CENTRED:
                break
            if self.problem.allowance() < 3 * min(self.split.flat, self.split.blocks.height):
                return UNCENTRED
            located = self.centre.locate(again, self.random)
            self.escaped, self.constant = located == ESCAPED, self.centre.constant
            if self.escaped or self.problem.halted():
                return LOWER if self.escaped else UNCENTRED
            self.enclosed &= (again or located != MISSED) and not self.constant
            if located == MISSED:
                break
            if located == CENTRED and self.centre.distance > OFF_CENTRE and (
                self.centre.error > SETTLED / 100 and 2 * self.problem.allowance() > allowance
            ):
                located, again = RESPLIT, True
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
