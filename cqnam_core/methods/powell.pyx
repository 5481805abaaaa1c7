"""The method of conjugate directions, which needs no derivatives (Powell, 1964)."""

cdef double STEP_SLACK = 100  # SciPy finds each step to this many times `xtol` of its length
cdef double COARSEST_STEP = 0.1  # of its length; a coarser search would end at its first bracket
# Where f tends to zero no gain is small beside it, so SciPy's least gain ends the run. It is taken
# as a share of the whole fall where that is below 1, so that a tiny f is minimised too.
cdef double LEAST_GAIN = 1e-20


cdef class Powell(DirectSearch):
    """Each sweep minimises along n directions in turn, and its whole move may replace one of them.

    An iteration costs O(n²), and n or n + 1 searches along a line.
    """

    cdef double accuracy  # of each step
    cdef double* first  # the first directions, as rows
    cdef double* directions
    cdef double* origin  # where the last sweep has ended
    cdef double* move  # from there to the end of this one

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

    cdef bint search(self) noexcept nogil:
        """It begins from the first directions, since those that have stalled may have flattened."""
        cdef Py_ssize_t steepest
        cdef double before, greatest_gain
        copy(self.n * self.n, self.first, self.directions)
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

    cdef Py_ssize_t sweep(self, double* greatest_gain) noexcept nogil:
        """Minimise along each direction. Return the one that has gained most, and set that gain."""
        cdef Py_ssize_t j, steepest = 0
        greatest_gain[0] = 0
        for j in range(self.n):
            if not max_abs(self.n, self.directions + j * self.n):
                continue
            self.search_along(self.directions + j * self.n, self.accuracy)
            if self.point.f - self.found.f > greatest_gain[0]:
                steepest, greatest_gain[0] = j, self.point.f - self.found.f
            self.move_to(self.found.x, self.found.f)
        return steepest

    cdef bint is_worth_keeping(self, double before, double greatest_gain) noexcept nogil:
        """Powell's test that the move would leave the directions more nearly conjugate.

        It takes f at twice the move. Beyond a bound that is not known, and the move is kept.
        """
        add(self.n, self.point.x, 1, self.move, self.found.x)
        if not self.objective.contains(self.found.x):
            return True
        cdef double beyond = self.value(self.found.x)
        cdef double bend = before - 2 * self.point.f + beyond
        cdef double others = (before - self.point.f - greatest_gain) / (before - beyond)
        return beyond < before and 2 * bend * others * others < greatest_gain

    cdef void replace(self, Py_ssize_t j) noexcept nogil:
        """Minimise along the move. That step becomes the last direction, and direction j goes."""
        cdef Py_ssize_t n = self.n
        cdef double* last = self.directions + (n - 1) * n
        cdef double t = self.search_along(self.move, self.accuracy)
        if t:
            self.move_to(self.found.x, self.found.f)
            copy(n, last, self.directions + j * n)
            scale(n, t, self.move, last)

    cdef double negligible_gain(self) noexcept nogil:
        cdef double f = self.point.f, fall = self.monitor.first_value - f
        return max(self.goal.ftol * fabs(f), self.objective.tolerance(f), LEAST_GAIN * min(fall, 1))
