"""What f does along the flat directions, learnt from pairs of probes on the valley's floor.

The telling distance is the shortest at which the slopes stand clear of noise. There the lowest
power of the distance prevails, in whichever flat direction it lies: the first for a curvature
that is merely small, an even one for an inflection, and an odd one at a degenerate minimum.
"""

from libc.math cimport INFINITY, NAN, fabs, isnan, log, pow, sqrt

from cqnam_core cimport Point
from cqnam_core.linalg cimport add, away_from_zero, clamp, copy_point, dot, fill, norm, scale

# A signal is audible at this many times the noise, and this many times the origin's own slope.
cdef double OVER_NOISE = 50
cdef double OVER_TILT = 30
cdef double PROBE_ACCURACY = 1e-2  # the share of the signal to which sides are settled
cdef double FIRST_DISTANCE = 1e-4  # in the units; about right for a quartic in double precision
cdef double LEAST_DISTANCE = 1e-8
cdef double STRIDE = 16  # the most by which the distance changes from one sounding to the next
cdef int SOUNDINGS = 16
cdef double LINEAR = 1.3  # a signal that grows by a lower power than this is a curvature
cdef double ASYMMETRY = 0.12  # beyond it, φ's series in the distance converges too slowly
cdef double SHORT_SLIDE = 1e-5  # in the units: a lower point this near is not worth a new round
cdef double CLEAR_FALL = 2  # tolerances, since the least of many noisy values is low by chance
cdef int SPHERE_STARTS = 3
cdef int SPHERE_STEPS = 8


