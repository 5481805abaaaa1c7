"""Moving along the floor of a valley that may be curved.

A point is *settled* when its gradient has no part in the range. There the slopes G = Kᵀg along
the flat columns are the gradient of a function φ of the flat coordinates alone, and φ has the
same minimiser as f, however inexact the split may be. The *origin* is the point under examination,
the *sides* are a pair of probes about it, and the *decrement* is Newton's, √(gᵀH⁻¹g) on the range.
"""

cdef Py_ssize_t SIDE_MEMORY = 8  # pairs by which each side corrects the split's model
# The most steps in one settling: with the whole Hessian at hand, and without.
cdef int[2] SETTLING_STEPS = [30, 100_000]
cdef double[2] DECREMENT_SAFETY = [3, 30]  # by how much the decrement may be too small, likewise
cdef double BORROWED_SAFETY = 1e4  # on the other side's coupling, in which two terms may cancel
cdef int CUTS = 4  # of one step that overshoots
cdef double LONGEST_LINE = 1e6  # the most that a step is lengthened; softer directions are flat
# The estimate of the noise is an upper bound, so the origin is settled below it for as long as the
# decrement falls, down to steps of this share of x; or of the second, if thrifty.
cdef double[2] NEGLIGIBLE_STEP = [1e-14, 1e-13]
cdef double NEAR_NOISE = 1e3  # a settling that stalls within this many noises has still succeeded


