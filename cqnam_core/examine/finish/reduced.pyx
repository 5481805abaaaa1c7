"""The problem as the finish sees it: its free variables, in their own units, on a budget."""

# Scales estimated from a descent scatter by chance. If their standard deviation is within the first
# of these numbers of octaves, all that are within the second of a common scale are given that one.
cdef double CHANCE_OCTAVES = 2
cdef double OUTLIER_OCTAVES = 10
# Probes go no further than this share of a variable's longest step or, if more, of its size.
cdef double REACH_OF_EXTENT = 0.5
cdef double REACH_OF_SIZE = 0.2


cdef double unify(Py_ssize_t n, double* least, const double* most) noexcept nogil:
    """Give the variables one scale, in `least`, if that is plausible. Scales are in octaves.

    Each may be anything from `least` to `most`. The common one is the lowest that comes nearest
    to all those ranges. It is returned, or −∞ if there is none.
    """
    cdef Py_ssize_t j
    cdef double low = INFINITY, high = -INFINITY, common, pull, variance = 0
    for j in range(n):
        low, high = min(low, least[j]), max(high, least[j])
    while high - low > 0.25:
        common, pull = (low + high) / 2, 0
        for j in range(n):
            pull += clamp(common, least[j], most[j]) - common
        low, high = (common, high) if pull > 0 else (low, common)
    for j in range(n):
        variance += (clamp(high, least[j], most[j]) - high) ** 2 / n
    for j in range(n if variance < CHANCE_OCTAVES ** 2 else 0):
        if fabs(clamp(high, least[j], most[j]) - high) < OUTLIER_OCTAVES:
            least[j] = high
    return high if variance < CHANCE_OCTAVES ** 2 else -INFINITY


