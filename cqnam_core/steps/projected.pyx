"""Steps within bounds at the cost of free ones: Bertsekas's two-metric projection (1982)."""

cdef int HALVINGS = 60  # they shorten any step to the rounding of x


cdef class ProjectedStep(BoxStep):
    """The model's step on the face of the variables that no bound holds, projected onto the box.

    That is exact while the face stays as it is. Once the model is a matrix, which only a long run
    makes it, the step is its minimiser over the whole box.
    """

    def __init__(self, Objective objective, StagedBFGS model not None):
        BoxStep.__init__(self, objective)
        self.model = model
        self.exact = None if model.dense is None else ActiveSetStep(objective, model.dense)
        self.face, self.last_face = self.arena.take(objective.n), self.arena.zeros(objective.n)

    cdef void direction(self, const Point* point, double* out) noexcept nogil:
        cdef Py_ssize_t i, n = self.objective.n
        if self.model.is_dense:
            self.exact.direction(point, out)
            return
        for i in range(n):
            self.face[i] = not is_held(self.objective, point, i, -point.g[i])
        self.model.pairs.face = self.face
        self.model.direction(point.g, out)
        for _ in range(HALVINGS):  # a short enough step meets no new bound, and so leads downhill
            if projected_slope(self.objective, point, out) < 0:
                break
            scale(n, 0.5, out, out)
        self.confine(point, out)

    cdef void confine(self, const Point* point, double* move) noexcept nogil:
        """Also tell the model on which face the move is made, since it is to learn only that."""
        cdef Py_ssize_t i, n = self.objective.n
        BoxStep.confine(self, point, move)
        for i in range(n):
            self.face[i] = move[i] != 0 or (
                self.objective.lower[i] < point.x[i] < self.objective.upper[i]
            )
        self.model.pairs.face = self.face
        if not equal(n, self.face, self.last_face):
            self.model.last_curvature = 0
            copy(n, self.face, self.last_face)


cdef inline bint is_held(
    Objective objective, const Point* point, Py_ssize_t i, double move
) noexcept nogil:
    return point.x[i] == bound_ahead(objective, i, move)


cdef double projected_slope(
    Objective objective, const Point* point, const double* move
) noexcept nogil:
    cdef Py_ssize_t i
    cdef double slope = 0
    for i in range(objective.n):
        slope += point.g[i] * min(
            max(move[i], objective.lower[i] - point.x[i]), objective.upper[i] - point.x[i]
        )
    return slope