cdef class Valley:
    cdef ReducedProblem problem
    cdef Split split
    cdef TwoLoopBFGS right_model, left_model  # the split's model, updated at each side
    cdef Arena arena

    cdef Point origin
    cdef Point[2] sides  # right and left
    cdef double* half  # the flat part of the way from their midpoint to the right side
    cdef double* offsets[2]  # what settling has added to each side
    cdef Point trial
    cdef double* direction
    cdef double* zero
    cdef double* before
    cdef double* after

    cdef Py_ssize_t first, count  # the flat columns in use
    cdef double slope_noise  # in the slopes along them, at the origin
    cdef double range_noise
    cdef double coupling  # the change of those slopes for a unit of decrement; inf while unknown
    cdef bint[2] coupled  # whether a step at each side has gone into that
    cdef double decrement, remaining  # what the last `settle` left: in √f, and as a step
    cdef bint thrifty  # whether steps are too dear, or too many, to spend on the last digit
    cdef int gains  # how many of its steps lowered the decrement well

    def __cinit__(self, ReducedProblem problem not None, Split split not None):
        cdef Py_ssize_t n = problem.n
        self.problem, self.split = problem, split
        self.right_model = TwoLoopBFGS(n, min(SIDE_MEMORY, n), split)
        self.left_model = TwoLoopBFGS(n, min(SIDE_MEMORY, n), split)
        self.arena = Arena()
        self.origin, self.trial = self.arena.point(n), self.arena.point(n)
        self.sides[0], self.sides[1] = self.arena.point(n), self.arena.point(n)
        self.half = self.arena.take(n)
        self.offsets[0], self.offsets[1] = self.arena.take(n), self.arena.take(n)
        self.direction, self.zero = self.arena.take(n), self.arena.zeros(n)
        self.before, self.after = self.arena.take(n), self.arena.take(n)

    cdef void select(self, Py_ssize_t first, Py_ssize_t count) noexcept nogil:
        """Work in these flat columns, with the others held still."""
        self.first, self.count = first, count
        self.forget()
        self.slope_noise = self.split.spread(first, count, self.problem.gradient_noise)
        self.range_noise = self.split.range_noise(self.problem.gradient_noise)

    cdef void forget(self) noexcept nogil:
        """Drop what was learnt about the places where the sides stood."""
        self.coupling, self.coupled[0], self.coupled[1] = INFINITY, False, False
        self.right_model.n = self.left_model.n = self.problem.n
        self.right_model.reset(NULL)
        self.left_model.reset(NULL)

    cdef double slopes(self, const Point* point, double* out) noexcept nogil:
        """Fill in G, and return its norm."""
        self.split.project(self.first, self.count, point.g, out)
        return norm(self.count, out)

    cdef double noise_at(self, double h) noexcept nogil:
        """The noise in G at a distance h, where x and f have more to round than at the origin."""
        return max(
            self.slope_noise + self.problem.precision() * self.split.stiffest * h,
            self.problem.last_error * sqrt(self.count),
        )

    cdef double slack(self, double f) noexcept nogil:
        """By how much two settled points' values near f may differ through noise alone."""
        return self.problem.tolerance(f) + 100 * self.range_noise * self.range_noise

    cdef double farthest(self, const double* d) noexcept nogil:
        """How far a probe may go along the flat direction d."""
        cdef Py_ssize_t i, n = self.problem.n
        self.split.combine(self.first, self.count, d, self.direction)
        for i in range(n):
            self.direction[i] /= self.problem.reach[i]
        return 1 / max_abs(n, self.direction)

    cdef void shift(self, Point* point, double t, const double* d) noexcept nogil:
        """Add t d to a point's flat coordinates, with one rounding."""
        self.split.combine(self.first, self.count, d, self.direction)
        add(self.problem.n, point.x, t, self.direction, point.x)

    cdef void place(self, const double* d, double h) noexcept nogil:
        """Put the sides at ± h d from the origin, not yet settled."""
        self.split.combine(self.first, self.count, d, self.half)
        fill(self.problem.n, 0, self.offsets[0])
        fill(self.problem.n, 0, self.offsets[1])
        self.rescale(h, NULL)

    cdef void rescale(self, double ratio, const double* midpoint) noexcept nogil:
        """Move the sides to `ratio` times their distance, with the floor taken for a parabola.

        `midpoint` gives their mean flat coordinates, which are 0 if it is null. The sides are built
        anew from their parts, since scaling their positions would scale their rounding too.
        """
        cdef Py_ssize_t i, n = self.problem.n
        cdef double odd, even
        fill(n, 0, self.direction)
        if midpoint:
            self.split.accumulate(self.first, self.count, 1, midpoint, self.direction)
        for i in range(n):
            odd = ratio * (self.offsets[0][i] - self.offsets[1][i]) / 2
            even = ratio * ratio * (self.offsets[0][i] + self.offsets[1][i]) / 2
            self.offsets[0][i], self.offsets[1][i] = even + odd, even - odd
            self.half[i] *= ratio
            odd, even = odd + self.half[i], even + self.direction[i]
            self.sides[0].x[i] = self.origin.x[i] + (even + odd)
            self.sides[1].x[i] = self.origin.x[i] + (even - odd)
        self.forget()

    cdef bint visit(
        self, Point* point, int side, double tolerance, double share, const double* base
    ) noexcept nogil:
        """Take the gradient at a point that has been moved, and settle it."""
        return self.problem.gradient(point) and self.settle(point, side, tolerance, share, base)

    cdef bint settle(
        self, Point* point, int side, double tolerance, double share, const double* base
    ) noexcept nogil:
        """`descend`, for a point at or near one of the sides."""
        if side:
            return self.descend(self.left_model, point, tolerance, share, base)
        return self.descend(self.right_model, point, tolerance, share, base)

    cdef bint settle_origin(self) noexcept nogil:
        self.forget()
        return self.descend(self.right_model, &self.origin, 0, 0, NULL)

    cdef bint descend(
        self, TwoLoopBFGS model, Point* point, double tolerance, double share, const double* base
    ) noexcept nogil:
        """Take quasi-Newton steps in the range, on gradients alone, until G is accurate enough.

        That is to within `tolerance`, or `share` of its distance from the slopes `base`. With both
        0 it goes on as far as noise allows.
        """
        cdef Py_ssize_t n = self.problem.n, k = self.count
        cdef int partial = self.split.count < n, idle = 0, side
        cdef bint left = model is self.left_model
        cdef bint grown = False  # a long step raises the stiff part of g, and the next removes it
        cdef double slope, wanted, safety, length, first = 0, least = INFINITY
        add(n, point.x, -1, self.origin.x, self.direction)
        cdef double floor = self.range_noise + self.problem.precision() * (
            sqrt(self.split.stiffest) * norm(n, self.direction)
        )
        floor = max(floor, self.problem.last_error * sqrt(n / self.split.stiffest))
        cdef double negligible = INFINITY
        if point == &self.origin:
            negligible = NEGLIGIBLE_STEP[self.thrifty] * max(1, max_abs(n, point.x))
        self.slopes(point, self.after)
        self.gains = 0
        for _ in range(SETTLING_STEPS[partial]):
            model.direction(point.g, self.direction)
            slope = dot(n, point.g, self.direction)
            self.decrement, self.remaining = sqrt(max(-slope, 0)), max_abs(n, self.direction)
            wanted, first = tolerance, max(first, self.decrement)
            if share:
                add(k, self.after, -1, base, self.before)
                wanted = max(wanted, share * norm(k, self.before))
            if self.decrement <= 0.1 * floor and self.remaining <= negligible:
                return True
            if self.thrifty and (self.decrement <= floor or self.remaining <= negligible):
                return True
            safety = DECREMENT_SAFETY[partial] * (1 if self.coupled[left] else BORROWED_SAFETY)
            if wanted and safety * self.coupling * self.decrement <= wanted:
                return True
            idle = 0 if self.decrement < (0.95 if partial else 0.7) * least else idle + 1
            least, self.gains = min(least, self.decrement), self.gains + (not idle)
            if idle > self.split.idle_limit + grown or (idle > grown and least <= floor):
                break

            copy(k, self.after, self.before)
            length = self.correct(point, slope)
            if not length:
                break
            grown = length > 1
            if self.decrement > NOISE_MARGIN * floor:  # noise would spoil the model and the offsets
                for side in range(2):
                    if point == &self.sides[side]:
                        axpy(n, length, self.direction, self.offsets[side])
                self.learn(model, point, length)
            swap_points(point, &self.trial)
            self.slopes(point, self.after)
            add(k, self.after, -1, self.before, self.before)
            length = norm(k, self.before) / (length * self.decrement)
            self.coupling = max(self.coupling, length) if self.coupling < INFINITY else length
            self.coupled[left] = True
        return not self.problem.halted() and self.decrement <= max(NEAR_NOISE * floor, 1e-7 * first)

    cdef double correct(self, Point* point, double slope) noexcept nogil:
        """Put `trial` along `direction`, nearer if it overshoots. Return the length, or 0.

        Without the whole Hessian, a step along a soft direction may be too short to change the
        slope by more than its noise, and so give no secant. The origin's are lengthened.
        """
        cdef Py_ssize_t n = self.problem.n
        cdef double t = 1, end_slope, secant
        cdef int cuts = 0
        if self.remaining > 1:  # a model that noise has spoilt must not send a call far afield
            add(n, point.x, -1, self.origin.x, self.trial.x)
            t = min((max_abs(n, self.problem.reach) + max_abs(n, self.trial.x)) / self.remaining, 1)
        cdef bint may_grow = point == &self.origin and self.split.count < n
        while cuts < CUTS:
            add(n, point.x, t, self.direction, self.trial.x)
            if point == &self.origin:  # the sides must keep their flat coordinates
                self.problem.clip(self.trial.x)
            if equal(n, self.trial.x, point.x):
                break
            if not self.problem.gradient(&self.trial):
                t, cuts = t / 4, cuts + 1
                continue
            end_slope = dot(n, self.trial.g, self.direction)
            secant = slope / (slope - end_slope)
            if not end_slope < 0.9 * fabs(slope):
                t, cuts = t * secant, cuts + 1
            elif may_grow and not cuts and end_slope < 0.9 * slope and t < LONGEST_LINE:
                t *= min(secant if end_slope > slope else INFINITY, STEP_GROWTH)
            else:
                return t
        return 0

    cdef void learn(self, TwoLoopBFGS model, const Point* point, double t) noexcept nogil:
        """Update the model by the step t `direction`, and not by the difference of its ends.

        Rounding gives that a flat part, whose product with G would exceed a small decrement.
        """
        scale(self.problem.n, t, self.direction, self.direction)
        cdef Point start = Point(self.zero, point.g, 0)
        cdef Point end = Point(self.direction, self.trial.g, 0)
        cdef Step step = Step(&start, &end, t, 0, 0, 1)
        cdef double curvature = model.receive(&step)
        if not model.choose_gamma(curvature):
            return
        if self.split.count < self.problem.n:  # the steps are many, and f is all but quadratic
            curvature = model.conjugate(curvature)
        model.keep(curvature, 1)
        self.split.gamma = model.gamma
