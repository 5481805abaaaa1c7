"""Limited-memory BFGS over any starting matrix, by Nocedal's two-loop recursion (1980)."""

cdef extern from "cqnam_core/linalg/sweeps.h" nogil:
    double axpy_dot(Py_ssize_t, double, const double*, double*, const double*)

cdef enum:
    SWEEP_FROM = 16  # entries; a shorter loop is not worth its call


@cython.final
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
        self.reciprocals = self.arena.take(memory + 1)
        self.stretches = self.arena.take(memory + 1)
        self.weights = self.arena.take(memory)
        self.work = self.arena.take(n)

    cdef void reset(self, const double* diagonal) noexcept nogil:
        self.count, self.newest, self.gamma, self.diagonal = 0, self.memory, 1, diagonal
        self.informed, self.face = self.preconditioner is not None, NULL

    cdef void direction(self, const double* g, double* out) noexcept nogil:
        """Each pass over the vector also takes the product that the next pair needs."""
        cdef Py_ssize_t age, j, n = self.n, oldest = self.count - 1
        cdef double weight
        copy(n, g, self.work)
        self.confine(self.work)
        cdef double product = dot(n, self.s + self.newest * n, self.work) if self.count else 0
        for age in range(self.count):
            j = self.slot(age)
            self.weights[age] = weight = product * self.reciprocals[j]
            product = add_and_dot(
                n, -weight, self.y + j * n, self.work, self.s + self.slot(min(age + 1, oldest)) * n
            )
        self.confine(self.work)
        if self.preconditioner is not None:
            self.preconditioner.direction(self.work, out)
        else:
            scale(n, -self.gamma, self.work, out)
            if self.diagonal:
                multiply(n, self.diagonal, out, out)
        self.confine(out)
        product = dot(n, self.y + self.slot(oldest) * n, out) if self.count else 0
        for age in reversed(range(self.count)):
            j = self.slot(age)
            weight = self.stretches[j] * self.weights[age] + product * self.reciprocals[j]
            product = add_and_dot(
                n, -weight, self.s + j * n, out, self.y + self.slot(max(age - 1, 0)) * n
            )
        self.confine(out)

    cdef bint update(self, const Step* step) noexcept nogil:
        cdef double curvature = self.receive(step)
        if not self.choose_gamma(curvature):
            return False
        self.keep(curvature, step.stretch)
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

    cdef double receive(self, const Step* step) noexcept nogil:
        """As `secant_pair`, into the spare columns."""
        cdef Py_ssize_t start = self.spare() * self.n
        cdef double curvature = secant_pair(self.n, step, self.s + start, self.y + start)
        self.confine(self.y + start)
        return curvature

    cdef bint choose_gamma(self, double curvature) noexcept nogil:
        """Scale the diagonal to the pair received, or return false."""
        cdef const double* y = self.y + self.spare() * self.n
        cdef double gamma = curvature / square(self.n, y, self.diagonal, self.work)
        if not 0 < gamma < INFINITY:
            return False
        self.gamma = gamma
        return True

    cdef double conjugate(self, double curvature) noexcept nogil:
        """Make the pair received conjugate to the newest, if one quadratic fits both."""
        cdef Py_ssize_t new = self.spare() * self.n, last = self.newest * self.n
        return conjugate(
            self.n, self.s + new, self.y + new, curvature, self.s + last, self.y + last,
            1 / self.reciprocals[self.newest] if self.count else 0,
        )

    cdef void keep(self, double curvature, double stretch) noexcept nogil:
        """Make the pair received the newest."""
        self.newest, self.count = self.spare(), min(self.count + 1, self.memory)
        self.reciprocals[self.newest], self.stretches[self.newest] = 1 / curvature, stretch
        self.informed = True

    cdef void soften(self, double factor) noexcept nogil:
        """Divide the curvature that each pair stands for by a factor."""
        cdef Py_ssize_t age
        for age in range(self.count):
            self.stretches[self.slot(age)] *= factor

    cdef void write_out(self, double* matrix, double* u) noexcept nogil:
        """Fill a matrix with H, in 2n²k + 4nk² flops for k pairs.

        Each update adds s uᵀ + u sᵀ, as in `add_secant_terms`. `u` holds k + 1 columns, and may be
        the model's own `y` if that is not needed again.
        """
        cdef Py_ssize_t age, older, i, j, n = self.n, columns = self.count
        cdef double weight
        cdef const double* y
        for age in reversed(range(self.count)):
            j = self.slot(age)
            y = self.y + j * n
            scale(n, self.gamma, y, self.work)
            if self.diagonal:
                multiply(n, self.diagonal, self.work, self.work)
            for older in range(age + 1, self.count):
                i = self.slot(older) * n
                axpy(n, dot(n, self.s + i, y), u + i, self.work)
                axpy(n, dot(n, u + i, y), self.s + i, self.work)
            weight = 0.5 * (self.stretches[j] + dot(n, y, self.work) * self.reciprocals[j])
            add(n, self.work, -weight, self.s + j * n, self.work)
            scale(n, -self.reciprocals[j], self.work, u + j * n)
        if self.count == self.memory:  # the spare columns may then lie among the others
            columns += 1
            fill(n, 0, self.s + self.spare() * n)
            fill(n, 0, u + self.spare() * n)
        gemm(False, True, n, n, columns, self.s, u, matrix)
        for j in range(n):
            for i in range(j, n):
                matrix[i + j * n] = matrix[j + i * n] = matrix[i + j * n] + matrix[j + i * n]
            matrix[j * (n + 1)] += self.gamma * (self.diagonal[j] if self.diagonal else 1)

    cdef inline void confine(self, double* v) noexcept nogil:
        if self.face:
            multiply(self.n, self.face, v, v)

    cdef inline Py_ssize_t slot(self, Py_ssize_t age) noexcept nogil:
        return self.newest - age + (self.memory + 1 if age > self.newest else 0)

    cdef inline Py_ssize_t spare(self) noexcept nogil:
        return self.slot(self.memory)


cdef inline double add_and_dot(
    Py_ssize_t n, double a, const double* x, double* y, const double* z
) noexcept nogil:
    """y += a x, and return yᵀz."""
    if n >= SWEEP_FROM:
        return axpy_dot(n, a, x, y, z)
    add(n, y, a, x, y)
    return dot(n, y, z)
