"""The view of a system of equations: a sum of squares that ought to be zero."""

# A residual vanishes if it is below this share of its change over a move of the second share of the
# variables' sizes. That is the rounding of its terms, up to a root of order four.
cdef double VANISHES = 1e-10
cdef double LONG_MOVE = 0.1
cdef int MOVES = 2  # since a row may be level along one by chance
# After superlinear convergence one short move is enough. It shows that no row of the model is stale.
cdef double SHORT_MOVE = 1e-6
cdef double SLACK = 1e4  # on the tolerance, for that


cdef class RootView(SquaresView):
    """`xtol` is the method's."""

    cdef double xtol
    cdef bint converged  # whether the method's own test is met, and confirmed
    cdef double* residuals
    cdef double* changes  # of each residual, over the moves
    cdef double* forwards

    def __init__(self, Method method, SingularValues model, double xtol):
        SquaresView.__init__(self, method, model)
        self.seeks_root, self.xtol = True, max(xtol, VANISHES / SLACK)
        self.residuals, self.changes = method.arena.take(method.n), method.arena.take(method.n)
        self.forwards = method.arena.take(method.n)

    def split(self):
        if self.converged:
            return self.objective.n, np.empty((self.objective.n, 0)), None, 0
        return SquaresView.split(self)

    cdef void mark(self) noexcept nogil:
        self.converged = False
        SquaresView.mark(self)

    cdef void measure_curvature(self, Evidence* evidence) noexcept nogil:
        self.converged = self.method.passed and self.vanish(SHORT_MOVE, SLACK * self.xtol, 1, False)
        if self.converged:
            record_regular(evidence)
            evidence.vanishes = YES
        else:
            SquaresView.measure_curvature(self, evidence)

    cdef void test_root(self, Evidence* evidence) noexcept nogil:
        evidence.vanishes = answer_of(self.vanish(LONG_MOVE, VANISHES / LONG_MOVE, MOVES, True))

    cdef bint vanish(self, double share, double tolerance, int moves, bint both) noexcept nogil:
        """Whether each residual is within its noise, or this tolerance of its change per size.

        With `both`, the change is the lesser of those on the two sides.
        """
        cdef Py_ssize_t i, n = self.objective.n
        cdef const Sample* sample = self.squares.sample(self.point.x)
        cdef uint64_t random
        cdef int move, side
        if not sample or isnan(sample.f):
            return False
        copy(n, sample.r, self.residuals)
        fill(n, SIGNIFICANT * self.squares.evaluator.noise * share / tolerance, self.changes)
        for move in range(moves):
            if self.are_within(tolerance / share):
                break
            fill(n, INFINITY, self.forwards)
            for side in range(1 + both):
                random = move
                self.probe((1 - 2 * side) * share, &random)
            for i in range(n):
                if self.forwards[i] < INFINITY:
                    self.changes[i] = max(self.changes[i], self.forwards[i])
        return self.are_within(tolerance / share)

    cdef bint are_within(self, double share) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(self.objective.n):
            if fabs(self.residuals[i]) > share * self.changes[i]:
                return False
        return True

    cdef void probe(self, double share, uint64_t* random) noexcept nogil:
        """Lower `forwards` to the changes over a random move, which turns back at a bound."""
        cdef Py_ssize_t j, n = self.objective.n
        cdef const double* x = self.point.x
        cdef double* moved = self.method.trial.x
        cdef double move
        for j in range(n):
            move = share * away_from_zero(random) * self.squares.size_at(x, j)
            moved[j] = x[j] + move
            if self.objective.clipped(j, moved[j]) != moved[j]:
                moved[j] = self.objective.clipped(j, x[j] - move)
        if self.squares.evaluator.sample(moved, True):
            for j in range(n):
                move = fabs(self.squares.evaluator.last[j] - self.residuals[j])
                self.forwards[j] = move if move < self.forwards[j] else self.forwards[j]
