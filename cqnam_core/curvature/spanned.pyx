"""Keeping the errors of differences from breaking a symmetry of the problem and its start."""

# A gradient widens the span when this share of it lies outside, as Gill and Leonard (2001) advise.
cdef double NEW_SHARE = 1e-4
cdef Py_ssize_t WIDEST_SPAN = 32  # gradients that fill it show no symmetry worth its cost


cdef class InSpan(Curvature):
    """A model that sees each gradient projected on the span of the earlier ones, if it is near.

    Where the variables fall into identical groups, exact gradients span few dimensions, and a run
    is as short as for one group. An error in another direction would grow until all were in play.
    """

    def __cinit__(self, Curvature model not None):
        self.n, self.model, self.arena = model.n, model, Arena()
        self.capacity = min(WIDEST_SPAN, self.n // 2)
        self.basis = self.arena.take(self.n * self.capacity)
        self.coordinates = self.arena.take(self.capacity)
        self.start_g, self.end_g = self.arena.take(self.n), self.arena.take(self.n)

    cdef void reset(self, const double* diagonal) noexcept nogil:
        self.model.reset(diagonal)
        self.informed, self.confined, self.dimension = self.model.informed, True, 0

    cdef void direction(self, const double* g, double* out) noexcept nogil:
        self.model.direction(self.end_g if self.filter(g, self.end_g) else g, out)

    cdef bint update(self, const Step* step) noexcept nogil:
        cdef Point start = Point(step.start.x, self.start_g, step.start.f)
        cdef Point end = Point(step.end.x, self.end_g, step.end.f)
        cdef Step filtered = step[0]
        if self.filter(step.end.g, self.end_g) and self.filter(step.start.g, self.start_g):
            filtered.start, filtered.end = &start, &end
        cdef bint learnt = self.model.update(&filtered)
        self.informed = self.model.informed
        return learnt

    cdef void inherit(self, const Step* step, const double* diagonal) noexcept nogil:
        self.model.inherit(step, diagonal)
        self.informed = self.model.informed

    cdef bint has_matrix(self) noexcept:
        return self.model.has_matrix()

    cdef double* overwrite(self) noexcept nogil:
        cdef double* matrix = self.model.overwrite()
        self.informed, self.confined = self.model.informed, self.confined and not matrix
        return matrix

    def inverse_hessian(self):
        return self.model.inverse_hessian()

    cdef bint filter(self, const double* g, double* out) noexcept nogil:
        """Project g on the span, which is widened if need be. False once that is full."""
        cdef Py_ssize_t n = self.n, k = self.dimension
        if not self.confined:
            return False
        project(n, k, self.basis, g, self.coordinates)
        cdef double inside = norm(k, self.coordinates) / norm(n, g)
        if inside * inside >= 1 - NEW_SHARE * NEW_SHARE:
            combine(n, k, self.basis, self.coordinates, out)
        elif k < self.capacity and inside < 1:
            copy(n, g, self.basis + k * n)
            orthonormalise(n, k, self.basis, self.basis + k * n, self.coordinates)
            self.dimension += 1
            copy(n, g, out)
        else:
            self.confined = False
        return self.confined
