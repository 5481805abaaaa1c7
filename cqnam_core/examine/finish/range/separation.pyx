"""Finding that f is a sum of functions of a few variables each, from which gradients change.

Many flat directions nearly always come from such a sum. Its Hessian is block-diagonal, and so costs
as many gradients as its largest block has variables (Curtis, Powell and Reid, 1974).

Move some variables, then those whose entry of the gradient has changed, and so on until no further
entry changes. The variables reached are then independent of the others. Each round halves every
group in this way at once, so all the blocks take about 2 log₂ n gradients, however they are laid
out. A Hessian that is dense shows that in one.
"""

cdef int LONGEST_CHAIN = 8  # of couplings, from a variable to the last that it reaches
cdef double OVERSHOOT = 8  # by which the seeds are cut, when they have reached their whole group


cdef enum Reached:
    APART  # not yet
    FRONTIER  # and it is to be moved next
    BEHIND
    FINAL  # its group is not to be divided any further


@cython.final
cdef class BlockSearch:
    cdef ReducedProblem problem
    cdef Partition blocks
    cdef Arena arena
    cdef Point probe
    cdef Reached* states
    cdef Py_ssize_t* labels
    cdef double* yields  # how many variables of its group each seed has reached
    cdef bint keeps_signs  # whether moves are small beside x, since f has ended close by
    cdef Py_ssize_t widest  # the largest block that is known to be connected

    def __cinit__(self, ReducedProblem problem not None, Partition blocks not None):
        cdef Py_ssize_t n = problem.n
        self.problem, self.blocks, self.arena = problem, blocks, Arena()
        self.probe, self.yields = self.arena.point(n), self.arena.take(n)
        self.states, self.labels = <Reached*>self.arena.take(n), <Py_ssize_t*>self.arena.take(n)

    cdef void separate(self, const Point* point, uint64_t* random) noexcept nogil:
        """Leave the variables in their blocks, or in one if any is larger than LARGEST_BLOCK."""
        cdef Py_ssize_t i, n = self.problem.n
        self.blocks.unite(n)
        self.keeps_signs = False
        self.widest = 2  # to divide a pair would cost what it saves
        for i in range(n):
            self.states[i], self.yields[i] = APART, n
        while self.sow():
            if not (self.spread(point, random) and self.divide()):
                self.blocks.unite(n)
                return

    cdef inline Py_ssize_t seeds(self, Py_ssize_t block) noexcept nogil:
        """So many of its first variables should reach half of a group."""
        cdef double reached = self.yields[self.blocks.rows(block)[0]]
        return max(<Py_ssize_t>(self.blocks.size(block) / (2 * reached)), 1)

    cdef bint sow(self) noexcept nogil:
        """Choose the seeds of each group that is to be divided, and say whether there is one."""
        cdef Py_ssize_t block, i, size, seeds
        cdef const Py_ssize_t* rows
        cdef bint closed, any_open = False
        for block in range(self.blocks.count):
            rows, size, seeds = self.blocks.rows(block), self.blocks.size(block), self.seeds(block)
            closed = size <= self.widest
            any_open |= not closed
            for i in range(size):
                self.states[rows[i]] = FINAL if closed else FRONTIER if i < seeds else APART
        return any_open

    cdef bint spread(self, const Point* point, uint64_t* random) noexcept nogil:
        """Mark all that the seeds reach. It fails if that does not end, or is too much for one."""
        cdef Py_ssize_t i, n = self.problem.n, fresh, reached = 0
        for _ in range(LONGEST_CHAIN):
            while not self.move_frontier(point, random):
                if self.keeps_signs:
                    return False
                self.keeps_signs = True
            fresh = 0
            for i in range(n):
                if self.states[i] == FRONTIER:
                    self.states[i] = BEHIND
                elif self.states[i] == APART and self.has_changed(i, point):
                    self.states[i], fresh = FRONTIER, fresh + 1
            reached += fresh
            if not fresh or (self.blocks.count == 1 and reached >= LARGEST_BLOCK):
                return not fresh
        return False

    cdef bint move_frontier(self, const Point* point, uint64_t* random) noexcept nogil:
        """Take the gradient with those variables moved, and say whether it is finite."""
        cdef Py_ssize_t i
        cdef double move
        copy(self.problem.n, point.x, self.probe.x)
        for i in range(self.problem.n):
            if self.states[i] == FRONTIER:
                move = FAR * away_from_zero(random)
                if self.keeps_signs and point.x[i]:
                    move *= min(fabs(point.x[i]), 1)
                if self.problem.clipped(i, point.x[i] + move) != point.x[i] + move:
                    move = -move
                self.probe.x[i] = self.problem.clipped(i, point.x[i] + move)
        return self.problem.gradient(&self.probe)

    cdef inline bint has_changed(self, Py_ssize_t i, const Point* point) noexcept nogil:
        """At all; or, if the gradient is by differences, by more than their error."""
        cdef double error = 0
        if self.problem.derived:
            error = self.problem.known_noise[i] + self.problem.gradient_error(i)
        return fabs(self.probe.g[i] - point.g[i]) > SIGNIFICANT * error

    cdef bint divide(self) noexcept nogil:
        """Part what was reached from the rest. It fails on finding a block that is too large."""
        cdef Py_ssize_t block, i, j, size, seeds, reached
        cdef const Py_ssize_t* rows
        for block in range(self.blocks.count):
            rows, size, seeds = self.blocks.rows(block), self.blocks.size(block), self.seeds(block)
            reached = 0
            for i in range(size):
                reached += self.states[rows[i]] == BEHIND
            if seeds == 1:
                if reached > LARGEST_BLOCK:
                    return False
                self.widest = max(self.widest, reached)
            for i in range(size):
                j = rows[i]
                self.labels[j] = 2 * block + (self.states[j] == APART)
                self.yields[j] = max(<double>reached / seeds, 1) * (
                    OVERSHOOT if reached == size else 1
                )
        self.blocks.group(self.problem.n, self.labels, 2 * self.blocks.count)
        return True
