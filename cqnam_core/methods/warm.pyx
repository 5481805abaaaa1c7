"""Beginning with the curvature which an earlier run has learnt."""


cdef class WarmStart:
    """An earlier result's `hess_inv`, in the form that a model takes: a matrix, or pairs (s, y).

    A limited-memory model takes nothing from a matrix.
    """

    cdef Curvature model
    cdef list arrays
    cdef const double* matrix
    cdef double* steps
    cdef double* changes
    cdef double* origin
    cdef const double* diagonal  # that the pairs update, or null
    cdef Py_ssize_t pairs

    def __init__(self, Curvature model not None, hess_inv):
        cdef Py_ssize_t n = model.n
        self.model = model
        if model.has_matrix():
            matrix = hess_inv.todense() if hasattr(hess_inv, "todense") else hess_inv
            self.arrays = [np.array(matrix, float, order="F")]
            self.matrix = data(self.arrays[0], n * n)
        elif len(getattr(hess_inv, "sk", ())):
            steps, changes, origin = self.arrays = [
                np.array(rows, float).ravel() for rows in (hess_inv.sk, hess_inv.yk, np.zeros(n))
            ]
            self.pairs, self.origin = steps.size // n, data(origin, n)
            self.steps, self.changes = data(steps, self.pairs * n), data(changes, self.pairs * n)
            if hasattr(hess_inv, "first_diagonal"):
                self.arrays.append(hess_inv.first_diagonal())
                self.diagonal = data(self.arrays[3], n)

    cdef void teach(self) noexcept nogil:
        """Teach the model, which has just been reset."""
        cdef Py_ssize_t j, n = self.model.n
        cdef Point end, start = Point(self.origin, self.origin, NAN)
        cdef Step step = Step(&start, &end, 1, NAN, NAN, 1)
        if self.matrix:
            copy(n * n, self.matrix, self.model.overwrite())
        for j in range(self.pairs):
            end = Point(self.steps + j * n, self.changes + j * n, NAN)
            self.model.inherit(&step, self.diagonal)
