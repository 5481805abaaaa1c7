"""The method of conjugate directions, which needs no derivatives (Powell, 1964)."""

cdef double STEP_SLACK = 100  # SciPy finds each step to this many times `xtol` of its length
cdef double COARSEST_STEP = 0.1  # of its length; a coarser search would end at its first bracket
# Where f tends to zero no gain is small beside it, so SciPy's least gain ends the run. It is taken
# as a share of the whole fall where that is below 1, so that a tiny f is minimised too.
cdef double LEAST_GAIN = 1e-20


cdef class Powell(DirectSearch):
    """Each sweep minimises along n directions in turn, and its whole move may replace one of them.

    Oblique directions can only zigzag along a bound, so once one is stopped there the axes take
    their place. An iteration costs O(n²), and n or n + 1 searches along a line.
    """

    cdef double accuracy  # of each step
    cdef double* first  # the first directions, as rows
    cdef double* directions
    cdef double* origin  # where the last sweep has ended
    cdef double* move  # from there to the end of this one
    cdef bint blocked  # an oblique direction has met a bound since the axes were last taken

    def __init__(self, Objective objective, Goal goal, double xtol=1e-4, direc=None):
        DirectSearch.__init__(self, objective, goal)
        cdef Py_ssize_t n = self.n
        self.accuracy = min(STEP_SLACK * xtol, COARSEST_STEP)
        self.first, self.directions = self.arena.take(n * n), self.arena.take(n * n)
        self.origin, self.move = self.arena.take(n), self.arena.take(n)
        rows = np.eye(n) if direc is None else np.atleast_2d(direc)
        if rows.shape != (n, n):
            raise ValueError(
                f"options['direc'] must have the shape {(n, n)} to suit x0, "
                f"but it has {direc.shape}"
            )
        flat = rows.ravel()
        copy(n * n, data(flat, n * n), self.first)

    def findings(self):
        return {"direc": new_vector(self.n * self.n, self.directions).reshape(self.n, self.n)}

    cdef void restart(self, const double* lengths) noexcept nogil:
        DirectSearch.restart(self, lengths)
        copy(self.n * self.n, self.first, self.directions)
        self.blocked = False

    cdef bint escape(self) noexcept nogil:
        """Directions that have missed a way down have flattened."""
        cdef bint escaped = DirectSearch.escape(self)
        if escaped:
            self.take_axes()
        return escaped

    cdef bint search(self) noexcept nogil:
        cdef Py_ssize_t steepest
        cdef double before, greatest_gain
        copy(self.n, self.point.x, self.origin)
        while True:
            before = self.point.f
            steepest = self.sweep(&greatest_gain)
            if self.objective.halted():
                return False
            self.monitor.record(&self.point)
            self.met_tolerance = before - self.point.f <= self.negligible_gain()
            if not self.running():
                return self.met_tolerance
            add(self.n, self.point.x, -1, self.origin, self.move)
            copy(self.n, self.point.x, self.origin)
            if self.is_worth_keeping(before, greatest_gain):
                self.replace(steepest)
            if self.blocked:
                self.take_axes()

    cdef Py_ssize_t sweep(self, double* greatest_gain) noexcept nogil:
        """Minimise along each direction. Return the one that has gained most, and set that gain."""
        cdef Py_ssize_t j, steepest = 0
        cdef double before
        greatest_gain[0] = 0
        for j in range(self.n):
            before = self.point.f
            self.minimise_along(self.directions + j * self.n)
            if before - self.point.f > greatest_gain[0]:
                steepest, greatest_gain[0] = j, before - self.point.f
        return steepest

    cdef double minimise_along(self, const double* direction) noexcept nogil:
        """Move the iterate to a minimum on its line, and return the step."""
        if not max_abs(self.n, direction):
            return 0
        cdef double t = self.search_along(direction, self.accuracy)
        self.move_to(self.found.x, self.found.f)
        self.blocked |= self.is_blocked(direction)
        return t

    cdef bint is_blocked(self, const double* direction) noexcept nogil:
        """Whether it moves several variables, of which one stands on a bound."""
        cdef Py_ssize_t i, moved = 0, held = 0
        for i in range(self.n if self.objective.lower else 0):
            if direction[i]:
                moved += 1
                held += self.point.x[i] in (self.objective.lower[i], self.objective.upper[i])
        return moved > 1 and held > 0

    cdef void take_axes(self) noexcept nogil:
        cdef Py_ssize_t i
        fill(self.n * self.n, 0, self.directions)
        for i in range(self.n):
            self.directions[i * self.n + i] = 1
        self.blocked = False

    cdef bint is_worth_keeping(self, double before, double greatest_gain) noexcept nogil:
        """Powell's test that the move would leave the directions more nearly conjugate.

        It takes f at twice the move. A move that a bound keeps from the test could flatten them.
        """
        add(self.n, self.point.x, 1, self.move, self.found.x)
        if not self.objective.contains(self.found.x):
            return False
        cdef double beyond = self.value(self.found.x)
        cdef double bend = before - 2 * self.point.f + beyond
        cdef double others = (before - self.point.f - greatest_gain) / (before - beyond)
        return beyond < before and 2 * bend * others * others < greatest_gain

    cdef void replace(self, Py_ssize_t j) noexcept nogil:
        """Minimise along the move. That step becomes the last direction, and direction j goes."""
        cdef Py_ssize_t n = self.n
        cdef double* last = self.directions + (n - 1) * n
        cdef double t = self.minimise_along(self.move)
        if t:
            copy(n, last, self.directions + j * n)
            scale(n, t, self.move, last)

    cdef double negligible_gain(self) noexcept nogil:
        cdef double f = self.point.f, fall = self.monitor.first_value - f
        return max(self.goal.ftol * fabs(f), self.objective.tolerance(f), LEAST_GAIN * min(fall, 1))
