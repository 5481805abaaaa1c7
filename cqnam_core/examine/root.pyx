"""The view of a system of equations: a sum of squares that ought to be zero."""

# Moves are shares of the variables' sizes. A residual vanishes if it is lost in the rounding of its
# change over a long move. It also does if it is small beside that, and so no jump, and is no more
# than some of its changes over the shortest moves that change it at all.
cdef double LONG_MOVE = 0.1
cdef double LOST = 1e-14
cdef double NO_JUMP = 1e-3
cdef double[5] SHORTEST_MOVES = [1e-12, 1e-10, 1e-8, 1e-6, 1e-4]
cdef int MOVES = 3  # of each length, since a residual may be level along one by chance
# Where the method has converged, one move of this length shows that no row of its model is stale:
# each residual must be no more than its change over that.
cdef double CONFIRMING_MOVE = 1e-5


cdef class RootView(SquaresView):
    cdef bint converged  # whether the method's own test is met, and confirmed
    cdef double* residuals
    cdef double* change  # of each, over the last move
    cdef double* least
    cdef double* greatest

    def __init__(self, Method method, SingularValues model):
        SquaresView.__init__(self, method, model)
        self.seeks_root = True
        self.residuals, self.change = method.arena.take(method.n), method.arena.take(method.n)
        self.least, self.greatest = method.arena.take(method.n), method.arena.take(method.n)

    def split(self):
        if self.converged:
            return self.objective.n, np.empty((self.objective.n, 0)), None, 0
        return SquaresView.split(self)

    cdef void mark(self) noexcept nogil:
        self.converged = False
        SquaresView.mark(self)

    cdef void measure_curvature(self, Evidence* evidence) noexcept nogil:
        cdef Py_ssize_t n = self.objective.n
        self.converged = self.method.passed and self.read_residuals()
        if self.converged and self.point.f:
            self.probe(CONFIRMING_MOVE, 0)
            self.converged = self.are_within(1, self.change)
        if self.converged:
            record_regular(evidence)
            evidence.vanishes = YES
            if not (self.squares.linearised and equal(n, self.point.x, self.squares.base.x)):
                evidence.curvature = UNMEASURABLE  # only the Jacobian's estimate is known
        else:
            SquaresView.measure_curvature(self, evidence)

    cdef void test_root(self, Evidence* evidence) noexcept nogil:
        evidence.vanishes = answer_of(self.read_residuals() and self.vanish())

    cdef bint vanish(self) noexcept nogil:
        cdef Py_ssize_t i, n = self.objective.n
        if not max_abs(n, self.residuals):
            return True
        self.measure_long_change()
        if not self.are_within(NO_JUMP, self.greatest):
            return False
        for i in range(n):
            self.least[i] = INFINITY if fabs(self.residuals[i]) <= LOST * self.greatest[i] else 0
        self.measure_least_change()
        return self.are_within(SIGNIFICANT, self.least)

    cdef void measure_long_change(self) noexcept nogil:
        """Set `greatest`. The lesser side of each move counts, as the other may blow up."""
        cdef Py_ssize_t i, n = self.objective.n
        cdef int move
        fill(n, 0, self.greatest)
        for move in range(MOVES):
            self.probe(LONG_MOVE, move)
            copy(n, self.change, self.least)
            self.probe(-LONG_MOVE, move)
            for i in range(n):  # both of these pass over NaN
                self.greatest[i] = fmax(self.greatest[i], fmin(self.least[i], self.change[i]))

    cdef void measure_least_change(self) noexcept nogil:
        """Fill the entries of `least` that are zero. It overwrites `greatest`."""
        cdef Py_ssize_t i, n = self.objective.n
        cdef int rung, move
        cdef bint is_open
        for rung in range(5):
            is_open = False
            for i in range(n):
                is_open |= not self.least[i]
            fill(n, 0, self.greatest)
            for move in range(MOVES if is_open else 0):
                self.probe(SHORTEST_MOVES[rung], move)
                for i in range(n):
                    self.greatest[i] = fmax(self.greatest[i], self.change[i])
            for i in range(n):
                self.least[i] = self.least[i] or self.greatest[i]

    cdef bint read_residuals(self) noexcept nogil:
        cdef const Sample* sample = self.squares.sample(self.point.x)
        if not sample or isnan(sample.f):
            return False
        copy(self.objective.n, sample.r, self.residuals)
        return True

    cdef bint are_within(self, double share, const double* sizes) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(self.objective.n):
            if not fabs(self.residuals[i]) <= share * sizes[i]:
                return False
        return True

    cdef void probe(self, double share, uint64_t seed) noexcept nogil:
        """Set `change` for a random move, which turns back at a bound; NaN where there is none."""
        cdef Py_ssize_t j, n = self.objective.n
        cdef const double* x = self.point.x
        cdef double* moved = self.method.trial.x
        cdef double move
        for j in range(n):
            move = share * away_from_zero(&seed) * self.squares.size_at(x, j)
            moved[j] = x[j] + move
            if self.objective.clipped(j, moved[j]) != moved[j]:
                moved[j] = self.objective.clipped(j, x[j] - move)
        fill(n, NAN, self.change)
        for j in range(n if self.squares.evaluator.sample(moved, True) else 0):
            move = fabs(self.squares.evaluator.last[j] - self.residuals[j])
            self.change[j] = move if isfinite(move) else NAN
