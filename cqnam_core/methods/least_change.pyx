"""The limited-memory least-change methods of Wang (2023)."""

from libc.math cimport fabs

from cqnam_core cimport RUNNING, STATIONARY, UNFINISHED, Reason
from cqnam_core.curvature cimport LeastChangeModel
from cqnam_core.linalg cimport copy
from cqnam_core.objective cimport Objective

# A variable this far below its scale may be zero, or may only be small. If it is small, then the
# inspector's probes are long for it, and the changes that they cause can hide any gradient.
cdef double SHRUNKEN = 1e-2
cdef double MOVED = 1e-5  # of a scale: far beyond the radius within which the inspector vouches


cdef class LeastChange(Descent):
    """Line searches along the directions of the model τI + UUᵀ."""

    def __init__(
        self, Objective objective, Monitor monitor, rank=20, form="inverse", weight="current",
        sphere="more-sorensen", tau_low=0.3, tau_high=0.5, **search,
    ):
        rank = min(rank, 2 * objective.n)  # the BFGS start gives half as many independent columns
        model = LeastChangeModel(objective.n, rank, form, weight, sphere, tau_low, tau_high)
        Descent.__init__(self, objective, monitor, model, **search)
        self.judged = self.arena.take(self.n)

    cdef bint judge(self) noexcept nogil:
        """Where a variable has shrunk, a descent in units of the variables' sizes must agree."""
        cdef Py_ssize_t i
        cdef bint over = Descent.judge(self), doubtful = False
        cdef Reason reason = self.reason
        cdef double* lengths = self.progress.scales(self.point.x)
        for i in range(self.n if self.verdict == STATIONARY else 0):
            if 0 < fabs(self.point.x[i]) < SHRUNKEN * lengths[i]:
                lengths[i], doubtful = fabs(self.point.x[i]), True
        if not doubtful:
            return over

        self.reason, self.verdict = RUNNING, UNFINISHED
        copy(self.n, self.point.x, self.judged)
        self.restart(lengths)
        self.descend()
        if self.ended():
            return True
        lengths = self.progress.scales(self.point.x)
        for i in range(self.n):
            if fabs(self.point.x[i] - self.judged[i]) > MOVED * lengths[i]:
                return False
        self.reason, self.verdict = reason, STATIONARY
        return True
