"""The default method's steps: self-scaling BFGS, which leaves the last digits to the finish."""

cdef Py_ssize_t SUBSPACE_FROM = 24  # variables; below this a dense step costs less
cdef Py_ssize_t BOXED_DENSE_UP_TO = 200  # with bounds, a dense step may cost a factorisation


cdef class Cqnam(Descent):
    """The cheapest form of BFGS for the problem's size.

    Where that is limited-memory BFGS, it keeps `maxcor` pairs.
    """

    def __init__(self, Objective objective, Goal goal, Py_ssize_t maxcor=20, **search):
        cdef Py_ssize_t n = objective.n
        Descent.__init__(self, objective, goal, Curvature(), **search)
        if objective.lower and n > BOXED_DENSE_UP_TO:
            use_limited_memory(self, maxcor, None)
        elif objective.lower:
            self.model = DenseBFGS(n, True)
            self.box_step = ActiveSetStep(objective, self.model)
            self.trusts_bounds = True
        elif n > DENSE_UP_TO:
            self.model = TwoLoopBFGS(n, maxcor)
        else:
            self.model = DenseBFGS(n, True) if n < SUBSPACE_FROM else SubspaceBFGS(n)
        self.uses_values = True

    cdef void prepare(self) noexcept nogil:
        Descent.prepare(self)
        if not self.model.informed and self.scales.units_of_start(&self.point, self.direction):
            self.restart(self.direction)
