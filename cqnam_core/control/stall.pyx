"""When a descent has stalled. The test depends on the units neither of f nor of x."""

cimport cython
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY

from cqnam_core.linalg cimport norm

# Steps below this share of the scales end the first descent: where the finish follows, and where
# it does not. The second is well inside the radius over which the gradient is then tested.
cdef double HANDOVER = 1e-7
cdef double STEP_TOLERANCE = 1e-10
# Each retry multiplies that share by the first of these, and the caller's by the second.
cdef double TIGHTENING = 1e-5
cdef double CALLERS_TIGHTENING = 1e-2
# A patient test allows this many idle steps in a row, and a tenth of all steps: the slower a
# method converges, the longer its gradient may go without a new low.
cdef long long PATIENCE = 5


@cython.final
cdef class StallTest:
    """A descent stalls at a step that is short in every variable, or once f stops falling."""

    def __cinit__(self, Objective objective not None, Scales scales not None):
        self.objective, self.scales = objective, scales

    cdef void expect(self, Goal goal, int retries) noexcept nogil:
        """Begin a descent. One that has a tolerance to meet goes on for as long as it can."""
        cdef double share = HANDOVER if goal.examines else STEP_TOLERANCE
        cdef double callers_share = not goal.examines
        for _ in range(retries):
            share, callers_share = TIGHTENING * share, CALLERS_TIGHTENING * callers_share
        self.step_tolerance = max(
            0 if goal.has_tolerance else share, callers_share * goal.xtol, DBL_EPSILON
        )
        self.value_tolerance = callers_share * goal.ftol
        self.retries, self.hands_over = retries, goal.examines and not retries
        self.patient = goal.has_tolerance or not self.hands_over
        self.idle, self.least_gradient = 0, INFINITY

    cdef bint stalled(self, const Point* start, const Point* end) noexcept nogil:
        cdef double change = fabs(start.f - end.f), size
        self.steps += 1
        self.idle += 1
        if change > self.objective.tolerance(end.f):
            self.scales.note_step(start, end)
            self.idle, self.least_gradient = 0, INFINITY
        if change < self.value_tolerance * max(fabs(end.f), 1) or self.scales.is_short(
            start.x, end.x, max(self.step_tolerance, self.objective.resolution)
        ):
            return True
        if not (self.idle and self.patient) or self.objective.resolution:
            return self.idle > 0
        size = norm(self.objective.n, end.g)
        if size < self.least_gradient:
            self.idle, self.least_gradient = 0, size
        return self.idle > PATIENCE + self.steps // 10
