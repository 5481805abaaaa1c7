"""What f does along the flat directions, learnt from pairs of probes on the valley's floor.

The *signal* at a distance h is the change of the slopes G from the origin's, and its *order* is the
power of h by which it grows. At the least h where the signal is well above the noise, the lowest
order prevails, in whichever flat direction it lies. That is one for a curvature that is merely
small, even for an inflection, and odd at a degenerate minimum.
"""

# A signal counts once it is this many times the noise, and this many times the origin's own slope.
cdef double OVER_NOISE = 50
cdef double OVER_SLOPE = 30
cdef double PROBE_ACCURACY = 1e-2  # the share of the signal to which sides are settled
cdef double FIRST_DISTANCE = 1e-4  # in the units; about right for a quartic in double precision
cdef double LEAST_DISTANCE = 1e-8
cdef double DISTANCE_RATIO = 16  # the most by which h grows from one pair to the next
cdef int MOST_PAIRS = 16  # in one search for a distance
cdef double LINEAR_ORDER = 1.3  # a signal of a lower order than this comes from a curvature
cdef double HIGH_ORDER = 4  # of a signal, from a minimum flatter than a quartic
cdef double ORDER_LOSS = 0.3  # once it has fallen by this much, f has departed from its power law
# Beyond this asymmetry of a cubic signal, φ's series in the distance converges too slowly. A higher
# order magnifies the same skew, and needs the distance more, so it is allowed more.
cdef double ASYMMETRY = 0.12
cdef double EVEN_RISE = 0.02  # of the signal; a random direction among many keeps about this much
cdef double CLEAR_FALL = 2  # tolerances, since the least of many noisy values is low by chance
# To even out the blocks' signals, a pair is lengthened by at most this factor at a time, and to at
# most this share of the reach.
cdef double EVEN_STRIDE = 4
cdef double EVEN_REACH = 0.1
cdef int SPHERE_STARTS = 3
cdef int SPHERE_STEPS = 8


cdef struct ProbePair:
    # The slopes at ± h d from the origin.
    double h
    double signal  # their greater change from the origin's; NaN if a side could not be settled
    double asymmetry  # the size of their sum over that of their difference
    double outward[2]  # the slope away from the origin, on each side
    double order  # the signal grows as h to this power, as far as is known


cdef inline bint is_one_sided(const ProbePair* pair) noexcept nogil:
    return min(pair.outward[0], pair.outward[1]) < EVEN_RISE * max(pair.outward[0], pair.outward[1])


cdef enum KernelShape:
    QUADRATIC  # no flat direction is left
    HIGHER_ORDER  # f rises, and more slowly than a parabola
    CONSTANT  # f does not change
    DOWNHILL  # the origin has been moved to a lower point
    BLOCKED  # f is not finite close by, or the budget is spent


