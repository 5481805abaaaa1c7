"""Limited-memory BFGS over any starting matrix, by Nocedal's two-loop recursion (1980)."""


cdef class TwoLoopBFGS(Curvature):
    """The last `memory` BFGS updates, at 8 n memory flops a direction.

    They update the `preconditioner`, if there is one. Otherwise they update the diagonal matrix D
    given to `reset`, which must outlive its use, times γ = sᵀy / yᵀDy of the newest pair.
    """

    def __cinit__(self, Py_ssize_t n, Py_ssize_t memory, Curvature preconditioner=None):
        self.n, self.memory, self.preconditioner = n, memory, preconditioner
        self.arena = Arena()
        self.s = self.arena.take(n * (memory + 1))
        self.y = self.arena.take(n * (memory + 1))
        self.curvatures = self.arena.take(memory + 1)
        self.stretches = self.arena.take(memory + 1)
        self.weights = self.arena.take(memory)
        self.work = self.arena.take(n)

    cdef void reset(self, const double* diagonal) noexcept nogil:
        self.count, self.newest, self.gamma, self.diagonal = 0, 0, 1, diagonal
        self.informed = self.preconditioner is not None

    cdef void direction(self, const double* g, double* out) noexcept nogil:
        cdef Py_ssize_t age, j, n = self.n
        cdef double weight
        copy(n, g, self.work)
        for age in range(self.count):
            j = self.slot(age)
            self.weights[age] = dot(n, self.s + j * n, self.work) / self.curvatures[j]
            axpy(n, -self.weights[age], self.y + j * n, self.work)
        if self.preconditioner is not None:
            self.preconditioner.direction(self.work, out)
        else:
            scale(n, -self.gamma, self.work, out)
            if self.diagonal:
                multiply(n, self.diagonal, out, out)
        for age in reversed(range(self.count)):
            j = self.slot(age)
            weight = dot(n, self.y + j * n, out) / self.curvatures[j]
            axpy(n, -(self.stretches[j] * self.weights[age] + weight), self.s + j * n, out)

    cdef bint update(self, const Step* step) noexcept nogil:
        cdef Py_ssize_t n = self.n, j = self.slot(self.memory)
        cdef double* y = self.y + j * n
        cdef double curvature = secant_pair(n, step, self.s + j * n, y)
        if self.diagonal:
            multiply(n, self.diagonal, y, self.work)
        cdef double gamma = curvature / dot(n, y, self.work if self.diagonal else y)
        if not 0 < gamma < INFINITY:
            return False
        self.curvatures[j], self.stretches[j] = curvature, step.stretch
        self.newest, self.count = j, min(self.count + 1, self.memory)
        self.gamma, self.informed = gamma, True
        return True

    def inverse_hessian(self):
        """The diagonal, and each s, y and stretch, oldest first. They share the model's memory."""
        cdef Py_ssize_t age, n = self.n
        slots = [self.slot(age) for age in reversed(range(self.count))]
        s = view_rows(self.memory + 1, n, self.s, False, self.arena)
        y = view_rows(self.memory + 1, n, self.y, False, self.arena)
        return (
            self.gamma * new_vector(n, self.diagonal) if self.diagonal else self.gamma,
            [s[j] for j in slots], [y[j] for j in slots],
            new_vector(self.memory + 1, self.stretches)[slots],
        )

    cdef Py_ssize_t slot(self, Py_ssize_t age) noexcept nogil:
        return (self.newest + self.memory + 1 - age) % (self.memory + 1)
