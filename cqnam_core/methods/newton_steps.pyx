"""When and how the default method steps by the user's Hessian.

Costs are counted in quasi-Newton steps, and never by a clock, so that runs can be repeated. A
Hessian is factored once the steps have cost as much as that will, and are converging slowly. It
then serves as the starting matrix of quasi-Newton steps, until those have cost as much again.
"""

cdef long long EASY_RUN = 16  # steps; a run that is no longer would gain nothing
# Progress is measured over a third of the price, or this many steps more. It is slow if f falls by
# more than this share of the last fall: at that rate, ten more digits cost over twice the price.
cdef long long LEAST_WINDOW = 4
cdef double SLOW = 0.03
cdef Py_ssize_t CORRECTIONS = 20  # pairs that update a factored Hessian
cdef double HESSIAN_ERROR = 0.25  # of a change in the gradient, which a true Hessian must explain
cdef long long BACK_OFF = 2  # after a setback, the run grows by this factor before another try


cdef class NewtonBoxStep(PrimalDualStep):
    """The minimiser of Newton's model over the box. Each face that it tries is factored."""

    cdef NewtonSystem system
    cdef double* face
    cdef double* gaps

    def __init__(self, Objective objective, NewtonSystem system not None):
        PrimalDualStep.__init__(self, objective)
        self.system = system
        self.face, self.gaps = self.arena.take(objective.n), self.arena.take(objective.n)

    cdef bint solve_held(self, const Point* point, double* out) noexcept nogil:
        cdef Py_ssize_t i, n = self.objective.n
        for i in range(n):
            self.face[i], self.gaps[i] = not self.held[i], self.gap(point, i) if self.held[i] else 0
        if not (self.system.factor(self.face) and self.pull(point, self.gaps)):
            return False
        multiply(n, self.face, self.forces, self.forces)
        self.system.direction(self.forces, out)
        add(n, self.gaps, -1, out, out)
        return self.pull(point, out)

    cdef bint pull(self, const Point* point, const double* move) noexcept nogil:
        """forces = −(g + H move)."""
        cdef Py_ssize_t n = self.objective.n
        if not self.system.hessian.given_product(move, self.forces):
            return False
        axpy(n, 1, point.g, self.forces)
        scale(n, -1, self.forces, self.forces)
        return True


cdef class NewtonSteps:
    """It is told of every step, and offers a direction when it has a better one."""

    cdef Py_ssize_t n
    cdef Objective objective
    cdef Hessian hessian
    cdef object sparse_factors
    cdef Arena arena
    cdef bint has_system  # whether this run has needed the next five, and so made them
    cdef NewtonSystem system
    cdef TwoLoopBFGS model
    cdef NewtonBoxStep box_step
    cdef double* face
    cdef double* work

    cdef bint engaged  # whether the steps are its own
    cdef bint confirmed  # whether the gradients have borne the Hessian out
    cdef long long steps, due  # of this descent, and the earliest for the next factorisation
    cdef long long window_end
    cdef double window_value, last_fall  # f where the window began, and its fall in the last

    def __init__(self, Hessian hessian not None, sparse_factors):
        self.n, self.objective, self.hessian = hessian.n, hessian.objective, hessian
        self.sparse_factors = sparse_factors

    cdef void begin(self, const Point* point) noexcept nogil:
        """Begin a descent."""
        self.engaged, self.confirmed, self.steps, self.due = False, False, 0, EASY_RUN
        self.window_end, self.window_value, self.last_fall = LEAST_WINDOW, point.f, INFINITY
        if self.has_system:
            self.system.shift = 0

    cdef bint direction(
        self, const Point* point, const double* diagonal, double* out
    ) noexcept nogil:
        """Fill `out`, or return false. `diagonal` is the quasi-Newton model's, or null."""
        if self.is_due(point):
            self.system.diagonal = diagonal
            if not (self.place(point) and self.newton_direction(point, out)):
                self.withdraw()
        elif self.engaged:
            self.corrected_direction(point, out)
        return self.engaged

    cdef void learn(self, const Step* step) noexcept nogil:
        self.steps += 1
        if self.engaged and self.system.lasts:
            self.model.update(step)

    cdef void withdraw(self) noexcept nogil:
        self.engaged, self.due = False, BACK_OFF * self.steps

    cdef bint is_due(self, const Point* point) noexcept nogil:
        if self.engaged:
            return self.steps >= self.due
        if self.steps < self.window_end:
            return False
        cdef double fall = self.window_value - point.f
        cdef bint slow = fall > SLOW * self.last_fall and self.steps >= self.due
        if slow and not self.has_system:
            with gil:
                try:
                    self.choose_system()
                except BaseException as error:
                    self.objective.meter.fail(error)
                    return False
        cdef double price = self.price() if self.has_system else 0
        self.window_value, self.last_fall = point.f, fall
        self.window_end = self.steps + LEAST_WINDOW + <long long>(price / 3)
        return slow and self.steps >= price

    cdef int choose_system(self) except -1:
        cdef NewtonSystem system = system_for(self.hessian, self.sparse_factors)
        self.model, self.arena = TwoLoopBFGS(self.n, CORRECTIONS, system), Arena()
        self.face, self.work = self.arena.take(self.n), self.arena.take(4 * self.n)
        if self.objective.lower:
            self.box_step = NewtonBoxStep(self.objective, system)
        self.system, self.has_system = system, True
        return 0

    cdef double price(self) noexcept nogil:
        """Steps are dearer with a gradient by differences."""
        return self.system.price / (self.n if self.objective.derived else 1)

    cdef bint place(self, const Point* point) noexcept nogil:
        """Move the Hessian here, and say whether it can be true.

        On the way from its last place, the gradient must have changed by about the mean of what
        the two Hessians predict. How much they differ is the measure of that rule's error.
        """
        cdef Py_ssize_t n = self.n
        cdef double* move = self.work
        cdef double* before = self.work + n
        cdef double* after = self.work + 2 * n
        cdef double* change = self.work + 3 * n
        if not self.engaged:
            self.hessian.place(point, NULL)
            return True
        add(n, point.x, -1, self.hessian.point.x, move)
        add(n, point.g, -1, self.hessian.point.g, change)
        if not self.hessian.given_product(move, before):
            return False
        self.hessian.place(point, NULL)
        if not self.hessian.given_product(move, after):
            return False
        cdef double allowed = HESSIAN_ERROR * norm(n, change)
        add(n, after, -1, before, after)
        axpy(n, -1, before, change)
        axpy(n, -0.5, after, change)
        self.confirmed = norm(n, change) <= allowed + norm(n, after)
        return self.confirmed

    cdef bint newton_direction(self, const Point* point, double* out) noexcept nogil:
        if not self.system.load():
            return False
        self.model.reset(NULL)
        if self.box_step is not None and self.system.lasts:
            if not self.box_step.minimise(point, out):
                if not self.system.factored:
                    return False
                self.corrected_direction(point, out)
        else:
            find_face(self.objective, point, self.work)
            if self.engaged and self.objective.lower and not equal(self.n, self.work, self.face):
                return False  # a long solve is mostly wasted while the face is changing
            copy(self.n, self.work, self.face)
            if not self.system.factor(self.face):
                return False
            self.corrected_direction(point, out)
        self.engaged, self.due = True, self.steps + <long long>(self.system.lasts * self.price())
        return True

    cdef void corrected_direction(self, const Point* point, double* out) noexcept nogil:
        if self.box_step is None:
            self.model.direction(point.g, out)
        else:
            step_on_face(self.objective, self.model, point, self.face, out)
