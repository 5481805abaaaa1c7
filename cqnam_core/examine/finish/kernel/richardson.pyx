"""Richardson's extrapolation to h = 0 of a series in h², with the control of Ridders (1982)."""

cdef int RICHARDSON_ROWS = 14


cdef struct Convergence:  # of one block
    double change  # of the table's highest order, by its last row
    double measured  # the least of those changes, each of which is the error of the entry before
    double error  # of the estimate
    int growths  # rows in a row whose change has grown
    bint ended


@cython.final
cdef class Richardson:
    """Each block of the coordinates keeps the entry of the table that is best for itself."""

    cdef Partition blocks
    cdef int rows
    cdef double ratio  # of each h to the last
    cdef double* table  # its last row
    cdef double* change
    cdef double* measured  # the entry with the least measured error
    cdef double* estimate  # that, or the newest entry if its error promises to be less
    cdef double error  # the greatest of any block
    cdef Convergence* progress

    def __cinit__(self, Partition blocks not None, Py_ssize_t k, Arena arena not None):
        """The arena must outlive it."""
        self.blocks, self.change = blocks, arena.take(k)
        self.measured, self.estimate = arena.take(k), arena.take(k)
        self.progress = <Convergence*>arena.take(k * sizeof(Convergence) // sizeof(double))

    cdef void begin(self, double ratio, double* table) noexcept nogil:
        """`table` has room for RICHARDSON_ROWS entries for each coordinate."""
        cdef Py_ssize_t block
        self.rows, self.ratio, self.table, self.error = 0, ratio, table, INFINITY
        for block in range(self.blocks.count):
            self.progress[block] = Convergence(0, INFINITY, INFINITY, 0, False)

    cdef bint add(self, const double* root, const double* noise) noexcept nogil:
        """Take in the root at the next h, with each block's noise. Say if another would help."""
        cdef Py_ssize_t block
        cdef bint wanted = False
        self.extend(root)
        self.rows += 1
        if self.rows == 1:
            copy(self.blocks.n, root, self.estimate)
            return True
        self.error = 0
        for block in range(self.blocks.count):
            if not self.progress[block].ended:
                self.choose(block, noise[block])
            wanted |= not self.progress[block].ended
            self.error = max(self.error, self.progress[block].error)
        return wanted and self.rows < RICHARDSON_ROWS

    cdef void extend(self, const double* root) noexcept nogil:
        cdef Py_ssize_t j, k = self.blocks.n
        cdef double entry, older, power
        cdef int column
        for j in range(k):
            entry, older, power = root[j], root[j], 1
            for column in range(self.rows):
                older, self.table[j + column * k] = self.table[j + column * k], entry
                power /= self.ratio * self.ratio
                entry += (entry - older) / (power - 1)
            self.table[j + self.rows * k], self.change[j] = entry, entry - older

    cdef void choose(self, Py_ssize_t block, double noise) noexcept nogil:
        cdef Py_ssize_t i, j
        cdef Convergence* progress = &self.progress[block]
        cdef const double* newest = self.table + (self.rows - 1) * self.blocks.n
        cdef double change = self.blocks.norm(block, self.change)
        # The newest entry's error, if errors fall geometrically.
        cdef double promised = change * min(1, change / progress.change)
        cdef bint improves = noise < change <= progress.measured
        for i in range(self.blocks.size(block)):
            j = self.blocks.rows(block)[i]
            if change < progress.measured:
                self.measured[j] = newest[j] - self.change[j]
            self.estimate[j] = newest[j] if improves else self.measured[j]
        progress.measured = min(change, progress.measured)
        progress.error = max(promised, noise) if improves else progress.measured
        progress.growths = progress.growths + 1 if change > progress.change > 0 else 0
        progress.ended = change <= noise or promised <= noise or progress.growths > 1
        progress.change = change
