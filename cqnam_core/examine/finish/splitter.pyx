"""The first half of the finish: split the Hessian by the cheapest way, and settle in its range."""

cdef Py_ssize_t KRYLOV_FROM = 40  # variables; below this, n gradients are few enough
cdef Py_ssize_t SOFT_BESIDE_DENSE = 8  # soft directions; with more, the dense Hessian is cheaper
cdef long long SOFT_EARNINGS = 100  # products that each one found adds to the budget of the search
# Locating a centre settles about this many points, each for as many products as it took to find
# one soft direction.
cdef Py_ssize_t SETTLINGS = 15
# Gradients by differences leave a small budget at a large size, where blocks need no more of them
# than at a small one. Finding blocks doubles what is left of it, by at most this many.
cdef long long BLOCK_EARNINGS = 300
# With the whole Hessian, a settling gains in no more than these steps unless some curvature changes
# under it. The Hessian is then measured again, up to so many times in all.
cdef int NEWTON_STEPS = 5
cdef int SPLITS = 2

# Distances in the variables' units.
cdef double FAR = 1e-2  # a move beyond this outdates the Hessian
cdef double NEAR = 1e-5  # over a shorter move, values prove little and no new descent is worth it
cdef double SETTLED = 1e-10  # a Newton step below this is not worth a second round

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


cdef class Splitter:
    cdef ReducedProblem problem
    cdef HessianEstimator estimator
    cdef NoiseEstimator noise_estimator
    cdef Split split
    cdef Spectrum spectrum
    cdef SecondDifferences second_differences  # None if there is a gradient
    cdef BlockSearch block_search  # these two are None if the problem is too small to need them
    cdef SoftSearch soft_search
    cdef Reflection reflection
    cdef Valley valley
    cdef KernelProbe prober
    cdef uint64_t* random
    cdef const double* lengths  # the variables' scales, and their longest steps
    cdef const double* extent
    cdef bint has_split, polished
    cdef bint centred  # whether reflection has put the origin at the centre
    cdef bint has_blocks  # whether they have been sought

    def __init__(self, Objective objective not None):
        cdef Py_ssize_t n = objective.n
        self.problem, self.split = ReducedProblem(objective), Split(n)
        self.estimator = HessianEstimator(self.problem, self.split.blocks)
        self.noise_estimator = NoiseEstimator(n)
        self.spectrum = Spectrum(self.estimator, self.split)
        if objective.derived:
            self.second_differences = SecondDifferences(self.problem, self.split)
        if n >= KRYLOV_FROM:
            self.block_search = BlockSearch(self.problem, self.split.blocks)
            self.soft_search = SoftSearch(self.estimator, self.split)
        self.reflection = Reflection(self.problem, self.split)
        self.valley = Valley(self.problem, self.split)
        self.prober = KernelProbe(self.valley)

    cdef Outcome begin(self, Point* point, long long allowance, Pause pause) noexcept nogil:
        """Make the point the origin, and split there.

        After a pause, the thorough way is taken only where it is cheaper than more of the descent.
        """
        self.problem.enter(point, self.lengths, self.extent, allowance, &self.valley.origin)
        self.split.n, self.split.count, self.split.flat = self.problem.n, 0, 0
        self.has_split = self.centred = False
        self.has_blocks &= self.split.blocks.n == self.problem.n == self.problem.inner.n
        if not self.has_blocks:
            self.split.blocks.unite(self.problem.n)
        cdef Outcome outcome = self.take_quick_way(point, pause)
        if outcome == PREMATURE and self.problem.n and (
            not pause or pause == CRAWLING or (pause == SLOW and self.split.blocks.count > 1)
        ):
            return self.examine()
        return outcome

    cdef Outcome take_quick_way(self, Point* point, Pause pause) noexcept nogil:
        """Try reflection, or a Hessian from values. PREMATURE means that neither has served."""
        cdef Point* origin = &self.valley.origin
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
            self.problem.enter(point, self.lengths, self.extent, self.problem.allowance(), origin)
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

    cdef bint find_blocks(self) noexcept nogil:
        """Seek the blocks of a large problem, once. Say if there are several."""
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
