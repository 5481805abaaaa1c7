"""The steps of a constrained method, be they compiled or written in Python."""


cdef class Driver:
    """It moves the program's iterate and estimates the multipliers."""

    def __init__(self, Program program not None, int patience=1, bint smooth=True):
        self.program, self.patience, self.smooth = program, patience, smooth

    cdef void restart(self) noexcept nogil:
        """Begin afresh at the iterate, in the program's present scaling."""

    cdef void resume(self) noexcept nogil:
        """Go on, after the iterate's derivatives have changed or a step has failed."""

    cdef bint step(self) noexcept nogil:
        """Take one iteration, or return false."""
        return False


cdef class Generated(Driver):
    """A method written in Python. `factory()` makes a generator that yields each x and v.

    A method that is not `smooth` also yields its own measure of optimality, and returns true when
    its own test of stationarity has passed.
    """

    cdef object factory, iterates

    def __init__(self, Program program, factory, int patience=5, bint smooth=True):
        Driver.__init__(self, program, patience, smooth)
        self.factory = factory

    cdef void restart(self) noexcept nogil:
        self.optimality, self.passed = NAN, False
        with gil:
            self.iterates = None

    cdef bint step(self) noexcept nogil:
        with gil:
            try:
                return self.take_next()
            except Halted:
                self.iterates = None
            except BaseException as error:
                self.program.meter.fail(error)
        return False

    cdef bint take_next(self) except -1:
        cdef Program program = self.program
        if self.iterates is None:
            self.iterates = self.factory()
        try:
            x, v, *measure = next(self.iterates)
        except StopIteration as end:
            self.iterates, self.passed = None, bool(end.value)
            return False
        self.optimality = measure[0] if measure else NAN
        cdef const double* at = data(x, program.n)
        if program.linearised and equal(program.n, at, program.trial.x) and not isnan(
            program.trial.f
        ):
            program.accept()
        elif not (equal(program.n, at, program.point.x) or program.move_to(at)):
            return False
        copy(program.m, data(v, program.m), program.v)
        return True
