"""The search along flat directions: the only probes that go far from the point.

Nearby, a minimum with a constant direction looks like a plateau, like the tail of a function that
levels off at infinity, and like a slope that rounding hides. Rays tell them apart. Each goes out at
distances that double, until f rises or ends.
"""

cdef Py_ssize_t EACH_UP_TO = 8  # flat directions; beyond that, a few combinations stand for them
cdef int COMBINATIONS = 3
cdef double FIRST_RAY = 0.25  # in the variables' units
# A ray on which nothing changes ends at this many times the size of x, or of 1. Short of that
# size over this number, it takes longer strides.
cdef double RAY_SPAN = 1e3
cdef double LONG_STRIDE = 16
cdef double FALLING_STRIDE = 4
cdef double ENDLESS = 1e12  # times the size of the start: a ray that falls so far falls for ever
cdef double DRIFT = 4  # times the size of the start
cdef int RAY_POINTS = 200
cdef int DIP_BISECTIONS = 6
cdef int EDGE_BISECTIONS = 12  # at a time, until the edge is known to well within TAIL_STEP
# A rise below this share of the stiffest parabola may be the ray's own error, so it is settled.
cdef double STRAYING = 1e-5
cdef double SETTLED_STRAYING = 1e-18  # and one below this share may be what settling has left
cdef double NO_PART = 1e-8  # a variable's share of a direction that is only rounding
# f leaves its floor gradually if, this share of the size of x further in, it is still within this
# factor of what could just be seen. An exponential tail is; a power from a finite edge is not.
# Where values have few digits, a power needs the longer step to show.
cdef double[2] TAIL_STEP = [2e-3, 1e-2]
cdef double TAIL_RISE = 30
cdef double UNDERFLOWING = 1e-100  # and so is any rise this small, where the floor is zero
# A tail that is rounded, as in log(1 + exp(−x)), leaves its floor by a step below this share of f's
# first value. That is then what can just be seen.
cdef double ROUNDED_STEP = 1e-14


cdef enum RayEnd:
    OPEN  # f has not changed
    RISEN
    CUT_SHORT  # by a bound
    FOUND_LOWER
    FELL_AND_LEVELLED
    FELL_THROUGHOUT


cdef inline bint is_drowned(Objective objective, double f) noexcept nogil:
    """Whether the measured noise is so large beside f that it may be the steps of a staircase."""
    return objective.noise > DROWNING * fabs(f)


