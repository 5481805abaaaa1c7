"""CQNAM as published.

V. Zadachyn, "A combined quasi-Newton-type method using 4th-order directional derivatives for
solving degenerate problems of unconstrained optimization". Equation numbers are the paper's.
"""

cdef enum:  # the paper's termination codes
    SMALL_GRADIENT = 0
    SMALL_STEP = 1
    ITERATION_LIMIT = 4
    OTHER = -1  # a way of ending that the paper does not have

cdef double GRADIENT_TOLERANCE = 1e-20  # the paper's


cdef class PaperCqnam(Method):
    """A quasi-Newton step on the range of the BFGS matrix, and a fourth-order step on its kernel.

    Each iteration decomposes that matrix, at O(n³). The split starts at `eps_min` times the largest
    eigenvalue, and rises by one eigenvalue whenever the relative step is below `xtol`. The run ends
    when that would drop one above `eps_max`. `h` is the step of the stencils.
    """

    cdef Eigensolver eigen
    cdef double* hessian
    cdef double* direction
    cdef double* kernel_step
    cdef double* work
    cdef double h, least_ratio, greatest_ratio, xtol
    cdef double ratio  # ε
    cdef Py_ssize_t rank
    cdef int code
    cdef bint ended

    def __init__(
        self, Objective objective, Goal goal, double h=1e-3, double eps_min=1e-11,
        double eps_max=1e-3, double xtol=1e-10,
    ):
        Method.__init__(self, objective, goal)
        self.h, self.least_ratio, self.greatest_ratio, self.xtol = h, eps_min, eps_max, xtol
        self.eigen = Eigensolver(self.n)
        self.hessian = self.arena.take(self.n * self.n)
        self.direction, self.kernel_step = self.arena.take(self.n), self.arena.take(self.n)
        self.work = self.arena.take(2 * self.n)
        self.code = OTHER

    def findings(self):
        return {"code": None if self.code == OTHER else self.code}

    cdef void prepare(self) noexcept nogil:
        self.ended = False

    cdef void descend(self) noexcept nogil:
        """The paper's own test ends it for good, unless forward differences have misled that."""
        if not self.ended:
            self.run_paper()
            self.ended = not self.is_coarse()

    cdef void run_paper(self) noexcept nogil:
        cdef Py_ssize_t i
        cdef bint stalled = False
        fill(self.n * self.n, 0, self.hessian)
        for i in range(self.n):
            self.hessian[i * (self.n + 1)] = 1
        self.code, self.ratio = SMALL_GRADIENT, self.least_ratio

        while norm(self.n, self.point.g) > GRADIENT_TOLERANCE and self.running():
            if not (self.split(stalled) and self.take_step()):
                self.code = OTHER
                break
            self.advance()
            stalled = self.relative_move() <= self.xtol
            if stalled and self.least_kept() > self.greatest_ratio:
                self.code = SMALL_STEP
                break

        if self.objective.halted():
            self.code = ITERATION_LIMIT if self.objective.meter.reason == MAXITER else OTHER

    cdef bint split(self, bint stalled) noexcept nogil:
        """The spectrum (4) of the BFGS matrix, and its rank (5).

        After a stall ε rises until the rank falls (section 1.2). It is taken from the new spectrum,
        since even the shortest step changes the matrix, and it stays within its range.
        """
        copy(self.n * self.n, self.hessian, self.eigen.matrix)
        if not self.eigen.decompose(self.n):
            return False
        self.eigen.sort_by_magnitude()
        if stalled:
            self.ratio = max(self.ratio, min(self.least_kept(), self.greatest_ratio))
        self.rank = self.eigen.rank(self.ratio)
        return self.rank > 0

    cdef double least_kept(self) noexcept nogil:
        """The last of the first `rank` eigenvalues, as a share of the largest."""
        return fabs(self.eigen.values[self.rank - 1] / self.eigen.values[0])

    cdef bint take_step(self) noexcept nogil:
        """The steps (6) and (12), their searches of section 1.1, and the update (3)."""
        cdef Py_ssize_t j, n = self.n, rank = self.rank
        project(n, rank, self.eigen.vectors, self.point.g, self.work)
        for j in range(rank):
            self.work[j] /= -fabs(self.eigen.values[j])
        combine(n, rank, self.eigen.vectors, self.work, self.direction)
        cdef bint has_kernel_step = fourth_order_step(
            self.objective, &self.point, n - rank, self.eigen.vectors + rank * n, self.h,
            self.kernel_step, self.work,
        )

        copy(n, self.point.x, self.trial.x)
        self.trial.f = self.point.f
        parabolic_search(self.objective, &self.trial, self.direction, 1, self.work)
        if has_kernel_step:
            parabolic_search(self.objective, &self.trial, self.kernel_step, 1, self.work)

        cdef double* s = self.direction
        cdef double* y = self.kernel_step
        add(n, self.trial.x, -1, self.point.x, s)
        while not (self.trial.f <= self.point.f and self.objective.gradient(&self.trial)):
            if self.objective.halted():
                return False
            scale(n, 0.5, s, s)  # the gradient is not finite there
            add(n, self.point.x, 1, s, self.trial.x)
            self.trial.f = self.objective.value(self.trial.x)
            if equal(n, self.trial.x, self.point.x):
                return False
        add(n, self.trial.g, -1, self.point.g, y)
        direct_bfgs_update(n, self.hessian, n, s, y, self.work)
        return True

    cdef double relative_move(self) noexcept nogil:
        """‖Δx‖ / (1 + ‖x‖) of the last iteration."""
        add(self.n, self.point.x, -1, self.trial.x, self.work)
        return norm(self.n, self.work) / (1 + norm(self.n, self.point.x))
