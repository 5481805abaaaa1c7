"""Finding the centre of a flat minimum.

The root of the symmetry equation misses the minimiser by a series in h². So it is found for
shorter and shorter h and extrapolated to h = 0, for as long as that gains more than noise loses.

That holds among directions of one order. In x⁴ + y⁶, the least curving of the valley lets x's slope
hide y's at every h. So directions are centred in tiers of one order each, from the lowest up.
"""

cdef enum:
    BALANCINGS = 4
    SWEEPS = 2  # over several tiers; the first finds their directions at a point off the centre

# The Jacobian is taken where the signal is the first of these multiples of the noise, which is near
# enough for signals of different orders to differ widely. The first root is found at the second.
cdef double[2] SIGNAL_TO_NOISE = [1e7, 1e12]
# The origin may be off the centre by almost `near.h`, so h is also at least these multiples of it.
cdef double[2] CLEARANCE = [5, 15]

# The ratio of one h to the last. A signal of a high order is soon lost in noise, and so needs
# shorter strides to give as many roots.
cdef double[2] SHRINKAGE = [0.5, 0.8]

# If an eigenvalue of the k-by-k Jacobian is below WEAK / k of the largest, the directions below
# WEAK are probed by themselves. They stay in the tier if they have its order, and give as large a
# signal within LENGTH_RATIO times its distance.
cdef double WEAK = 0.03
cdef double LENGTH_RATIO = 100


cdef enum Located:
    CENTRED  # the origin has been moved to the centre
    MISSED  # there is no centre, or it is no better than the origin
    ESCAPED  # the origin has been moved to a lower point
    RESPLIT  # the kernel has shrunk, so the search should begin again


cdef enum Start:  # where the origin is
    OFF_THE_CENTRE
    AT_A_CENTRE  # which is to be kept, unless a more accurate one is found
    REFLECTED  # at the centre, so the tiers are only to be probed for a way down


