"""What the run asks of the methods that take over on rough ground."""


cdef class Fallback:
    """Takes a method's place at its iterate, and leaves each descent's end there.

    This one serves no ground, as befits a method that was asked for by name.
    """

    def make_all(self):
        """Make its methods now, and not at their first use, which would take the GIL."""

    def name(self):
        """That of the last method that it has used in this run, or None."""

    cdef void start(self) noexcept nogil:
        self.ground, self.used, self.passed = SMOOTH, False, False

    cdef bint serves(self, Roughness ground) noexcept nogil:
        """Whether it has steps for this ground, other than those that it is taking."""
        return False

    cdef void engage(self, Roughness ground) noexcept nogil:
        """Turn to those steps or, on smooth ground, back to the method's own."""

    cdef void descend(self) noexcept nogil:
        """As a method's, and set `passed` if its own test of stationarity has."""
