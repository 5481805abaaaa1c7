"""The problem as stage two sees it: in the variables' own units, and on a budget."""

from libc.math cimport NAN, exp2, fabs, frexp, ldexp, log2

from cqnam_core.linalg.vector cimport clamp, multiply

# Scales read off a run scatter by chance. Those within this many octaves of their mean are taken
# to be equal, and the others are moved as far towards it.
cdef double CHANCE_OCTAVES = 4
# Probes go no further than this share of a variable's longest step or, if more, of its size.
cdef double REACH_OF_EXTENT = 0.5
cdef double REACH_OF_SIZE = 0.2


cdef double power_of_two(double value) noexcept nogil:
    """The greatest power of two that does not exceed the value."""
    cdef int exponent
    frexp(value, &exponent)
    return ldexp(0.5, exponent)


cdef class Frame(Objective):
    """u ↦ f(unit u), where the units are powers of two, so that the change of variables is exact.

    It halts when its allowance of gradients is spent, and the run itself goes on.
    """

    def __cinit__(self, Objective inner not None):
        cdef Py_ssize_t n = inner.n
        self.inner, self.meter, self.n, self.derived = inner, inner.meter, n, inner.derived
        self.arena = Arena()
        self.outer = self.arena.point(n)
        self.unit, self.reach = self.arena.take(n), self.arena.take(n)
        self.known_noise, self.gradient_noise = self.arena.take(n), self.arena.take(n)

    cdef void enter(
        self, const Point* point, const double* lengths, const double* extent, long long allowance,
        Point* out,
    ) noexcept nogil:
        """Choose the units, and express the point in them."""
        cdef Py_ssize_t i
        cdef double mean = 0, octaves
        for i in range(self.n):
            self.unit[i] = log2(lengths[i])
            mean += self.unit[i] / self.n
        for i in range(self.n):
            octaves = self.unit[i] - mean
            octaves -= clamp(octaves, -CHANCE_OCTAVES, CHANCE_OCTAVES)
            self.unit[i] = power_of_two(exp2(mean + octaves))
            out.x[i], out.g[i] = point.x[i] / self.unit[i], point.g[i] * self.unit[i]
            self.reach[i] = max(
                1, REACH_OF_EXTENT * extent[i] / self.unit[i], REACH_OF_SIZE * fabs(out.x[i])
            )
            self.known_noise[i] = self.inner.gradient_error(i) * self.unit[i]
        out.f = point.f
        self.last_gradient = self.meter.njev + allowance

    cdef void leave(self, const Point* point, Point* out) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(self.n):
            out.x[i], out.g[i] = point.x[i] * self.unit[i], point.g[i] / self.unit[i]
        out.f = point.f

    cdef void widen(self, Py_ssize_t i, double factor, Point* point) noexcept nogil:
        """Multiply one unit by a power of two."""
        self.unit[i] *= factor
        self.reach[i] = max(1, self.reach[i] / factor)
        self.known_noise[i] *= factor
        self.gradient_noise[i] *= factor
        point.x[i] /= factor
        point.g[i] *= factor

    cdef long long allowance(self) noexcept nogil:
        return self.last_gradient - self.meter.njev

    cdef double value(self, const double* x) noexcept nogil:
        multiply(self.n, self.unit, x, self.outer.x)
        return self.inner.value(self.outer.x)

    cdef bint gradient(self, Point* point) noexcept nogil:
        """As the base class's, but `point.f` may be stale on entry."""
        point.f = self.outer.f = NAN
        multiply(self.n, self.unit, point.x, self.outer.x)
        if self.halted() or not self.inner.gradient(&self.outer):
            return False
        multiply(self.n, self.unit, self.outer.g, point.g)
        point.f = self.outer.f
        return True

    cdef double precision(self) noexcept nogil:
        return self.inner.precision()

    cdef double tolerance(self, double f) noexcept nogil:
        return self.inner.tolerance(f)

    cdef bint halted(self) noexcept nogil:
        return self.allowance() <= 0 or self.inner.halted()
