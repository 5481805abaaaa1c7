"""How large each variable is, as the start, the steps and the probes show it.

A variable's *scale* is the distance over which f changes with it. Every test of a step or of a
gradient is taken over the scales, so none depends on the units of x.
"""

# A variable that ends near zero takes this share of its longest step as its scale. Early steps
# from a poor start overstate the scale, and too small a scale costs only a few iterations.
cdef double SHARE_OF_EXTENT = 1e-2
# One that has hardly moved takes this share of its size. More would overstate the scale of a
# problem that merely lies far from the origin.
cdef double SHARE_OF_SIZE = 1e-6
# A step is forgotten once it is this many times the variable's size, or 1. A start in the
# wrong decade would otherwise leave a scale beside which any point passes for the minimum.
cdef double LONGEST_MEMORY = 1e11
cdef double RANGE_OF_SIZE = 0.4
cdef double ROUNDING_SHARE = 1e-22  # of a step's change in f: the square of a move of 1e-11
# The start's magnitudes are taken as the variables' units if that lowers the variance of
# log |gᵢ| by this much, as it does when units differ by a factor of about 20.
cdef double UNITS_EVIDENCE = 2
cdef double OUTGROWN = 1e4  # a variable this many times its unit calls for a new scaling
cdef double NARROW_SHARE = 1e-3  # of a variable's size: its scale in a valley that is very narrow
cdef double TINY = 1e-6  # of the largest variable, or of 1: a start so small may stand for zero


cdef inline double scale_of(double x, double extent) noexcept nogil:
    if not extent:  # it began at zero, and has made no move that changed f
        return 0
    return max(clamp(fabs(x), SHARE_OF_EXTENT * extent, extent), SHARE_OF_SIZE * fabs(x))


cdef inline bint took_part(const Point* start, const Point* end, Py_ssize_t i) noexcept nogil:
    """Whether a variable's share of a step's change in f is more than rounding.

    One that begins at zero and belongs there moves by rounding alone, which is no scale of its own.
    """
    return not start.g or (
        (fabs(start.g[i]) + fabs(end.g[i])) * fabs(end.x[i] - start.x[i])
        > ROUNDING_SHARE * fabs(start.f - end.f)
    )


@cython.final
cdef class Scales:
    def __cinit__(self, Py_ssize_t n):
        self.n, self.arena = n, Arena()
        self.extent, self.lengths = self.arena.take(n), self.arena.take(n)

    def read(self, x):
        """The scales at x, and the variables' longest steps."""
        return new_vector(self.n, self.at(data(x, self.n))), new_vector(self.n, self.extent)

    cdef double* at(self, const double* x) noexcept nogil:
        """Each variable's scale. One that has always been zero borrows the others' mean."""
        cdef Py_ssize_t i, n = self.n, known = 0
        cdef double mean = 0
        for i in range(n):
            self.lengths[i] = scale_of(x[i], self.extent[i])
            known += self.lengths[i] > 0
        if known < n:
            for i in range(n):
                if self.lengths[i] > 0:
                    mean += log(max(self.lengths[i], SHARE_OF_EXTENT * fabs(x[i]))) / known
            for i in range(n):
                if not self.lengths[i] > 0:
                    self.lengths[i] = exp(mean)
        return self.lengths

    # What the start shows.

    cdef void start(self, const double* x) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(self.n):
            self.extent[i] = SHARE_OF_SIZE * fabs(x[i])

    cdef bint units_of_start(self, const Point* start, double* units) noexcept nogil:
        """Give the start's magnitudes as units, if the gradient confirms them.

        In a variable's own units gᵢ xᵢ is of a like size for all i, while gᵢ is not.
        """
        cdef Py_ssize_t i, count = 0
        cdef double a, b, sum_x = 0, sum_g = 0, squares = 0, products = 0
        for i in range(self.n):
            if start.x[i] and start.g[i]:
                a, b = log(fabs(start.x[i])), log(fabs(start.g[i]))
                count, sum_x, sum_g = count + 1, sum_x + a, sum_g + b
                squares, products = squares + a * a, products + a * b
        if count < 2:
            return False
        a, b = sum_x / count, sum_g / count
        # var(log g) − var(log g + log x)
        if not -(squares / count - a * a) - 2 * (products / count - a * b) > UNITS_EVIDENCE:
            return False
        for i in range(self.n):
            units[i] = fabs(start.x[i]) if start.x[i] else exp(a)
        return True

    # What the steps show.

    cdef inline bint note_step(self, const Point* start, const Point* end) noexcept nogil:
        """Take in a step that has changed f by more than its rounding.

        Says whether a scale has collapsed, so that what was learnt in the old one is outdated.
        """
        cdef Py_ssize_t i
        cdef double size
        self.collapsed = False
        for i in range(self.n):
            if self.extent[i] > 0 or took_part(start, end, i):
                self.extent[i] = max(self.extent[i], fabs(end.x[i] - start.x[i]))
                if seldom(self.extent[i] > LONGEST_MEMORY):
                    size = max(fabs(end.x[i]), 1)
                    if self.extent[i] > LONGEST_MEMORY * size:
                        self.extent[i], self.collapsed = size / SHARE_OF_EXTENT, True
        return self.collapsed

    cdef bint is_short(self, const double* x, const double* end, double share) noexcept nogil:
        """Whether the way from x to `end` is within this share of every variable's scale."""
        cdef Py_ssize_t i
        cdef double move
        for i in range(self.n):
            move = fabs(end[i] - x[i])
            if move > share * (self.extent[i] + fabs(end[i])):  # more than any scale could be
                return False
            if not move <= share * scale_of(end[i], self.extent[i]):
                return False
        return True

    cdef bint is_local(self, const double* x, const double* end, double share) noexcept nogil:
        """As `is_short`, for each variable's range: its longest step, or much of its size."""
        cdef Py_ssize_t i
        for i in range(self.n):
            if not fabs(end[i] - x[i]) <= share * max(self.extent[i], RANGE_OF_SIZE * fabs(end[i])):
                return False
        return True

    cdef bint has_outgrown(self, Program program) noexcept nogil:
        """Whether a variable has grown far beyond the unit that the program has for it."""
        cdef Py_ssize_t i
        for i in range(self.n):
            if OUTGROWN * program.units[i] < min(
                fabs(program.point.x[i]), program.upper[i] - program.lower[i]
            ):
                return True
        return False

    # What the probes show. Each says whether a scale has changed.

    cdef bint narrow(self, const double* x) noexcept nogil:
        """f changes over far shorter moves than the scales: take them well below the sizes.

        A variable that has shrunk by many decades looks like one that tends to zero, until a
        probe shows that its smallness matters.
        """
        cdef Py_ssize_t i
        cdef bint changed = False
        for i in range(self.n):
            if x[i]:
                changed |= self.extent[i] > fabs(x[i])
                self.extent[i] = min(self.extent[i], NARROW_SHARE * fabs(x[i]))
        return changed

    cdef bint widen(self, const double* x, Py_ssize_t i, bint only_tiny) noexcept nogil:
        """f is constant over a variable's scale: give it the others' size, if that is more."""
        cdef double usual = min(max_abs(self.n, x), 1)
        usual = usual if usual > TINY else 1
        if not 0 < max(self.extent[i], fabs(x[i])) < usual * (TINY if only_tiny else 1):
            return False
        self.extent[i] = usual
        return True
