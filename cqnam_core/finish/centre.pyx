"""Finding the centre of a flat minimum.

The root of the symmetry equation misses the minimiser by a series in h². So it is found for
h, h/2, h/4, ... and extrapolated to h = 0, for as long as that gains more than noise loses.
"""

from libc.math cimport INFINITY, fabs, isnan, pow

from cqnam_core cimport Point
from cqnam_core.finish.sounder cimport BLOCKED, CURVED, DOWNHILL, Terrain
from cqnam_core.linalg.blas cimport project
from cqnam_core.linalg.vector cimport clamp, copy, fill, norm, scale, swap_points

cdef enum:
    LEVELS = 9
    SOUNDINGS = 12
    REBALANCINGS = 3

# The first h is where the signal is this many times the noise, and at least CLEARANCE times the
# nearest audible distance, since the origin itself may be nearly that far from the centre.
cdef double SIGNAL_TO_NOISE = 1e12
cdef double CLEARANCE = 20
cdef double STRIDE = 20  # the most by which h grows from one sounding to the next
cdef double ASYMMETRY = 0.2  # beyond it, the series in h converges too slowly
# The probe's direction is changed when an eigenvalue of the Jacobian is below the first of these
# shares of the largest. The directions below the second then get a probe of their own.
cdef double LOPSIDED = 1e-4
cdef double WEAK = 1e-2
cdef double INAUDIBLE = 1e-9  # of the strong signal: a direction this faint is taken to be level


