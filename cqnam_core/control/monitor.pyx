"""What happens between iterations: the count, the callback, and the watch for a runaway."""

# Iterates have run away once they are this many times their first size, or f is below the floor.
# Both are far beyond any choice of units, and leave room for squares before overflow.
cdef double RUNAWAY = 1e30
cdef double VALUE_FLOOR = -1e150
# f is still falling if it drops, over a variable's own size, by this share of its whole drop. A
# logarithm does. An f that levels off towards an infimum does not.
cdef double STILL_FALLING = 1e-3


@cython.final
cdef class Monitor:
    """Counts iterations, and halts the meter when they must end."""

    def __cinit__(self, Objective objective not None, Goal goal not None):
        self.objective, self.meter, self.goal = objective, objective.meter, goal

    cdef void start(self, const Point* point) noexcept nogil:
        self.nit, self.first_value = 0, point.f
        self.first_size = max(max_abs(self.objective.n, point.x), 1)
        self.mark_size, self.mark_value, self.earlier_value = self.first_size, point.f, point.f

    cdef bint may_iterate(self) noexcept nogil:
        if self.nit >= self.goal.maxiter:
            self.meter.halt(MAXITER)
        return self.meter.reason == RUNNING

    cdef void record(self, const Point* point) noexcept nogil:
        """Count an iteration that has ended at this point."""
        self.nit += 1
        if seldom(self.observer is not None) and self.meter.reason == RUNNING:
            self.notify(point)
        cdef double size = norm(self.objective.n, point.x)
        if size > 2 * self.mark_size:
            self.earlier_value, self.mark_value, self.mark_size = self.mark_value, point.f, size
        if point.f < VALUE_FLOOR + 1e10 * min(self.first_value, 0) or (
            size > RUNAWAY * self.first_size
        ):
            self.meter.halt(DIVERGED)

    cdef void notify(self, const Point* point) noexcept with gil:
        cdef Py_ssize_t n = self.objective.n
        try:
            x, g = new_vector(n, point.x), new_vector(n, point.g)
            self.observer(x, point.f, g, self.objective.optimality(point, self.goal.norm))
        except StopIteration:
            self.meter.halt(CALLBACK)
        except BaseException as error:
            self.meter.fail(error)

    cdef bint is_far(self, const Point* point, double factor) noexcept nogil:
        """Whether x is this many times the size of the start, with f below its first value."""
        return point.f < self.first_value and (
            norm(self.objective.n, point.x) > factor * self.first_size
        )

    cdef bint is_falling(self, const Point* point, double rate) noexcept nogil:
        """Whether f still falls, given its drop over a variable's own size."""
        return rate >= STILL_FALLING * (self.first_value - point.f) > 0