cdef class RaySearch:
    """It works in the reduced problem, from the valley's origin, which it may move."""

    cdef Valley valley
    cdef ReducedProblem problem
    cdef Arena arena
    cdef bint moved  # whether the origin has been
    cdef bint stepped  # whether f is a staircase, whose steps have passed for noise
    cdef bint has_split  # and so flat directions; if not, every direction counts as flat
    cdef bint settles  # whether the split has a range to settle in
    cdef Py_ssize_t first  # of the flat columns that are searched
    cdef double size  # of x, in the units
    cdef double first_step
    cdef double widest  # of the units
    cdef double least_change  # in f, at the origin
    cdef double far_limit  # the size of x, in the user's units, at which a fall counts as endless
    cdef double first_value  # of f, in the run
    cdef double fall  # of f, over the last stride
    cdef Point ahead, lowest
    cdef double* behind  # the ray's last point at which f had not risen
    cdef double* beyond  # and its first at which it had
    cdef double* heading
    cdef double* d  # the direction being searched, and at the end the one that leads to infinity

    def __cinit__(self, Valley valley not None):
        cdef Py_ssize_t n = valley.problem.n
        self.valley, self.problem, self.arena = valley, valley.problem, Arena()
        self.ahead, self.lowest = self.arena.point(n), self.arena.point(n)
        self.behind, self.beyond = self.arena.take(n), self.arena.take(n)
        self.heading, self.d = self.arena.take(n), self.arena.take(n)

    cdef void begin(self, bint has_split, Py_ssize_t constant, Monitor monitor) noexcept nogil:
        cdef Point* origin = &self.valley.origin
        self.size = max(max_abs(self.problem.n, origin.x), 1)
        self.far_limit, self.first_value = ENDLESS * monitor.first_size, monitor.first_value
        self.widest = max_abs(self.problem.n, self.problem.unit)
        origin.f = self.problem.value(origin.x)
        scale(self.problem.n, 1 + STATIONARY_RADIUS, origin.x, self.ahead.x)
        self.stepped = is_drowned(self.problem.inner, origin.f) and (
            self.problem.value(self.ahead.x) == origin.f
        )
        self.has_split = has_split and not self.stepped
        self.settles = self.has_split and self.valley.split.flat < self.problem.n
        self.least_change, self.moved, self.first_step = DBL_MIN, False, FIRST_RAY
        self.first = 0
        if self.has_split:
            if self.valley.split.flat > max(EACH_UP_TO, constant) and constant:
                self.first = self.valley.split.flat - constant  # the others would rise in every ray
            self.valley.select(0, self.valley.split.flat)
            self.least_change += self.valley.slack(origin.f)

    cdef Trend search(self, const double* travel, uint64_t* random) noexcept nogil:
        """Try the way that the run has come, the way down, and then the flat directions."""
        cdef bint has_split = self.has_split
        cdef Py_ssize_t i, j, n = self.problem.n
        cdef Py_ssize_t k = self.valley.split.flat - self.first if has_split else n
        cdef bint each = k <= EACH_UP_TO
        cdef Trend trend = LEVEL, found
        for j in range(-3, k if each else COMBINATIONS):
            if j < 0:
                scale(n, 1 if j < -1 else -1, travel if j < -1 else self.valley.origin.g, self.d)
            elif not each:
                random_direction(n, random, self.d)
            elif has_split:
                self.valley.split.expand(self.first + j, self.d)
            else:
                fill(n, 0, self.d)
                self.d[j] = 1
            if has_split and j != -2:  # the split may be wrong where f is all but zero
                self.flatten(self.d)
            if not max_abs(n, self.d) > 0:
                continue
            scale(n, 1 / max_abs(n, self.d), self.d, self.d)
            for i in range(n):
                self.d[i] *= fabs(self.d[i]) > NO_PART
            found = self.search_line()
            if found != LEVEL and found != CLOSED:
                return found
            trend = CLOSED if found == CLOSED else trend
        return trend

    cdef bint go_back(self, double* travel, double first_size) noexcept nogil:
        """If the run has drifted far over flat ground, move the origin back to where it began.

        That is the likeliest place to be near a well.
        """
        cdef Py_ssize_t n = self.problem.n
        if not self.has_split:
            return False
        self.flatten(travel)
        add(n, self.valley.origin.x, -1, travel, self.ahead.x)
        if self.distance() * self.widest < DRIFT * first_size:
            return False
        if self.has_risen(self.valley.origin.f):
            return False
        copy(n, self.ahead.x, self.valley.origin.x)
        self.first_step = min(FIRST_RAY, FIRST_RAY * first_size / self.widest)
        return True

    cdef void flatten(self, double* v) noexcept nogil:
        """Keep the part of v in the flat directions."""
        cdef Py_ssize_t k = self.valley.split.flat - self.first
        self.valley.split.project(self.first, k, v, self.valley.before)
        self.valley.split.combine(self.first, k, self.valley.before, v)

    cdef Trend search_line(self) noexcept nogil:
        """Follow the rays along d and −d. If one leads to infinity, d is left pointing there."""
        cdef RayEnd[2] ends
        cdef bint[2] tails
        cdef int side
        for side in range(2):
            ends[side] = self.follow()
            if ends[side] == FELL_AND_LEVELLED:
                return self.look_back()
            if ends[side] == FOUND_LOWER or ends[side] == FELL_THROUGHOUT:
                return FALLS if ends[side] == FELL_THROUGHOUT else DIPS
            tails[side] = ends[side] == RISEN and (not side or ends[0] == OPEN)
            if tails[side] and not side:  # it matters only if the other side proves open
                copy(self.problem.n, self.behind, self.valley.sides[0].x)
                copy(self.problem.n, self.beyond, self.valley.sides[1].x)
            scale(self.problem.n, -1, self.d, self.d)
        if tails[0] and ends[1] == OPEN:
            scale(self.problem.n, -1, self.d, self.d)
            copy(self.problem.n, self.valley.sides[0].x, self.behind)
            copy(self.problem.n, self.valley.sides[1].x, self.beyond)
        elif not tails[1]:
            return CLOSED if ends[0] == RISEN or ends[1] == RISEN else LEVEL
        return LEVELS_OFF if self.is_tail() else CLOSED

    cdef Trend look_back(self) noexcept nogil:
        """f has fallen along d, and then stayed constant. Find how it came to its floor."""
        scale(self.problem.n, -1, self.d, self.d)
        cdef RayEnd end = self.follow()
        scale(self.problem.n, -1, self.d, self.d)
        return LEVELS_OFF if end == RISEN and self.is_tail() else DIPS

    cdef RayEnd follow(self) noexcept nogil:
        """Go out along d. A lower point becomes the origin."""
        cdef Py_ssize_t i, n = self.problem.n
        cdef Point* origin = &self.valley.origin
        cdef double gone = 0, step = self.first_step, usual = INFINITY, size = 1
        cdef RayEnd end = OPEN
        for i in range(n):
            size = max(size, fabs(origin.x[i]) * self.problem.unit[i])
        for i in range(n):
            if self.d[i]:
                usual = min(usual, max(size / self.problem.unit[i], 1) / fabs(self.d[i]))
        copy(n, origin.x, self.behind)
        copy(n, self.d, self.heading)
        self.lowest.f = origin.f
        for _ in range(RAY_POINTS):
            add(n, self.behind, step, self.heading, self.ahead.x)
            self.problem.clip(self.ahead.x)
            if equal(n, self.ahead.x, self.behind):
                end = CUT_SHORT
                break
            if self.has_risen(self.lowest.f):
                end = RISEN
                break
            self.fall = self.lowest.f - self.ahead.f if self.note_if_lower() else 0
            add(n, self.ahead.x, -1, self.behind, self.heading)  # which follows a slight bend
            scale(n, 1 / step, self.heading, self.heading)
            copy(n, self.ahead.x, self.behind)
            gone += step
            if self.fall:
                self.lowest.f = self.ahead.f
                if self.user_size(self.ahead.x) > self.far_limit:
                    end = FELL_THROUGHOUT
                    break
            elif gone > RAY_SPAN * usual:
                break
            step = gone * ((FALLING_STRIDE if self.fall else LONG_STRIDE if (
                gone * LONG_STRIDE < usual / RAY_SPAN
            ) else 2) - 1)
        if end == RISEN:
            copy(n, self.ahead.x, self.beyond)
            if (gone > 0 or self.stepped) and self.lowest.f == origin.f:
                self.bisect(DIP_BISECTIONS)
        if not (self.lowest.f < origin.f and self.problem.gradient(&self.lowest)):
            return end if end != FELL_THROUGHOUT else CUT_SHORT
        self.lowest.f = self.problem.value(self.lowest.x)
        copy_point(n, &self.lowest, origin)
        self.moved = True
        return FELL_AND_LEVELLED if end == OPEN else end if end == FELL_THROUGHOUT else FOUND_LOWER

    cdef bint has_risen(self, double reference) noexcept nogil:
        """Evaluate `ahead`, on the valley's floor if it may have strayed from that."""
        self.ahead.f = self.problem.value(self.ahead.x)
        if self.margin(reference) < self.ahead.f - reference < STRAYING * self.parabola():
            self.valley.forget()
            self.valley.visit(&self.ahead, 0, 0, 0, NULL)
            self.ahead.f = self.problem.value(self.ahead.x)
        return not self.ahead.f - reference <= self.least_rise(reference)

    cdef double distance(self) noexcept nogil:
        """That of `ahead`, in the widest unit. A tiny unit makes no move a long one."""
        cdef Py_ssize_t i
        cdef double total = 0
        for i in range(self.problem.n):
            total = hypot(total, (self.ahead.x[i] - self.valley.origin.x[i]) * self.problem.unit[i])
        return total / self.widest

    cdef double parabola(self) noexcept nogil:
        """What the stiffest curvature makes of that distance."""
        return self.valley.split.stiffest * self.distance() ** 2 if self.settles else 0

    cdef double margin(self, double f) noexcept nogil:
        """The least change in f that counts at `ahead`, where x has more to round."""
        cdef double change = DBL_EPSILON * fabs(f) if self.stepped else self.problem.tolerance(f)
        cdef double growth = 1 + self.distance() / max(self.size, 1 / self.widest)
        return (self.least_change + CLEAR_FALL * change) * growth + (
            NOISE_MARGIN * DBL_EPSILON * DBL_EPSILON * self.parabola()
        )

    cdef double least_rise(self, double f) noexcept nogil:
        return self.margin(f) + SETTLED_STRAYING * self.parabola()

    cdef bint note_if_lower(self) noexcept nogil:
        if not self.ahead.f < self.lowest.f - self.margin(self.lowest.f):
            return False
        copy(self.problem.n, self.ahead.x, self.lowest.x)
        return True

    cdef void bisect(self, int times) noexcept nogil:
        """Close in on where f begins to rise, and stop at any dip on the way."""
        cdef Py_ssize_t n = self.problem.n
        for _ in range(times):
            add(n, self.behind, 1, self.beyond, self.ahead.x)
            scale(n, 0.5, self.ahead.x, self.ahead.x)
            if self.has_risen(self.lowest.f):
                copy(n, self.ahead.x, self.beyond)
            elif self.note_if_lower():
                self.lowest.f = self.ahead.f
                return
            else:
                copy(n, self.ahead.x, self.behind)

    cdef bint is_tail(self) noexcept nogil:
        """Whether f leaves its floor gradually, between `behind` and `beyond`, against d."""
        cdef Py_ssize_t i, n = self.problem.n
        cdef double floor = self.valley.origin.f, size = 0, gap = INFINITY, least
        cdef bint few_digits = self.problem.tolerance(floor) > 1e-10 * fabs(floor) > 0
        for _ in range(RAY_POINTS // EDGE_BISECTIONS):
            self.bisect(EDGE_BISECTIONS)
            size = gap = 0
            for i in range(n):
                least = min(self.problem.reach[i] / 10, 1 / self.problem.unit[i])  # if it is at 0
                size = max(size, fabs(self.d[i]) * max(fabs(self.beyond[i]), least))
                gap = max(gap, fabs(self.beyond[i] - self.behind[i]))
            if 2 * gap < TAIL_STEP[0] * size:
                break
        least = self.problem.value(self.beyond) - floor
        if not least < ROUNDED_STEP * fabs(self.first_value):
            if self.stepped:
                return False
            least = 0
        add(n, self.beyond, -TAIL_STEP[few_digits] * size, self.d, self.ahead.x)
        self.has_risen(floor)
        least = max(least, self.least_rise(floor))
        return self.ahead.f - floor < max(TAIL_RISE * least, UNDERFLOWING)

    cdef double user_size(self, const double* u) noexcept nogil:
        self.problem.expand(u)
        return norm(self.problem.inner.n, self.problem.outer.x)
