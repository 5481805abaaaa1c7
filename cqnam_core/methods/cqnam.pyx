"""The default method's steps: quasi-Newton ones, which leave the last digits to the finish."""

# Variables. Up to here a matrix fits the registers, and a run is over before pairs would pay.
cdef Py_ssize_t FEW = 4
cdef Py_ssize_t FEW_BOXED = 16  # with bounds, the exact step over the box is as cheap up to here
cdef Py_ssize_t SUBSPACE_FROM = 24  # variables; below this a dense step costs less
cdef Py_ssize_t LEAST_MEMORY = 20  # pairs
cdef int FADE = 6  # the power of n by which further pairs dwindle, to none at 3,500 variables
cdef Py_ssize_t BOXED_DENSE_BELOW = 400  # with bounds, a dense step may cost a factorisation


cdef Py_ssize_t memory_for(Py_ssize_t n) noexcept:
    """As many pairs as cost what a step with the matrix does, where there can be one.

    Beyond that the surplus fades, so that no size is much dearer or cheaper than its neighbours.
    """
    return LEAST_MEMORY + <Py_ssize_t>(0.5 * n * min(1, (<double>DENSE_UP_TO / n) ** FADE))


cdef Curvature choose_model(Objective objective, object maxcor):
    """Gradients by differences get a matrix from the start, where there can be one.

    Pairs stall sooner along soft directions, which the finish cannot always make up from gradients
    with errors. And in their span, those errors break no symmetry of the problem.
    """
    cdef Py_ssize_t n = objective.n, memory = memory_for(n)
    if objective.lower:
        if n >= BOXED_DENSE_BELOW:
            return StagedBFGS(n, maxcor or memory)
        if n <= FEW_BOXED or objective.derived:
            return DenseBFGS(n, True)
        # The dearer a dense step is, the later it comes: at the limit, never.
        return StagedBFGS(n, memory, memory * BOXED_DENSE_BELOW // (BOXED_DENSE_BELOW - n))
    if n > DENSE_UP_TO:
        return StagedBFGS(n, maxcor or memory)
    if n > FEW and not objective.derived:
        return StagedBFGS(n, memory, memory)
    return DenseBFGS(n, True) if n < SUBSPACE_FROM else SubspaceBFGS(n)


cdef class Cqnam(Descent):
    """BFGS in the form that suits the problem's size. With no matrix it keeps `maxcor` pairs."""

    cdef StagedBFGS staged  # the model if it is of that kind, or else None
    cdef NewtonSteps newton  # None unless the user has given second derivatives

    def __init__(self, Objective objective, Goal goal, maxcor=None, **search):
        Descent.__init__(self, objective, goal, choose_model(objective, maxcor), **search)
        self.staged = self.model if isinstance(self.model, StagedBFGS) else None
        if objective.lower and self.staged is not None:
            self.box_step = ProjectedStep(objective, self.staged)
        elif objective.lower:
            self.box_step, self.trusts_bounds = ActiveSetStep(objective, self.model), True
        self.uses_values = True

    def use(self, Hessian hessian not None, sparse_factors):
        """Take Newton's steps where they are quicker. `system_for` describes the last argument."""
        self.newton = NewtonSteps(hessian, sparse_factors)

    cdef void prepare(self) noexcept nogil:
        Descent.prepare(self)
        if self.newton is not None:
            self.newton.has_system = False
        if not self.model.informed and self.scales.units_of_start(&self.point, self.direction):
            self.restart(self.direction)

    cdef void descend(self) noexcept nogil:
        if self.newton is None:
            Descent.descend(self)
            return
        self.newton.begin(&self.point)
        Descent.descend(self)
        # A stall means nothing if a wrong Hessian has brought it about.
        while self.newton.engaged and not self.newton.confirmed and self.running():
            if not self.newton.place(&self.point):
                self.newton.withdraw()
                Descent.descend(self)

    cdef bint take_step(self) noexcept nogil:
        if self.newton is None:
            return Descent.take_step(self)
        cdef Step step = Step(&self.point, &self.trial, 1, 0, 0, 1)
        cdef const double* diagonal = NULL
        if self.staged is not None:
            diagonal = self.staged.pairs.diagonal
        if self.newton.direction(&self.point, diagonal, self.direction):
            if self.box_step is not None:
                self.box_step.confine(&self.point, self.direction)
            if self.follow_direction(&step):
                self.newton.learn(&step)
                return True
            self.newton.withdraw()
        self.newton.steps += 1
        return Descent.take_step(self)