cdef class Centre:
    cdef ReducedProblem problem
    cdef Split split
    cdef Valley valley
    cdef KernelProbe prober
    cdef Symmetry symmetry
    cdef Richardson richardson
    cdef Arena arena
    cdef Point anchor  # where the origin was
    cdef double* probe
    cdef double* concave  # the sum of the directions in which a Jacobian was negative
    cdef uint64_t* random
    cdef Start start
    cdef Py_ssize_t constant  # how many of the last flat columns f does not change along at all
    cdef double clearance  # the least h at which the tier's roots start
    cdef int tiers  # centred in the last sweep
    cdef double error, distance  # the centre's estimated error, and how far it was from the anchor
    cdef bint centred  # whether the origin has been moved
    cdef bint suspect  # whether a way down may hide between the directions probed

    def __cinit__(self, KernelProbe prober not None):
        cdef Py_ssize_t k = prober.problem.n
        self.prober, self.valley = prober, prober.valley
        self.problem, self.split = prober.problem, prober.split
        self.symmetry = Symmetry(self.valley)
        self.arena = Arena()
        self.anchor = self.arena.point(self.problem.n)
        self.richardson = Richardson(self.split.groups, k, self.arena)
        self.probe, self.concave = self.arena.take(k), self.arena.take(k)

    cdef Located locate(self, Start start, uint64_t* random) noexcept nogil:
        """Move the origin to the centre, once the kernel has been classified as HIGHER_ORDER."""
        cdef Py_ssize_t n = self.problem.n
        cdef double near = self.prober.near.h, slope_norm = self.prober.slope_norm
        cdef double error = self.error if start == AT_A_CENTRE else INFINITY
        cdef Located located = MISSED
        cdef int sweep
        # A run that began where φ is stationary has had no chance to fall off a saddle.
        self.suspect = start == OFF_THE_CENTRE and slope_norm <= 1e-3 * self.valley.slope_noise
        self.random, self.start = random, start
        fill(n, 0, self.concave)
        copy_point(n, &self.valley.origin, &self.anchor)
        for sweep in range(SWEEPS):
            located = self.sweep(sweep == 0)
            if located != CENTRED or self.tiers < 2 or start == REFLECTED:
                break
        if located == ESCAPED or located == RESPLIT:
            return located

        self.prober.select(0, self.split.flat)
        self.centred &= self.error <= error
        located = CENTRED if self.centred and self.is_no_worse(slope_norm) else MISSED
        if located == MISSED:
            copy_point(n, &self.anchor, &self.valley.origin)
            self.prober.select(0, self.split.flat)
        add(n, self.valley.origin.x, -1, self.anchor.x, self.valley.direction)
        self.distance = max_abs(n, self.valley.direction)
        return ESCAPED if self.suspect and self.finds_way_down(4 * near) else located

    cdef bint finds_way_down(self, double h) noexcept nogil:
        """Try the directions that were concave, and then search the sphere of radius h."""
        self.split.project(0, self.valley.count, self.concave, self.probe)
        if norm(self.valley.count, self.probe):
            self.prober.aim(self.probe)
            if self.prober.probe_near() == DOWNHILL:
                return True
        return self.valley.count > 1 and self.prober.search_sphere(h, self.random)

    cdef Located sweep(self, bint first_sweep) noexcept nogil:
        """Centre each tier in turn, with the others held still."""
        cdef Py_ssize_t first = 0, flat = self.split.flat
        cdef KernelShape shape = HIGHER_ORDER
        cdef Located located
        self.tiers, self.constant, self.error = 0, 0, 0
        self.centred &= not first_sweep
        while first < flat:
            if first or not first_sweep:
                self.prober.select(first, flat - first)
                shape = self.prober.classify(self.random)
            located = self.balance() if shape == HIGHER_ORDER else self.interruption(shape, flat)
            if shape == CONSTANT and located == CENTRED:
                self.constant = flat - first
                break
            if located != CENTRED:
                return located
            if self.start != REFLECTED and not self.centre_tier():
                return MISSED
            first, self.tiers, self.centred = first + self.valley.count, self.tiers + 1, True
        return CENTRED

    cdef bint centre_tier(self) noexcept nogil:
        self.symmetry.invert()
        self.prober.probe_farther(SIGNAL_TO_NOISE[1], self.clearance)
        return self.prober.last.h and self.symmetry.move_to(self.prober.last.h) and (
            self.extrapolate() and self.move_origin()
        )

    cdef Located interruption(self, KernelShape shape, Py_ssize_t flat) noexcept nogil:
        """What a classification means for the search; CENTRED if it may go on."""
        if shape == DOWNHILL:
            return ESCAPED
        if self.split.flat < flat:
            return RESPLIT
        return MISSED if shape == BLOCKED else CENTRED

    cdef Located balance(self) noexcept nogil:
        """Select the next tier, with a probe whose signal is about equal in all its directions.

        The Jacobian's weak directions are of a higher order, or constant, or the probe happened to
        have little part in them. On success `symmetry` holds the tier's Jacobian.
        """
        cdef Py_ssize_t k, height, strong, first = self.valley.first, flat = self.split.flat
        cdef double order = self.prober.near.order, signal
        cdef ProbePair main, weak
        cdef KernelShape shape
        cdef int attempt
        cdef bint single = self.valley.count == 1  # which has no orders to tell apart
        self.clearance = CLEARANCE[1] * self.prober.near.h
        self.prober.probe_farther(SIGNAL_TO_NOISE[single], CLEARANCE[single] * self.prober.near.h)
        if self.prober.last.h:
            self.clearance /= self.prober.last.h
            self.prober.even_out(0)
            self.clearance *= self.prober.last.h
        for attempt in range(BALANCINGS + 1):
            k, main = self.valley.count, self.prober.last
            order = max(order, main.order) if not attempt else order
            self.symmetry.begin(main.h)
            if not (main.h and self.symmetry.differentiate()):
                return MISSED
            self.note_concavity()
            height = self.split.groups.height
            if self.symmetry.count_strong(WEAK / height) == k or attempt == BALANCINGS or (
                self.problem.allowance() < 6 * height
            ):
                break

            strong = self.symmetry.count_strong(WEAK)
            signal = main.signal / sqrt(self.split.groups.count)  # of one block
            self.split.groups.multiply(self.symmetry.matrix, True, self.prober.d, self.probe)
            scale(k, main.h, self.probe, self.probe)
            self.split.rotate(first, self.symmetry.matrix)
            self.split.sort(first, k, self.probe)
            self.prober.select(first + strong, k - strong)
            shape = self.prober.classify(self.random)
            if self.interruption(shape, flat) != CENTRED:
                return self.interruption(shape, flat)
            if shape == HIGHER_ORDER:
                weak = self.prober.probe_farther(signal / self.valley.noise_at(main.h), 0)
                self.prober.even_out(signal)
                scale(k - strong, self.prober.last.h, self.prober.d, self.probe + strong)
            if shape != HIGHER_ORDER or weak.order > order + 1 or weak.h > LENGTH_RATIO * main.h:
                k = strong
            self.prober.select(first, k)
            self.prober.aim(self.probe)
            self.clearance *= self.prober.probe(norm(k, self.probe)).h / main.h
            self.prober.near.order = self.prober.last.order = order
        return CENTRED

    cdef void note_concavity(self) noexcept nogil:
        cdef Py_ssize_t j, k = self.valley.count
        self.symmetry.count_strong(WEAK / self.split.groups.height)
        for j in range(k):
            self.probe[j] = self.symmetry.values[j] < 0 and not self.split.ranks[j]
        if max_abs(k, self.probe):
            self.suspect = True
            self.split.groups.multiply(self.symmetry.matrix, False, self.probe, self.probe)
            self.split.accumulate(self.valley.first, k, 1, self.probe, self.concave)

    cdef bint extrapolate(self) noexcept nogil:
        """Find roots at shorter and shorter h, while `richardson` gains by them."""
        cdef Py_ssize_t group
        cdef double order = max(self.prober.near.order, self.prober.last.order)
        cdef double ratio = SHRINKAGE[order > HIGH_ORDER]
        self.richardson.begin(ratio, self.split.spare)
        while self.symmetry.solve():
            for group in range(self.split.groups.count):
                self.probe[group] = self.symmetry.root_noise(group)
            if not self.richardson.add(self.symmetry.root, self.probe):
                break
            if not self.symmetry.shrink(ratio, self.richardson.estimate):
                break
        self.error = max(self.error, self.richardson.error)
        return self.richardson.rows > 0

    cdef bint move_origin(self) noexcept nogil:
        copy(self.problem.n, self.valley.origin.x, self.valley.sides[0].x)
        self.valley.shift(&self.valley.sides[0], 1, self.richardson.estimate)
        if not self.problem.gradient(&self.valley.sides[0]):
            return False
        copy_point(self.problem.n, &self.valley.sides[0], &self.valley.origin)
        self.valley.settle_origin()
        return True

    cdef bint is_no_worse(self, double slope_norm) noexcept nogil:
        """Whether the origin's slopes and value are within noise of the anchor's, or below.

        They are not where a minimum only looks degenerate from afar.
        """
        if not self.prober.slope_norm <= slope_norm + SIGNIFICANT * self.valley.slope_noise:
            return False
        cdef double before = self.problem.value(self.anchor.x)
        return self.problem.value(self.valley.origin.x) <= before + self.valley.slack(before)
