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
        if self.model.is_dense:
            self.exact.direction(point, out)
        else:
            step_on_face(self.objective, self.model.pairs, point, self.face, out)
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


cdef void find_face(Objective objective, const Point* point, double* face) noexcept nogil:
    """0 for each variable that a bound keeps from going downhill, and 1 for the others."""
    cdef Py_ssize_t i
    for i in range(objective.n):
        face[i] = not objective.lower or point.x[i] != bound_ahead(objective, i, -point.g[i])


cdef void step_on_face(
    Objective objective, TwoLoopBFGS model, const Point* point, double* face, double* out
) noexcept nogil:
    """Confine the model to the point's face, and give a step whose projection leads downhill."""
    find_face(objective, point, face)
    model.face = face
    model.direction(point.g, out)
    for _ in range(HALVINGS):  # a short enough step meets no new bound
        if projected_slope(objective, point, out) < 0:
            break
        scale(objective.n, 0.5, out, out)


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
