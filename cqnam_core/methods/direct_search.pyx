"""What `nelder-mead` and `powell` share: the poll that checks a point at which they have stopped.

A simplex or a set of directions can flatten, and then meets any tolerance on a slope. Steps along
the 2n half-axes cannot all miss a slope, even within bounds (Kolda, Lewis and Torczon, 2003).
"""

# Of the units. A poll sees no minimum that is nearer than half its step, and a much shorter step
# would be lost in the rounding of a function that has few digits.
cdef double POLL_SHARE = 1e-5
cdef double POLL_ACCURACY = 1e-2  # of a step down; its gain is then right to four digits
cdef double LINE_RESOLUTION = 1e-13  # of the units; closer points differ by little but rounding


cdef class DirectSearch(ByValues):
    """A method by values whose tolerances are believed only after a poll."""

    cdef double* axis  # zero, but for the entry that is being polled
    cdef Point found  # by the last search along a line
    cdef bint isolated  # the poll has found no finite value

    def __init__(self, Objective objective, Goal goal):
        ByValues.__init__(self, objective, goal)
        self.axis, self.found = self.arena.take(self.n), self.arena.point(self.n)
        fill(self.n, 0, self.axis)

    cdef double negligible_gain(self) noexcept nogil:
        """The greatest fall of f from the iterate that the caller's tolerances allow to remain."""
        return 0

    cdef bint escape(self) noexcept nogil:
        """Poll each axis, and follow one that leads down if that gains more than is negligible.

        The tolerances count as met only if none does, and if f is finite beside the point.
        """
        cdef Py_ssize_t i
        cdef double before = self.point.f
        if not self.met_tolerance or self.goal.forgoes_probes:
            return False
        self.isolated = True
        for i in range(self.n):
            self.axis[i] = self.poll(i)
            if self.axis[i]:
                self.search_along(self.axis, POLL_ACCURACY)
                self.axis[i] = 0
                if self.point.f - self.found.f > self.negligible_gain():
                    self.move_to(self.found.x, self.found.f)
        if self.point.f < before or self.isolated:
            self.passed = self.met_tolerance = False
        return self.point.f < before

    cdef double poll(self, Py_ssize_t i) noexcept nogil:
        """A short step of variable i that lowers f, or 0. It costs two calls, if f feels them."""
        cdef double rise, x = self.point.x[i], tolerance = self.objective.tolerance(self.point.f)
        cdef double* probe = self.found.x
        cdef bint felt = False
        cdef int side
        copy(self.n, self.point.x, probe)
        self.units[i] = max(self.units[i], fabs(x)) or 1
        while True:
            for side in range(1, -2, -2):
                probe[i] = self.objective.clipped(i, x + side * POLL_SHARE * self.units[i])
                if probe[i] == x:
                    continue
                rise = self.value(probe) - self.point.f
                self.isolated &= rise == INFINITY
                if rise < -tolerance:
                    return probe[i] - x
                felt |= rise > tolerance
            if felt or self.units[i] >= 1:
                return 0
            self.widen_unit(i)

    cdef double search_along(self, const double* direction, double accuracy) noexcept nogil:
        """Put in `found` a minimum on this line through the iterate, and return the step to it."""
        cdef Py_ssize_t i
        cdef double t, unit, speed = 0
        for i in range(self.n):
            unit = max(self.units[i], fabs(self.point.x[i])) or 1
            speed = max(speed, fabs(direction[i]) / unit)
        cdef Line line = Line(
            self.point.x, direction, self.found.x, accuracy, LINE_RESOLUTION / speed
        )
        self.found.f = self.point.f
        t = brent_search(self.objective, &line, &self.found.f)
        self.note(self.found.x, self.found.f)
        return t
