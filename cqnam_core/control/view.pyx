"""What the examiner asks of a view. The three views are in `cqnam_core.examine`."""


cdef class View:
    """The problem near a method's iterate, in its free coordinates. It measures, and never judges.

    The defaults are those of a problem with no constraints but bounds.
    """

    def __init__(self, Method method not None):
        self.method, self.objective, self.point = method, method.objective, &method.point
        self.fallback = Fallback()

    def make_all(self):
        """Take now the memory that runs would take on demand, so that none needs the GIL."""
        self.fallback.make_all()

    def split(self):
        """The Hessian's rank; a basis of its kernel; the units in which that is orthonormal; and
        along how many of the last columns f is constant. Variables on bounds count in neither.

        A basis whose columns have few entries comes as the fields of `kernel.Columns`.
        """

    def direction(self):
        """The way to infinity that the search has found, or None."""

    cdef void start(self) noexcept nogil:
        """Begin a run."""

    cdef void mark(self) noexcept nogil:
        """Note how good the iterate is, for `has_gained`."""
        self.earlier_value = self.point.f

    cdef bint has_gained(self) noexcept nogil:
        return self.point.f < self.earlier_value - self.objective.tolerance(self.earlier_value)

    cdef Feasibility feasibility(self) noexcept nogil:
        return FEASIBLE

    cdef bint seems_infeasible(self) noexcept nogil:
        return False

    cdef double fall_rate(self, bint runaway) noexcept nogil:
        """The greatest drop of f, to first order, when a variable changes by its own size.

        After a runaway, rounding may have swallowed the gradient. The last step then tells.
        """
        cdef Py_ssize_t i
        cdef double rate = self.method.trial.f - self.point.f if runaway else 0
        for i in range(self.objective.n):
            rate = max(rate, fabs(self.objective.free_slope(self.point, i) * self.point.x[i]))
        return rate

    cdef Py_ssize_t rank(self) noexcept nogil:
        """That of `split`, for callers in C."""
        return -1

    # The probes. Each answers one question of the judge's, and any other that it has settled.

    cdef void restore(self, Evidence* evidence) noexcept nogil:
        """Lessen the violation alone, and set `restored`."""

    cdef void measure_curvature(self, Evidence* evidence) noexcept nogil:
        """Set `curvature`, and move the iterate to the minimum, or to a lower point."""

    cdef void probe_roughness(self, Evidence* evidence) noexcept nogil:
        """Set `roughness`."""

    cdef void search(self, Evidence* evidence) noexcept nogil:
        """Set `trend`, and move the iterate to any lower point."""

    cdef void check_scales(self, Evidence* evidence) noexcept nogil:
        """Set `scales_hold`."""

    cdef void check_derivatives(self, Evidence* evidence) noexcept nogil:
        """Set `derivatives_agree`."""

    cdef void test_slope(self, Evidence* evidence) noexcept nogil:
        """Set `stationary`."""

    cdef void seek_kink(self, Evidence* evidence) noexcept nogil:
        """Set `smooth`."""

    cdef void test_root(self, Evidence* evidence) noexcept nogil:
        """Answer `vanishes`, if the view seeks a root."""