cdef class ReducedProblem(Objective):
    """u ↦ f(unit u), where the units are powers of two, so that the change of variables is exact.

    Variables that stand on a bound are left out, so n may change at each `enter`. It counts as
    halted when its allowance of gradients is spent, though the run itself goes on.
    """

    cdef Objective inner
    cdef Hessian hessian  # the user's, or None
    cdef Arena arena
    cdef Point outer
    cdef double* outer_v  # a vector of the whole problem, and its product with the user's Hessian
    cdef double* outer_product
    cdef Py_ssize_t* index  # of each free variable in the whole problem
    cdef double* unit  # x[index] = unit u
    cdef double common_unit  # which all but a few outliers have; or 0
    cdef double* least  # the bounds on u, if there are any
    cdef double* greatest
    cdef double* reach  # how far probes may go in each variable
    cdef double* known_noise  # in each entry of the gradient, as measured or implied by its method
    cdef double* gradient_noise  # that, or what rounding must cause if this is more
    cdef double last_error  # of a typical entry of the last gradient, if that was by differences
    cdef long long last_gradient  # the count of gradients at which the budget ends

    def __cinit__(self, Objective inner not None):
        cdef Py_ssize_t n = inner.n
        self.inner, self.meter, self.n, self.derived = inner, inner.meter, n, inner.derived
        self.arena = Arena()
        self.outer = self.arena.point(n)
        self.unit, self.reach = self.arena.take(n), self.arena.take(n)
        self.known_noise, self.gradient_noise = self.arena.take(n), self.arena.take(n)
        self.index = <Py_ssize_t*>self.arena.take(n)
        if inner.lower:
            self.lower = self.least = self.arena.take(n)
            self.upper = self.greatest = self.arena.take(n)

    cdef void enter(
        self, const Point* point, const double* lengths, const double* extent, long long allowance,
        Point* out,
    ) noexcept nogil:
        """Choose the units, and express the point in them."""
        cdef Py_ssize_t i, j
        self.n = 0
        for i in range(self.inner.n):
            if not self.lower or self.inner.lower[i] < point.x[i] < self.inner.upper[i]:
                self.index[self.n], self.unit[self.n] = i, log2(lengths[i])
                self.reach[self.n] = log2(max(lengths[i], extent[i], fabs(point.x[i])))
                self.n += 1
        cdef double common = unify(self.n, self.unit, self.reach)
        self.common_unit = power_of_two(exp2(common)) if isfinite(common) else 0
        for j in range(self.n):
            i, self.unit[j] = self.index[j], power_of_two(exp2(self.unit[j]))
            out.x[j], out.g[j] = point.x[i] / self.unit[j], point.g[i] * self.unit[j]
            self.reach[j] = max(
                1, REACH_OF_EXTENT * extent[i] / self.unit[j], REACH_OF_SIZE * fabs(out.x[j])
            )
            self.known_noise[j] = self.inner.gradient_error(i) * self.unit[j]
            if self.lower:
                self.least[j] = self.inner.lower[i] / self.unit[j]
                self.greatest[j] = self.inner.upper[i] / self.unit[j]
        copy(self.inner.n, point.x, self.outer.x)
        out.f, self.last_error = point.f, 0
        self.last_gradient = self.meter.njev + allowance

    cdef bint leave(self, const Point* point, Point* out) noexcept nogil:
        """Express a point in the whole problem. Any variables on bounds cost one gradient."""
        cdef Py_ssize_t j
        self.expand(point.x)
        self.outer.f = point.f
        if self.n == self.inner.n:
            for j in range(self.n):
                self.outer.g[j] = point.g[j] / self.unit[j]
        elif not self.inner.gradient(&self.outer):
            return False
        copy_point(self.inner.n, &self.outer, out)
        return True

    cdef void widen(self, Py_ssize_t i, double factor, Point* point) noexcept nogil:
        """Multiply one unit by a power of two."""
        self.unit[i] *= factor
        self.reach[i] = max(1, self.reach[i] / factor)
        self.known_noise[i] *= factor
        self.gradient_noise[i] *= factor
        point.x[i] /= factor
        point.g[i] *= factor
        if self.lower:
            self.least[i] /= factor
            self.greatest[i] /= factor

    cdef long long allowance(self) noexcept nogil:
        return self.last_gradient - self.meter.njev

    cdef void expand(self, const double* u) noexcept nogil:
        cdef Py_ssize_t j
        for j in range(self.n):
            self.outer.x[self.index[j]] = self.unit[j] * u[j]

    cdef void use(self, Hessian hessian) except *:
        self.hessian = hessian
        self.outer_v, self.outer_product = self.arena.take(hessian.n), self.arena.take(hessian.n)

    cdef void place_hessian(self, const double* u) noexcept nogil:
        self.expand(u)
        self.hessian.place(&self.outer, NULL)

    cdef bint given_product(self, const double* v, double* out) noexcept nogil:
        """out = H v by the user's Hessian, where it was last placed."""
        cdef Py_ssize_t j
        fill(self.inner.n, 0, self.outer_v)
        for j in range(self.n):
            self.outer_v[self.index[j]] = self.unit[j] * v[j]
        if not self.hessian.given_product(self.outer_v, self.outer_product):
            return False
        for j in range(self.n):
            out[j] = self.unit[j] * self.outer_product[self.index[j]]
        return True

    cdef bint given_matrix(self, double* out) noexcept nogil:
        """As `given_product`, for all n columns."""
        cdef Py_ssize_t i, j
        for j in range(self.n):
            if not self.hessian.given_column(self.index[j], self.outer_product):
                return False
            for i in range(self.n):
                out[i] = self.unit[i] * self.outer_product[self.index[i]] * self.unit[j]
            out += self.n
        return True

    cdef double value(self, const double* x) noexcept nogil:
        self.expand(x)
        return self.inner.value(self.outer.x)

    cdef bint gradient(self, Point* point) noexcept nogil:
        """As the base class's, but `point.f` may be stale on entry."""
        cdef Py_ssize_t j
        point.f = self.outer.f = NAN
        self.expand(point.x)
        if self.halted() or not self.inner.gradient(&self.outer):
            return False
        for j in range(self.n):
            point.g[j] = self.unit[j] * self.outer.g[self.index[j]]
        point.f, self.last_error = self.outer.f, 0
        for j in range(self.n if self.derived else 0):
            self.last_error += self.gradient_error(j) ** 2
        self.last_error = sqrt(self.last_error / self.n)
        return True

    cdef double gradient_error(self, Py_ssize_t i) noexcept nogil:
        return self.unit[i] * self.inner.gradient_error(self.index[i])

    cdef double precision(self) noexcept nogil:
        """That of x. An accuracy that the user has stated is of the values alone."""
        return DBL_EPSILON if self.inner.accuracy else self.inner.precision()

    cdef double tolerance(self, double f) noexcept nogil:
        return self.inner.tolerance(f)

    cdef bint halted(self) noexcept nogil:
        return self.allowance() <= 0 or self.inner.halted()
