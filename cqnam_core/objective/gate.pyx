"""An objective for a solver that has a loop of its own, in Python."""


@cython.final
cdef class Gate:
    """Begins a run from x0. Each call raises `Halted` once the run has ended."""

    cdef Objective objective
    cdef Meter meter

    def __cinit__(self, Objective objective not None, x0):
        self.objective, self.meter = objective, objective.meter
        objective.start(data(x0, objective.n))

    @property
    def reason(self):
        """Why the meter has halted, as an index of `REASONS`."""
        return self.meter.reason

    def value(self, x):
        """f(x); NaN if that is not finite."""
        cdef double f = self.objective.value(data(x, self.objective.n))
        self.check()
        return f

    def gradient(self, x, double f):
        """The gradient, given f(x); None if it is not finite."""
        g = np.empty(self.objective.n)
        cdef Point point = Point(data(x, g.size), data(g, g.size), f)
        cdef bint finite = self.objective.gradient(&point)
        self.check()
        return g if finite else None

    def call(self, function, tuple args, bint is_hessian=False):
        """Call another of the user's functions."""
        if self.meter.admit(0):
            self.meter.nhev += is_hessian
            try:
                return function(*args)
            except BaseException as error:
                self.meter.fail(error)
        raise Halted

    def reraise(self):
        """Let out the exception that has ended the run, if one has."""
        self.meter.reraise()

    cdef int check(self) except -1:
        if self.meter.reason != RUNNING:
            raise Halted
        return 0
