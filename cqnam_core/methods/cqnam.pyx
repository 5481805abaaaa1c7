"""The default method's steps: quasi-Newton ones, which leave the last digits to the finish."""

# Variables. Up to here a matrix fits the registers, and a run is over before pairs would pay.
cdef Py_ssize_t FEW = 4
cdef Py_ssize_t FEW_BOXED = 16  # with bounds, the exact step over the box is as cheap up to here
cdef Py_ssize_t LEAST_MEMORY = 20  # pairs
cdef int FADE = 6  # the power of n by which further pairs dwindle, to none at 3,500 variables
cdef Py_ssize_t BOXED_DENSE_BELOW = 400  # with bounds, a dense step may cost a factorisation


cdef Py_ssize_t memory_for(Py_ssize_t n) noexcept:
    """As many pairs as cost what a step with the matrix does, where there can be one.

    Beyond that the surplus fades, so that no size is much dearer or cheaper than its neighbours.
    """
    return LEAST_MEMORY + <Py_ssize_t>(0.5 * n * min(1, (<double>DENSE_UP_TO / n) ** FADE))


cdef StagedBFGS staged_model(Py_ssize_t n, bint bounded, object maxcor):
    """The dearer a dense step within bounds is, the later it comes: at the limit, never."""
    cdef Py_ssize_t memory = memory_for(n)
    if bounded and n < BOXED_DENSE_BELOW:
        return StagedBFGS(n, memory, memory * BOXED_DENSE_BELOW // (BOXED_DENSE_BELOW - n))
    if not bounded and n <= DENSE_UP_TO:
        return StagedBFGS(n, memory, memory)
    return StagedBFGS(n, maxcor or memory)


cdef class Cqnam(Descent):
    """BFGS in the form that suits the problem's size. With no matrix it keeps `maxcor` pairs."""

    cdef StagedBFGS staged  # the model, unless the variables are few
    cdef NewtonSteps newton  # None unless the user has given second derivatives

    def __init__(self, Objective objective, Goal goal, maxcor=None, **search):
        cdef Py_ssize_t n = objective.n
        cdef bint bounded = objective.lower != NULL
        cdef bint few = n <= (FEW_BOXED if bounded else FEW)
        self.staged = None if few else staged_model(n, bounded, maxcor)
        model = DenseBFGS(n, True) if few else self.staged
        if objective.derived and not (few or bounded):
            model = InSpan(model)
        Descent.__init__(self, objective, goal, model, **search)
        if bounded:
            self.box_step = (ActiveSetStep if few else ProjectedStep)(objective, model)
        self.uses_values, self.trusts_bounds = True, bounded and few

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
        cdef const double* diagonal = NULL if self.staged is None else self.staged.pairs.diagonal
        if self.newton.direction(&self.point, diagonal, self.direction):
            if self.box_step is not None:
                self.box_step.confine(&self.point, self.direction)
            if self.follow_direction(&step):
                self.newton.learn(&step)
                return True
            self.newton.withdraw()
        self.newton.steps += 1
        return Descent.take_step(self)