cdef class Sounder:
    def __cinit__(self, Valley valley not None):
        cdef Py_ssize_t k = valley.split.capacity
        self.valley = valley
        self.arena = Arena()
        self.d, self.level, self.spare = self.arena.take(k), self.arena.take(k), self.arena.take(k)
        self.right, self.left = self.arena.take(k), self.arena.take(k)

    cdef void select(self, Py_ssize_t first, Py_ssize_t count) noexcept nogil:
        """Work in these flat columns. Call it again whenever the origin has moved."""
        self.valley.select(first, count)
        self.tilt, self.last.h = self.valley.slopes(&self.valley.origin, self.level), 0

    cdef void aim(self, const double* d) noexcept nogil:
        scale(self.valley.count, 1 / norm(self.valley.count, d), d, self.d)
        self.last.h = 0

    cdef void aim_at_random(self, uint64_t* random) noexcept nogil:
        cdef Py_ssize_t j
        for j in range(self.valley.count):
            self.d[j] = away_from_zero(random)
        self.aim(self.d)

    cdef Sounding sound(self, double h) noexcept nogil:
        """Settle the sides at ± h d, and leave their slopes in `right` and `left`."""
        cdef Py_ssize_t k = self.valley.count
        cdef Sounding found, before = self.last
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
                &self.valley.sides[side], side, self.valley.noise_at(h), PROBE_ACCURACY, self.level
            ):
                found.signal = NAN
                return found
            self.valley.slopes(&self.valley.sides[side], slopes)
            found.outward[side] = dot(k, slopes, self.d) * (-1 if side else 1)
            add(k, slopes, -1, self.level, self.spare)
            found.signal = max(found.signal, norm(k, self.spare))
        add(k, self.right, 1, self.left, self.spare)
        found.asymmetry = norm(k, self.spare)
        add(k, self.right, -1, self.left, self.spare)
        found.asymmetry /= norm(k, self.spare)
        if before.h and min(before.signal, found.signal) > 10 * self.valley.noise_at(h):
            found.order = log(found.signal / before.signal) / log(h / before.h)
        self.last = found
        return found

    cdef double audible(self, double h) noexcept nogil:
        return max(OVER_NOISE * self.valley.noise_at(h), OVER_TILT * self.tilt, 1e-290)

    cdef Terrain sound_near(self) noexcept nogil:
        """Set `near`, and its order, along d. STIFF here means that the order is one."""
        cdef double farthest = self.valley.farthest(self.d), excess
        cdef double least = max(
            LEAST_DISTANCE,
            1e3 * self.valley.frame.precision() * sqrt(1.0 / self.valley.count)
            * self.valley.split.spread(self.valley.first, self.valley.count, self.valley.origin.x),
        )
        cdef double h = clamp(FIRST_DISTANCE, least, farthest), quiet = 0, loud = INFINITY
        cdef Sounding found
        for _ in range(SOUNDINGS):
            found = self.sound(h)
            excess = found.signal / self.audible(h)
            if isnan(excess):
                if self.valley.frame.halted() or h <= max(least, 3 * quiet):
                    return self.cut_short() if quiet else BLOCKED
                h = farthest = sqrt(quiet * h) if quiet else max(h / STRIDE, least)
                continue
            self.near = found
            if excess < 1:
                if self.values_fall():
                    return DOWNHILL
                if h >= farthest:
                    return LEVEL
                quiet = h
            elif excess < 20 or h <= least or h < 3 * quiet:
                break
            else:
                loud = h
            h *= clamp(pow(3 / excess, 1 / clamp(found.order, 1, 9)), STRIDE ** -2, STRIDE)
            h = clamp(h if quiet < h < loud else sqrt(quiet * loud), least, farthest)

        if self.falls_away():
            return DOWNHILL
        if not self.last.h:
            self.sound(self.near.h)
        found = self.sound(2.5 * self.near.h)
        if isnan(found.signal):
            found = self.sound(self.near.h / 2.5)
        self.near.order = log(found.signal / self.near.signal) / log(found.h / self.near.h)
        if isnan(self.near.order):
            return BLOCKED
        return STIFF if self.near.order < LINEAR else CURVED

    cdef Terrain cut_short(self) noexcept nogil:
        """The terrain when probes can go no further than `near`, which is not yet audible."""
        if self.valley.frame.halted() or self.near.signal > 10 * self.valley.noise_at(self.near.h):
            return BLOCKED
        return LEVEL

    cdef Sounding sound_out(self, double signal_to_noise, double least) noexcept nogil:
        """From the last sounding, go out to that signal and at least that distance.

        It stops short where φ departs from a power of the distance.
        """
        cdef Sounding good = self.last, found
        cdef double ceiling = self.valley.farthest(self.d), h
        for _ in range(SOUNDINGS if good.h else 0):
            h = signal_to_noise * self.valley.noise_at(good.h) / good.signal
            h = good.h * pow(h, 1 / clamp(good.order, 2, 9))
            h = min(max(h, least), STRIDE * good.h, ceiling)
            if h < 1.5 * good.h:
                break
            found = self.sound(h)
            if (
                self.last.h and min(found.outward[0], found.outward[1]) > 0
                and found.asymmetry <= max(ASYMMETRY, good.asymmetry)
                and 0.6 * self.near.order < found.order < good.order + 3
            ):
                good = found
            else:
                ceiling = h / 2
        if self.last.h != good.h:
            self.sound(good.h)
            self.last.order = good.order
        return self.last

    cdef Terrain classify(self, uint64_t* random) noexcept nogil:
        """Move each selected direction that has a curvature to the range, and judge the rest."""
        cdef Terrain terrain = STIFF
        if self.valley.split.bends_down:
            self.valley.split.bends_down = False
            fill(self.valley.count, 0, self.d)
            self.d[0], self.last.h = 1, 0
            if self.sound_near() == DOWNHILL:
                return DOWNHILL
        while self.valley.count and terrain == STIFF:
            self.aim_at_random(random)
            terrain = self.sound_near()
            if terrain == BLOCKED:
                break
            self.valley.split.flat_curvature = self.audible(self.near.h) / self.near.h
            if terrain == STIFF and self.valley.count > 1:
                add(self.valley.count, self.right, -1, self.left, self.spare)
                self.aim(self.spare)  # one step of the power method, to the stiffest direction
                terrain = self.sound_near()
            if terrain == STIFF and not self.peel():
                terrain = BLOCKED
        return terrain

    cdef bint peel(self) noexcept nogil:
        """Move the direction just sounded to the range, and settle the origin along it.

        The chord between the sides follows the valley, so it is conjugate to the range so far.
        """
        cdef Py_ssize_t n = self.valley.frame.n
        cdef Point* sides = self.valley.sides
        cdef double* chord = self.valley.direction
        add(n, sides[0].x, -1, sides[1].x, chord)
        cdef double energy = dot(n, sides[0].g, chord) - dot(n, sides[1].g, chord)
        if not energy > 0:
            return False
        scale(n, 1 / sqrt(energy), chord, chord)
        self.valley.split.promote(self.valley.first, self.valley.count, self.d, chord)
        self.valley.select(self.valley.first, self.valley.count - 1)
        cdef bint settled = self.valley.settle_origin()
        self.select(self.valley.first, self.valley.count)
        return settled

    cdef bint falls_away(self) noexcept nogil:
        """If the last sounding slopes away from the origin on a side, follow it down."""
        cdef int side = self.last.outward[1] < self.last.outward[0]
        return self.last.outward[side] < -0.1 * self.audible(self.last.h) and self.follow(side)

    cdef bint values_fall(self) noexcept nogil:
        """If a side is lower by its value, though the slopes are lost in noise, move there.

        It is tried only where the origin's own slope would have made that much of a difference.
        """
        cdef Point* origin = &self.valley.origin
        cdef Point* side
        cdef int j
        if not self.tilt * self.last.h > self.valley.frame.tolerance(origin.f):
            return False
        for j in range(2):
            side = &self.valley.sides[j]
            side.f = self.valley.frame.value(side.x)
            if side.f < origin.f - CLEAR_FALL * self.valley.frame.tolerance(origin.f):
                copy_point(self.valley.frame.n, side, origin)
                return True
        return False

    cdef bint follow(self, int side) noexcept nogil:
        """Go out on one side while f falls, and move the origin there if its value is lower.

        Slopes lead the way, since they show a fall long before the values do.
        """
        cdef Py_ssize_t n = self.valley.frame.n
        cdef Point* ahead = &self.valley.sides[side]
        cdef Point* reached = &self.valley.sides[1 - side]
        cdef double h = self.last.h, farthest = self.valley.farthest(self.d), sign = 1 - 2 * side
        self.last.h = 0
        while True:
            copy_point(n, ahead, reached)
            if 3 * h > farthest:
                break
            self.valley.shift(ahead, 2 * sign * h, self.d)
            self.valley.forget()
            h *= 3
            if not self.valley.visit(ahead, side, 0, PROBE_ACCURACY, self.level):
                break
            self.valley.slopes(ahead, self.spare)
            if not sign * dot(self.valley.count, self.spare, self.d) < 0:
                break
        cdef double f = self.valley.frame.value(self.valley.origin.x)
        reached.f = self.valley.frame.value(reached.x)
        if not reached.f < f - self.valley.frame.tolerance(f):
            return False
        copy_point(n, reached, &self.valley.origin)
        return True

    cdef bint slide(self) noexcept nogil:
        """Follow the origin's own slope, if it goes on for more than a short way."""
        if not self.tilt > 0:
            return False
        self.aim(self.level)
        cdef Sounding found = self.sound(SHORT_SLIDE)
        return not isnan(found.signal) and found.outward[1] < 0 and self.follow(1)

    cdef bint search_sphere(self, double h, uint64_t* random) noexcept nogil:
        """Look for a flat direction in which f falls, such as x = y in x⁴ + y⁴ − 3x²y².

        From each of a few random directions, turn against the slopes at distance h.
        """
        cdef Py_ssize_t k = self.valley.count
        cdef double turn, lowest
        cdef Sounding found
        for _ in range(SPHERE_STARTS):
            self.aim_at_random(random)
            turn, lowest = 0.6, INFINITY
            for _ in range(SPHERE_STEPS):
                found = self.sound(h)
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
