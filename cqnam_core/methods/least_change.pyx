"""The limited-memory least-change methods of Wang (2023)."""

# A variable this far below its scale may be zero, or may only be small. If it is small, then the
# probes of the slope are long for it, and the changes that they cause can hide any gradient.
cdef double SHRUNKEN = 1e-2
cdef double MOVED = 1e-5  # of a scale: far beyond the radius over which the slope is tested


cdef class LeastChange(Descent):
    """Line searches along the directions of the model τI + UUᵀ."""

    cdef double* stalled_at

    def __init__(
        self, Objective objective, Goal goal, rank=20, form="inverse", weight="current",
        sphere="more-sorensen", tau_low=0.3, tau_high=0.5, **search,
    ):
        rank = min(rank, 2 * objective.n)  # the BFGS start gives half as many independent columns
        model = LeastChangeModel(objective.n, rank, form, weight, sphere, tau_low, tau_high)
        Descent.__init__(self, objective, goal, model, **search)
        self.stalled_at = self.arena.take(self.n)

    cdef bint escape(self) noexcept nogil:
        """Where a variable has shrunk, descend once more with the variables' sizes as units."""
        cdef Py_ssize_t i
        cdef bint shrunken = False
        cdef double* lengths = self.scales.at(self.point.x)
        for i in range(0 if self.within_tolerance() else self.n):
            if 0 < fabs(self.point.x[i]) < SHRUNKEN * lengths[i]:
                lengths[i], shrunken = fabs(self.point.x[i]), True
        if not shrunken:
            return False
        copy(self.n, self.point.x, self.stalled_at)
        self.restart(lengths)
        self.descend()
        return self.objective.halted() or not (
            self.scales.is_short(self.stalled_at, self.point.x, MOVED)
        )
