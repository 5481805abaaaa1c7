"""A smooth function plus a convex term that is known by its proximal operator."""

# Until a step has measured the curvature, the mapping takes a t that moves x by at most this share
# of its size. A long t would understate the slope, since the term stops every move somewhere.
cdef double FIRST_MOVE = 1e-6
cdef int FIRST_CUTS = 30  # of that t, each by a factor of 10


cdef class Composite(Objective):
    """f + Ψ, for a `term` with the methods `value(x)` and `prox(x, t)`.

    In place of the gradient stands Nesterov's mapping (x − prox(x − t∇f, t)) / t. It is
    continuous, has the gradient's units, and is zero just where x is stationary, so the stopping
    test and the first-order tests can treat it as they would a gradient.
    """

    def __cinit__(self, Objective smooth not None, term):
        self.smooth, self.term, self.meter, self.n = smooth, term, smooth.meter, smooth.n
        self.derived = True  # the mapping is not the slope of the values, and cannot be checked
        self.accuracy, self.arena = smooth.accuracy, Arena()
        self.inner, self.best = self.arena.point(self.n), self.arena.point(self.n)

    cdef void start(self, const double* x) noexcept nogil:
        self.smooth.start(x)
        self.resolution, self.gradient_cost = self.smooth.resolution, self.smooth.gradient_cost
        self.length, self.best.f = 0, INFINITY

    cdef double value(self, const double* x) noexcept nogil:
        cdef double penalty = self.penalty(x)
        return self.smooth.value(x) + penalty if isfinite(penalty) else NAN

    cdef bint gradient(self, Point* point) noexcept nogil:
        cdef Point inner = Point(point.x, self.inner.g, NAN)
        return self.smooth.gradient(&inner) and self.map_gradient(&inner, point.g)

    cdef bint evaluate(self, Point* point) noexcept nogil:
        copy(self.n, point.x, self.inner.x)
        point.f = NAN
        return self.smooth.evaluate(&self.inner) and self.complete(&self.inner, point)

    cdef void recall_best(self, Point* point) noexcept nogil:
        if self.best.f < point.f:
            copy_point(self.n, &self.best, point)

    cpdef double value_error(self, double f) noexcept:
        return self.smooth.value_error(f)

    cdef double tolerance(self, double f) noexcept nogil:
        """That of f alone. Noise measured on the sum would count the term's kinks."""
        return self.smooth.tolerance(f)

    cdef double gradient_error(self, Py_ssize_t i) noexcept nogil:
        return self.smooth.gradient_error(i)

    cdef bint sharpen(self, Point* point, const double* lengths, bint fully) noexcept nogil:
        copy(self.n, point.x, self.inner.x)
        if not (self.smooth.derived and self.smooth.evaluate(&self.inner)):
            return False
        cdef bint sharper = self.smooth.sharpen(&self.inner, lengths, fully)
        self.resolution, self.gradient_cost = self.smooth.resolution, self.smooth.gradient_cost
        return sharper and self.complete(&self.inner, point)

    cdef double penalty(self, const double* x) noexcept nogil:
        """Ψ(x), or NaN once the run is halted."""
        if not self.halted():
            with gil:
                try:
                    return read_number(self.term.value(new_vector(self.n, x)), "prox.value")
                except BaseException as error:
                    self.meter.fail(error)
        return NAN

    cdef bint prox(self, const double* x, double t, double* out) noexcept nogil:
        """out = argmin Ψ(z) + ‖z − x‖² / 2t. Returns whether that is finite."""
        if self.halted() or not all_finite(self.n, x):
            return False
        with gil:
            try:
                read_vector(self.term.prox(new_vector(self.n, x), t), self.n, out, "prox.prox")
            except BaseException as error:
                self.meter.fail(error)
        return not self.halted() and all_finite(self.n, out)

    cdef bint complete(self, const Point* inner, Point* point) noexcept nogil:
        """Turn a point of f into one of f + Ψ, with no call of f. Returns whether it is finite."""
        copy(self.n, inner.x, point.x)
        point.f = inner.f + self.penalty(inner.x)
        if not (isfinite(point.f) and self.map_gradient(inner, point.g)):
            fill(self.n, NAN, point.g)
            return False
        if point.f < self.best.f:
            copy_point(self.n, point, &self.best)
        return True

    cdef bint map_gradient(self, const Point* inner, double* out) noexcept nogil:
        """The mapping. An entry that the term leaves alone is ∇f's own, with no cancellation."""
        cdef Py_ssize_t i
        if not self.length:
            self.choose_length(inner, out)
        cdef double t = self.length
        add(self.n, inner.x, -t, inner.g, out)
        if not self.prox(out, t, out):
            return False
        for i in range(self.n):
            if out[i] == inner.x[i] - t * inner.g[i]:
                out[i] = inner.g[i]
            else:
                out[i] = (inner.x[i] - out[i]) / t
        return True

    cdef void choose_length(self, const Point* inner, double* work) noexcept nogil:
        cdef double move = FIRST_MOVE * (norm(self.n, inner.x) or 1)
        self.length = move / (2 * norm(self.n, inner.g) or 1)
        for _ in range(FIRST_CUTS):
            add(self.n, inner.x, -self.length, inner.g, work)
            if self.prox(work, self.length, work):
                add(self.n, work, -1, inner.x, work)
                if norm(self.n, work) <= move:
                    return
            self.length /= 10