cdef class Centre:
    def __cinit__(self, Sounder sounder not None):
        cdef Py_ssize_t k = sounder.valley.split.capacity
        self.sounder, self.valley = sounder, sounder.valley
        self.symmetry = Symmetry(self.valley)
        self.arena = Arena()
        self.table = self.arena.take(LEVELS * k)
        self.estimate, self.probe = self.arena.take(k), self.arena.take(k)

    cdef Located locate(self, bint hold_weak, uint64_t* random) noexcept nogil:
        """Find the centre, once the sounder has found the flat directions CURVED.

        With `hold_weak`, directions far flatter than the others are held still.
        """
        cdef Py_ssize_t j, k
        cdef int attempt
        cdef Located located
        cdef double near = self.sounder.near.h
        cdef double h = self.sound_far(0).h
        cdef bint suspect = self.sounder.tilt <= 1e-3 * self.valley.slope_noise
        self.rebalanced, self.held = False, 0
        for attempt in range(REBALANCINGS + 1):
            k = self.valley.count
            self.symmetry.begin(self.sounder.last.h)
            if not (self.sounder.last.h and self.symmetry.differentiate()):
                return MISSED
            for j in range(k):
                suspect |= self.valley.split.eigen.values[j] < -WEAK * fabs(
                    self.valley.split.eigen.values[0]
                )
            if attempt == REBALANCINGS or self.valley.split.eigen.rank(LOPSIDED) == k or (
                self.valley.frame.allowance() < 6 * k
            ):
                break
            located = self.rebalance(hold_weak, random)
            if located != CENTRED:
                return located

        self.symmetry.invert()
        located = CENTRED if self.extrapolate() and self.move_origin() else MISSED
        # φ is not convex, or the run began where it is stationary: either may hide a way down.
        self.sounder.select(0, self.valley.split.flat)
        if suspect and self.valley.count > 1 and self.sounder.search_sphere(
            min(4 * near, h), random
        ):
            return ESCAPED
        return located

    cdef Sounding sound_far(self, double wanted) noexcept nogil:
        """Go out along the sounder's direction until the signal is ample or φ changes its shape.

        Ample is `wanted`, if that is not 0.
        """
        cdef Sounding near = self.sounder.near, good = near, found = self.sounder.last
        cdef double ceiling = self.valley.farthest(self.sounder.d), h, growth
        if not found.h > near.h:
            found = self.sounder.sound(near.h)
        for _ in range(SOUNDINGS):
            if isnan(found.signal) or found.h > 3 * near.h and (
                min(found.outward[0], found.outward[1]) <= 0
                or found.asymmetry > max(ASYMMETRY, good.asymmetry)
                or not 0.6 * near.order < found.order < good.order + 3
            ):
                ceiling = max(found.h / 2.5, good.h)
            else:
                good = found
            growth = wanted if wanted else SIGNAL_TO_NOISE * self.valley.noise_at(good.h)
            growth = pow(growth / good.signal, 1 / clamp(good.order, 2, 9))
            h = min(max(good.h * growth, CLEARANCE * near.h), STRIDE * good.h, ceiling)
            if h < 1.5 * good.h:
                break
            found = self.sounder.sound(h)
        return good if self.sounder.last.h == good.h else self.sounder.sound(good.h)

    cdef Located rebalance(self, bint hold_weak, uint64_t* random) noexcept nogil:
        """Give the Jacobian's weak directions a probe as loud as the others', or hold them still.

        They are of a higher order, or the probe happened to neglect them, or they are level.
        Returns CENTRED to say that the sides stand at the new probe.
        """
        cdef Py_ssize_t first = self.valley.first, k = self.valley.count
        cdef Py_ssize_t strong = self.valley.split.eigen.rank(WEAK), weak = k - strong
        cdef Py_ssize_t flat = self.valley.split.flat
        cdef Sounding loud = self.sounder.last, faint
        cdef Terrain terrain = BLOCKED
        project(k, k, self.valley.split.eigen.vectors, self.sounder.d, self.probe)
        scale(k, loud.h, self.probe, self.probe)
        self.valley.split.rotate(first, k, self.valley.split.eigen.vectors)

        if not hold_weak:
            self.sounder.select(first + strong, weak)
            terrain = self.sounder.classify(random)
            if terrain == DOWNHILL:
                return ESCAPED
            if self.valley.split.flat < flat:
                return RESPLIT
        k = strong
        if terrain == CURVED:
            faint = self.sound_far(loud.signal)
            if faint.signal > INAUDIBLE * loud.signal:
                scale(weak, faint.h, self.sounder.d, self.probe + strong)
                k, self.rebalanced = strong + weak, True
        self.held = flat - k
        self.sounder.select(first, k)
        self.sounder.aim(self.probe)
        self.sounder.sound(norm(k, self.probe))
        return CENTRED

    cdef bint extrapolate(self) noexcept nogil:
        """Leave in `estimate` the root at h = 0, by Richardson's table and Ridders' control."""
        cdef Py_ssize_t k = self.valley.count
        cdef double change, last_change = 0, error, least_error = INFINITY, noise
        cdef int rows = 0
        fill(k, 0, self.estimate)
        for _ in range(LEVELS):
            if not self.symmetry.solve():  # a Jacobian that has not scaled well is taken anew
                if not self.symmetry.differentiate():
                    break
                self.symmetry.invert()
                if not self.symmetry.solve():
                    if rows or not self.symmetry.halve(self.estimate):
                        break
                    continue
            change = self.add_root(rows)
            noise = self.symmetry.noise / self.symmetry.softest + self.symmetry.resolution
            if rows and change <= noise:  # the last estimate was as good, and is less noisy
                break
            # `change` is the error of the last estimate, and errors fall at least geometrically.
            error = change * min(1, change / last_change) if rows > 1 else change
            if rows < 2 or error < least_error:
                least_error = error if rows else INFINITY
                copy(k, self.table + rows * k, self.estimate)
            if rows and least_error <= 4 * noise:
                break
            rows, last_change = rows + 1, change
            if not self.symmetry.halve(self.estimate):
                break
        return rows > 0

    cdef double add_root(self, int level) noexcept nogil:
        """Extend the table by the newest root, and return the change in its highest order."""
        cdef Py_ssize_t j, k = self.valley.count
        cdef double entry, older
        cdef int column
        for j in range(k):
            entry = older = self.symmetry.root[j]
            for column in range(level):
                older, self.table[j + column * k] = self.table[j + column * k], entry
                entry += (entry - older) / (pow(4, column + 1) - 1)
            self.table[j + level * k], self.probe[j] = entry, entry - older
        return norm(k, self.probe)

    cdef bint move_origin(self) noexcept nogil:
        """Move the origin to the estimate, unless its slopes or its value are worse beyond noise.

        They are where a minimum only looks degenerate from afar.
        """
        cdef Point* centre = &self.valley.sides[0]
        cdef Point* origin = &self.valley.origin
        copy(self.valley.frame.n, origin.x, centre.x)
        self.valley.shift(centre, 1, self.estimate)
        self.sounder.select(0, self.valley.split.flat)
        if not self.valley.visit(centre, 0, 0, NULL):
            return False
        if self.valley.slopes(centre, self.probe) > self.sounder.tilt + 10 * self.valley.slope_noise:
            return False
        origin.f, centre.f = self.valley.frame.value(origin.x), self.valley.frame.value(centre.x)
        if not centre.f <= origin.f + self.valley.slack(origin.f):
            return False
        swap_points(origin, centre)
        return True
