"""What happens between iterations: the user's tolerance, the limit, the callback, divergence."""

from libc.limits cimport LLONG_MAX
from libc.math cimport INFINITY, NAN, fabs, isnan, pow

from cqnam_core cimport CALLBACK, DIVERGED, MAXITER, RUNNING
from cqnam_core.linalg cimport max_abs, new_vector, norm

# Iterates have run away once they are this many times their first size, or f is below the floor.
# Both are far beyond any choice of units, and leave room for squares before overflow.
cdef double RUNAWAY = 1e30
cdef double VALUE_FLOOR = -1e150


cdef class Monitor:
    """Counts iterations, and halts the meter when they should end.

    `observer(x, f, g, optimality)` is called after each, and may raise StopIteration.
    """

    def __cinit__(
        self, Meter meter not None, Py_ssize_t n, maxiter=None, gtol=None, double order=INFINITY,
        double ftol=0, double xtol=0, observer=None,
    ):
        self.meter, self.n, self.norm, self.observer = meter, n, order, observer
        self.maxiter = LLONG_MAX if maxiter is None else min(maxiter, LLONG_MAX)
        self.gtol, self.ftol, self.xtol = NAN if gtol is None else gtol, ftol, xtol

    cdef void start(self, const Point* point) noexcept nogil:
        self.nit, self.first_value = 0, point.f
        self.horizon = RUNAWAY * max(max_abs(self.n, point.x), 1)

    cdef double measure(self, const Point* point) noexcept nogil:
        """The first-order measure: the norm of the gradient, less what bounds hold back."""
        cdef Py_ssize_t i
        cdef double total = 0, largest = max_abs(self.n, point.g)
        if self.objective.lower and largest > 0:
            largest = 0
            for i in range(self.n):
                largest = max(largest, fabs(self.objective.free_slope(point, i)))
        elif self.norm == 2:
            return norm(self.n, point.g)
        if self.norm == INFINITY or not largest > 0:
            return largest
        for i in range(self.n):
            total += pow(fabs(self.objective.free_slope(point, i)) / largest, self.norm)
        return largest * pow(total, 1 / self.norm)

    cdef bint satisfied(self, const Point* point) noexcept nogil:
        """Whether the user gave a tolerance, and it is met."""
        return not isnan(self.gtol) and self.measure(point) <= self.gtol

    cdef bint may_iterate(self) noexcept nogil:
        if self.nit >= self.maxiter:
            self.meter.halt(MAXITER)
        return self.meter.reason == RUNNING

    cdef void record(self, const Point* point) noexcept nogil:
        """Count an iteration that has ended at this point."""
        self.nit += 1
        if self.observer is not None and self.meter.reason == RUNNING:
            self.notify(point)
        if point.f < VALUE_FLOOR + 1e10 * min(self.first_value, 0) or (
            norm(self.n, point.x) > self.horizon
        ):
            self.meter.halt(DIVERGED)

    cdef void notify(self, const Point* point) noexcept with gil:
        try:
            x, g = new_vector(self.n, point.x), new_vector(self.n, point.g)
            self.observer(x, point.f, g, self.measure(point))
        except StopIteration:
            self.meter.halt(CALLBACK)
        except BaseException as error:
            self.meter.fail(error)
