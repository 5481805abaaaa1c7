"""The default method's model: BFGS over conjugate pairs, kept as pairs and later as a matrix."""

# Two pairs are taken to come from one quadratic if s₁ᵀy₂ and s₂ᵀy₁ differ by less than this share
# of their geometric mean curvature.
cdef double ASYMMETRY = 0.03
cdef double LEAST_REMAINDER = 1e-8  # of sᵀy; with less, the corrected pair has lost half its digits


cdef double conjugate(
    Py_ssize_t n, double* s, double* y, double curvature,
    const double* last_s, const double* last_y, double last_curvature,
) noexcept nogil:
    """Make a pair conjugate to the last, if one quadratic fits both. Returns its new sᵀy.

    The update then keeps the last secant equation as well, as if the line search had been exact. So
    on a quadratic, unit steps converge as conjugate gradients do (after Vlček and Lukšan).
    """
    if not last_curvature:
        return curvature
    cdef double a = dot(n, last_y, s) / last_curvature, b = dot(n, last_s, y) / last_curvature
    cdef double remainder = curvature - a * b * last_curvature
    if not (
        remainder > LEAST_REMAINDER * curvature
        and (a - b) * (a - b) * last_curvature < ASYMMETRY * ASYMMETRY * curvature
    ):
        return curvature
    axpy(n, -a, last_s, s)
    axpy(n, -b, last_y, y)
    return remainder


cdef class StagedBFGS(Curvature):
    """Limited-memory BFGS for `first_stage` steps, and then self-scaling BFGS on its matrix.

    Pairs cost less than a matrix while they are few, and let the starting matrix be chosen afresh
    at each step: its size, and its scaling of the variables. A matrix costs less once they are
    many, and forgets nothing. With no `first_stage` there is never a matrix.
    """

    def __cinit__(self, Py_ssize_t n, Py_ssize_t memory, first_stage=None):
        self.n, self.pairs, self.scaling = n, TwoLoopBFGS(n, memory), LearntDiagonal(n)
        if first_stage is not None:
            self.first_stage, self.dense, self.arena = first_stage, DenseBFGS(n, True), Arena()
            self.last_s, self.last_y = self.arena.take(n), self.arena.take(n)

    cdef void reset(self, const double* diagonal) noexcept nogil:
        self.informed, self.is_dense, self.steps, self.last_curvature = False, False, 0, 0
        self.pairs.reset(diagonal)
        self.scaling.reset(diagonal)

    cdef void direction(self, const double* g, double* out) noexcept nogil:
        if self.is_dense:
            self.dense.direction(g, out)
        else:
            self.pairs.direction(g, out)

    cdef bint update(self, const Step* step) noexcept nogil:
        if self.is_dense:
            return self.update_matrix(step)
        if not self.update_pairs(step):
            return False
        self.informed, self.steps = True, self.steps + 1
        if self.steps == self.first_stage:
            self.form_matrix()
        return True

    cdef void inherit(self, const Step* step, const double* diagonal) noexcept nogil:
        self.informed |= self.pairs.update(step)
        if diagonal:
            self.scaling.reset(diagonal)
            self.pairs.diagonal, self.pairs.gamma = diagonal, 1

    cdef bint has_matrix(self) noexcept:
        return self.dense is not None

    cdef double* overwrite(self) noexcept nogil:
        if self.dense is None:
            return NULL
        self.informed, self.is_dense, self.last_curvature = True, True, 0
        return self.dense.overwrite()

    def inverse_hessian(self):
        cdef Py_ssize_t n = self.n, columns = self.pairs.count + 1
        if self.dense is None:
            return self.pairs.inverse_hessian()
        if self.is_dense:
            return self.dense.inverse_hessian()
        matrix, work = new_matrix(n, n, NULL), new_matrix(n, columns, NULL)
        self.pairs.write_out(data(matrix, n * n), data(work, n * columns))
        return matrix.T

    cdef bint update_pairs(self, const Step* step) noexcept nogil:
        cdef Py_ssize_t n = self.n, new = self.pairs.spare(), last = self.pairs.newest
        cdef double* s = self.pairs.s + new * n
        cdef double* y = self.pairs.y + new * n
        cdef double curvature = self.pairs.receive(step)
        self.pairs.face = NULL  # which was that step's
        if not curvature:
            return False
        self.pairs.diagonal = self.scaling.learn(s, y)
        if not self.pairs.choose_gamma(curvature):
            return False
        self.last_curvature = conjugate(
            n, s, y, curvature, self.pairs.s + last * n, self.pairs.y + last * n,
            self.last_curvature,
        )
        if step.stretch > 1:  # the curvature is fading, so the older pairs overstate it
            self.pairs.soften(step.stretch)
        self.pairs.keep(self.last_curvature, step.stretch)
        return True

    cdef bint update_matrix(self, const Step* step) noexcept nogil:
        cdef double* s = self.dense.s
        cdef double* y = self.dense.y
        cdef double curvature = secant_pair(self.n, step, s, y)
        if not curvature:
            return False
        self.last_curvature = conjugate(
            self.n, s, y, curvature, self.last_s, self.last_y, self.last_curvature
        )
        copy(self.n, s, self.last_s)
        copy(self.n, y, self.last_y)
        return self.dense.learn(step.stretch)

    cdef void form_matrix(self) noexcept nogil:
        copy(self.n, self.pairs.s + self.pairs.newest * self.n, self.last_s)
        copy(self.n, self.pairs.y + self.pairs.newest * self.n, self.last_y)
        self.pairs.write_out(self.dense.overwrite(), self.pairs.y)
        self.is_dense = True