cdef class KernelProbe:
    cdef ReducedProblem problem
    cdef Split split
    cdef Valley valley
    cdef Arena arena
    cdef double* d  # the unit direction of the probes, in the selected columns
    cdef double* origin_slopes
    cdef double slope_norm  # the norm of those
    cdef double* right  # the slopes at each side
    cdef double* left
    cdef double* odd  # their difference
    cdef double* near_odd  # and that at `near`
    cdef double* spare
    cdef ProbePair last  # where the sides are; its h is 0 after a change of direction
    cdef ProbePair near  # the nearest pair whose signal reached `least_signal`
    cdef bint out_of_reach  # whether `follow` has stopped where f was still falling

    def __cinit__(self, Valley valley not None):
        cdef Py_ssize_t k = valley.problem.n
        self.problem, self.split, self.valley = valley.problem, valley.split, valley
        self.arena = Arena()
        self.d, self.origin_slopes = self.arena.take(k), self.arena.take(k)
        self.right, self.left = self.arena.take(k), self.arena.take(k)
        self.odd, self.near_odd = self.arena.take(k), self.arena.take(k)
        self.spare = self.arena.take(k)

    cdef void select(self, Py_ssize_t first, Py_ssize_t count) noexcept nogil:
        """Work in these flat columns. Call it again whenever the origin has moved."""
        self.valley.select(first, count)
        self.slope_norm = self.valley.slopes(&self.valley.origin, self.origin_slopes)
        self.last.h = 0

    cdef void aim(self, const double* d) noexcept nogil:
        scale(self.valley.count, 1 / norm(self.valley.count, d), d, self.d)
        self.last.h = 0

    cdef void aim_at_random(self, uint64_t* random) noexcept nogil:
        random_direction(self.valley.count, random, self.d)
        self.aim(self.d)

    cdef bint aim_by_reach(self, uint64_t* random) noexcept nogil:
        """Aim so that each column may go as far as it can. Say whether that differs much from
        `aim_at_random`, under which the column with the least reach holds back the others."""
        cdef Py_ssize_t j, k = self.valley.count
        cdef double least = INFINITY, most = 0
        for j in range(k):
            self.spare[j] = self.split.farthest(self.valley.first + j, self.problem.reach)
            least, most = min(least, self.spare[j]), max(most, self.spare[j])
        if not most > DISTANCE_RATIO * least:
            return False
        for j in range(k):
            self.spare[j] *= away_from_zero(random)
        self.aim(self.spare)
        return True

    cdef ProbePair probe(self, double h) noexcept nogil:
        """Settle the sides at ± h d, and leave their slopes in `right` and `left`."""
        cdef Py_ssize_t k = self.valley.count
        cdef ProbePair found, before = self.last
        cdef double* slopes
        cdef int side
        if before.h:
            self.valley.rescale(h / before.h, NULL)
        else:
            self.valley.place(self.d, h)
        found.h, found.signal, found.order, self.last.h = h, 0, before.order if before.h else 3, 0
        for side in range(2):
            slopes = self.left if side else self.right
            if not self.valley.visit(
                &self.valley.sides[side], side, self.valley.noise_at(h), PROBE_ACCURACY,
                self.origin_slopes,
            ):
                found.signal = NAN
                return found
            self.valley.slopes(&self.valley.sides[side], slopes)
            found.outward[side] = dot(k, slopes, self.d) * (-1 if side else 1)
            add(k, slopes, -1, self.origin_slopes, self.spare)
            found.signal = max(found.signal, norm(k, self.spare))
        add(k, self.right, 1, self.left, self.spare)
        found.asymmetry = norm(k, self.spare)
        add(k, self.right, -1, self.left, self.odd)
        found.asymmetry /= norm(k, self.odd)
        if before.h and min(before.signal, found.signal) > SIGNIFICANT * self.valley.noise_at(h):
            found.order = log(found.signal / before.signal) / log(h / before.h)
        self.last = found
        return found

    cdef double least_signal(self, double h) noexcept nogil:
        return max(OVER_NOISE * self.valley.noise_at(h), OVER_SLOPE * self.slope_norm, 1e-290)

    cdef KernelShape probe_near(self) noexcept nogil:
        """Find `near` along d, and its order from one more pair. QUADRATIC means order one."""
        cdef double farthest = self.valley.farthest(self.d), excess, ratio, noise
        cdef double least = max(
            LEAST_DISTANCE,
            1e3 * self.problem.precision() * sqrt(1.0 / self.valley.count)
            * self.split.spread(self.valley.first, self.valley.count, self.valley.origin.x),
        )
        cdef double h = clamp(FIRST_DISTANCE, least, farthest), too_near = 0, too_far = INFINITY
        cdef double fall = 0  # a distance at which the values fall, where the slopes show nothing
        cdef ProbePair found
        for _ in range(MOST_PAIRS):
            found = self.probe(h)
            excess = found.signal / self.least_signal(h)
            if isnan(excess):
                if self.problem.halted():
                    return BLOCKED
                if h <= max(least, 3 * too_near):  # f is not finite just beyond the last pair
                    if self.go_down_at(fall):
                        return DOWNHILL
                    noise = SIGNIFICANT * self.valley.noise_at(self.near.h)
                    return CONSTANT if too_near and self.near.signal <= noise else BLOCKED
                h = farthest = sqrt(too_near * h) if too_near else max(h / DISTANCE_RATIO, least)
                continue
            self.near = found
            if excess < 1:
                fall = h if self.lower_side() else fall
                if h >= farthest:
                    if fabs(found.order - 1) < LINEAR_ORDER - 1 and found.asymmetry < ASYMMETRY:
                        break  # the signal is weak, but plainly that of a parabola
                    return DOWNHILL if self.go_down_at(fall) else CONSTANT
                too_near = h
            elif excess < 20 or h <= least or h < 3 * too_near:
                break
            else:
                too_far = h
            ratio = pow(3 / excess, 1 / clamp(found.order, 1, 9))
            h *= clamp(ratio, DISTANCE_RATIO ** -2, DISTANCE_RATIO)
            h = clamp(h if too_near < h < too_far else sqrt(too_near * too_far), least, farthest)

        if self.falls_away() or self.falls_in_some_blocks():
            return DOWNHILL
        if not self.last.h:
            self.probe(self.near.h)
        copy(self.valley.count, self.odd, self.near_odd)
        found = self.probe(2.5 * self.near.h)
        if isnan(found.signal):
            found = self.probe(self.near.h / 2.5)
        self.near.order = log(found.signal / self.near.signal) / log(found.h / self.near.h)
        if not self.near.order > -LINEAR_ORDER:  # what fades with the distance is no power law
            return BLOCKED
        if is_one_sided(&found) or is_one_sided(&self.near):  # which no parabola is
            return HIGHER_ORDER
        self.split.group(self.valley.first, self.valley.count)
        if self.split.groups.count > 1:
            return QUADRATIC if self.keep_linear_blocks() else HIGHER_ORDER
        return QUADRATIC if self.near.order < LINEAR_ORDER else HIGHER_ORDER

    cdef double block_floor(self, Py_ssize_t group) noexcept nogil:
        """The least signal that counts in one block, near the last pair's distance."""
        cdef Py_ssize_t i, j
        cdef double noise = 0
        for i in range(self.split.groups.size(group)):
            j = self.split.groups.rows(group)[i]
            noise += self.split.spread(self.valley.first + j, 1, self.problem.gradient_noise)
            noise += self.problem.last_error + (
                self.problem.precision() * self.split.stiffest * self.last.h * fabs(self.d[j])
            )
        return max(
            SIGNIFICANT * noise, OVER_SLOPE * self.split.groups.norm(group, self.origin_slopes),
            NOISE_MARGIN * PROBE_ACCURACY * self.near.signal / sqrt(self.split.groups.count),
        )

    cdef bint keep_linear_blocks(self) noexcept nogil:
        """Zero `odd` in each block whose own signal does not show a curvature. Say if any does."""
        cdef Py_ssize_t group
        cdef double near, growth = self.last.h / self.near.h
        cdef bint linear, found = False
        for group in range(self.split.groups.count):
            near = self.split.groups.norm(group, self.near_odd)
            linear = near > 2 * self.block_floor(group) and (
                log(self.split.groups.norm(group, self.odd) / near) / log(growth) < LINEAR_ORDER
            )
            self.split.groups.stretch(group, linear, self.odd)
            found |= linear
        return found

    cdef bint falls_in_some_blocks(self) noexcept nogil:
        """As `falls_away`, in the blocks where the others' rise hides a fall."""
        cdef Py_ssize_t group, k = self.valley.count
        cdef double least, sign, h = self.last.h
        self.split.group(self.valley.first, k)
        if self.split.groups.count == 1 or not h:
            return False
        copy(k, self.d, self.near_odd)
        for group in range(self.split.groups.count):
            least, sign = self.block_floor(group) * self.split.groups.norm(group, self.d), 0
            if self.split.groups.dot(group, self.right, self.d) < -least:
                sign = 1
            elif self.split.groups.dot(group, self.left, self.d) > least:
                sign = -1
            self.split.groups.stretch(group, sign, self.near_odd)
        cdef double share = norm(k, self.near_odd)
        if not share:
            return False
        scale(k, 1 / share, self.near_odd, self.spare)
        copy(k, self.d, self.near_odd)
        self.aim(self.spare)
        if self.probe(share * h).outward[0] < 0 and self.last.h and self.follow(0):
            return True
        self.aim(self.near_odd)
        return False

    cdef void even_out(self, double signal) noexcept nogil:
        """Lengthen the last pair in each block to this signal, or the strongest block's if more."""
        cdef Py_ssize_t group, j, k = self.valley.count
        cdef double strongest = 2 * signal, factor, most, order = self.last.order
        cdef bint uneven
        self.split.group(self.valley.first, k)
        for group in range(self.split.groups.count):
            strongest = max(strongest, self.split.groups.norm(group, self.odd))
        for _ in range(MOST_PAIRS if self.split.groups.count > 1 and self.last.h else 0):
            uneven = False
            scale(k, self.last.h, self.d, self.spare)
            for j in range(k):
                self.near_odd[j] = self.spare[j] / self.split.farthest(
                    self.valley.first + j, self.problem.reach
                )
            for group in range(self.split.groups.count):
                most = min(EVEN_REACH / self.split.groups.norm(group, self.near_odd), EVEN_STRIDE)
                factor = cbrt(strongest / self.split.groups.norm(group, self.odd))
                if min(factor, most) > 1.5:
                    self.split.groups.stretch(group, min(factor, most), self.spare)
                    uneven = True
            if not uneven:
                return
            self.aim(self.spare)
            self.probe(norm(k, self.spare))
            self.last.order = order
            if not self.last.h:
                return

    cdef ProbePair probe_farther(self, double signal_to_noise, double least) noexcept nogil:
        """From the last pair, go out to that ratio of signal to noise, and at least to `least`.

        It stops short where φ departs from a power of the distance.
        """
        cdef ProbePair good = self.last, found
        cdef double ceiling = self.valley.farthest(self.d), h, allowed
        cdef double least_order = 0.6 * self.near.order
        for _ in range(MOST_PAIRS if good.h else 0):
            h = signal_to_noise * self.valley.noise_at(good.h) / good.signal
            h = good.h * pow(h, 1 / clamp(good.order, 2, 9))
            h = min(max(h, least), DISTANCE_RATIO * good.h, ceiling)
            if h < 1.5 * good.h:
                break
            found = self.probe(h)
            allowed = max(ASYMMETRY * max(found.order / 3, 1) ** 2, good.asymmetry)
            if (
                self.last.h and min(found.outward[0], found.outward[1]) > 0
                and found.asymmetry <= allowed
                and least_order < found.order < good.order + 3
            ):
                good = found
                if found.order > HIGH_ORDER:
                    least_order = max(least_order, found.order - ORDER_LOSS)
            else:
                ceiling = h / 2
        if self.last.h != good.h:
            self.probe(good.h)
            self.last.order = good.order
        return self.last

    cdef KernelShape classify(self, uint64_t* random) noexcept nogil:
        """Move each selected direction that has a curvature to the range, and judge the rest."""
        cdef KernelShape shape = QUADRATIC
        if self.split.indefinite:
            self.split.indefinite = False
            self.aim(self.split.downhill)
            if self.probe_near() == DOWNHILL:
                return DOWNHILL
        while self.valley.count and shape == QUADRATIC:
            self.aim_at_random(random)
            shape = self.probe_near()
            if shape == CONSTANT and self.valley.count > 1 and self.aim_by_reach(random):
                shape = self.probe_near()
            if shape == BLOCKED:
                break
            self.split.flat_curvature = self.least_signal(self.near.h) / self.near.h
            if shape == QUADRATIC and self.valley.count > 1:
                self.aim(self.odd)  # one step of the power method, to the stiffest direction
                shape = self.probe_near()
            if shape == QUADRATIC and not self.move_to_range():
                shape = BLOCKED
        return shape

    cdef bint move_to_range(self) noexcept nogil:
        """Move the direction just probed to the range, in each block where it has a curvature.

        The chord between the sides follows the valley, so it is conjugate to the range so far.
        """
        cdef Py_ssize_t group, block, moved = 0, n = self.problem.n, first = self.valley.first
        cdef Point* sides = self.valley.sides
        cdef double* chord = self.valley.direction
        cdef double* change = self.valley.trial.g
        cdef double energy
        add(n, sides[0].x, -1, sides[1].x, chord)
        add(n, sides[0].g, -1, sides[1].g, change)
        memset(self.split.ranks, 0, (self.split.flat - first) * sizeof(Py_ssize_t))
        for group in range(self.split.groups.count):
            block = self.split.home[first + self.split.groups.rows(group)[0]]
            energy = self.split.blocks.dot(block, chord, change)
            if energy > 0 and self.split.groups.norm(group, self.odd):
                self.split.blocks.stretch(block, 1 / sqrt(energy), chord)
                self.split.promote(first, group, self.d, chord)
                moved += 1
        if not moved:
            return False
        self.split.sort(first, self.split.flat - first, self.spare)
        self.split.flat -= moved
        self.valley.select(first, self.valley.count - moved)
        cdef bint settled = self.valley.settle_origin()
        self.select(first, self.valley.count)
        return settled

    cdef bint rises_on_both_sides(self) noexcept nogil:
        """Whether `near` shows that. Where f levels off, one side is constant."""
        return min(self.near.outward[0], self.near.outward[1]) > EVEN_RISE * self.near.signal

    cdef bint falls_away(self) noexcept nogil:
        """If f falls away from the origin at one side of the last pair, follow it down."""
        cdef int side = self.last.outward[1] < self.last.outward[0]
        return self.last.outward[side] < -0.1 * self.least_signal(self.last.h) and self.follow(side)

    cdef Point* lower_side(self) noexcept nogil:
        """A side of the last pair that is lower by its value; or null.

        It is tried only where the origin's own slope would have made that much of a difference.
        """
        cdef Point* origin = &self.valley.origin
        cdef Point* side
        cdef int j
        if not self.slope_norm * self.last.h > self.problem.tolerance(origin.f):
            return NULL
        for j in range(2):
            side = &self.valley.sides[j]
            side.f = self.problem.value(side.x)
            if side.f < origin.f - CLEAR_FALL * self.problem.tolerance(origin.f):
                return side
        return NULL

    cdef bint go_down_at(self, double h) noexcept nogil:
        """Move the origin to the lower side at h, if there is one.

        That is only for when no distance gives a signal. Otherwise it may be no more than the way
        to a centre, which the slopes find far sooner.
        """
        if h and h != self.last.h:
            self.probe(h)
        cdef Point* side = self.lower_side() if h else NULL
        if side:
            copy_point(self.problem.n, side, &self.valley.origin)
        return side != NULL

    cdef bint follow(self, int side) noexcept nogil:
        """Go out on one side while f falls, and move the origin there if its value is lower.

        The slopes say how far to go, since they show a fall long before the values do.
        """
        cdef Py_ssize_t n = self.problem.n
        cdef Point* ahead = &self.valley.sides[side]
        cdef Point* reached = &self.valley.sides[1 - side]
        cdef double h = self.last.h, farthest = self.valley.farthest(self.d), sign = 1 - 2 * side
        self.last.h = 0
        while True:
            copy_point(n, ahead, reached)
            self.out_of_reach = 3 * h > farthest
            if self.out_of_reach:
                break
            self.valley.shift(ahead, 2 * sign * h, self.d)
            self.valley.forget()
            h *= 3
            if not self.valley.visit(ahead, side, 0, PROBE_ACCURACY, self.origin_slopes):
                break
            self.valley.slopes(ahead, self.spare)
            if not sign * dot(self.valley.count, self.spare, self.d) < 0:
                break
        cdef double f = self.problem.value(self.valley.origin.x)
        reached.f = self.problem.value(reached.x)
        if not reached.f < f - self.problem.tolerance(f):
            return False
        copy_point(n, reached, &self.valley.origin)
        return True

    cdef bint slide(self) noexcept nogil:
        """Go down the origin's own slope, if f still falls at the distance NEAR."""
        if not self.slope_norm > 0:
            return False
        self.aim(self.origin_slopes)
        cdef ProbePair found = self.probe(NEAR)
        return not isnan(found.signal) and found.outward[1] < 0 and self.follow(1)

    cdef bint search_sphere(self, double h, uint64_t* random) noexcept nogil:
        """Look for a flat direction in which f falls, such as x = y in x⁴ + y⁴ − 3x²y².

        From each of a few random directions, turn against the slopes at distance h.
        """
        cdef Py_ssize_t k = self.valley.count
        cdef double turn, lowest
        cdef ProbePair found
        for _ in range(SPHERE_STARTS):
            self.aim_at_random(random)
            turn, lowest = 0.6, INFINITY
            for _ in range(SPHERE_STEPS):
                found = self.probe(h)
                if isnan(found.signal):
                    break
                if self.falls_away():
                    return True
                if not found.outward[0] < lowest:
                    turn /= 2
                lowest = min(lowest, found.outward[0])
                add(k, self.right, -found.outward[0], self.d, self.spare)
                if not norm(k, self.spare) > PROBE_ACCURACY * fabs(found.outward[0]):
                    break
                add(k, self.d, -turn / norm(k, self.spare), self.spare, self.spare)
                self.aim(self.spare)
        return False
