"""The stopping test that all methods share. It depends on the units neither of f nor of x.

Each variable's scale comes from the run itself: how far it has moved, and how large it is.
"""

from libc.math cimport INFINITY, exp, fabs, log

from cqnam_core.linalg cimport clamp, norm

# A variable that ends near zero takes this share of its longest step as its scale. Early steps
# from a poor start overstate the scale, and too small a scale costs only a few iterations.
cdef double SHARE_OF_EXTENT = 1e-2
# One that has hardly moved takes this share of its size. More would overstate the scale of a
# problem that merely lies far from the origin.
cdef double SHARE_OF_SIZE = 1e-6
# A patient test allows this many idle steps in a row, and a tenth of all steps: the slower a
# method converges, the longer its gradient may go without a new low.
cdef long long PATIENCE = 5
cdef double ROUNDING_SHARE = 1e-22  # a share of a step's change in f: the square of a move of 1e-11


cdef inline double scale_of(double x, double extent) noexcept nogil:
    if not extent:  # it began at zero, and has made no move that f noticed
        return 0
    return max(clamp(fabs(x), SHARE_OF_EXTENT * extent, extent), SHARE_OF_SIZE * fabs(x))


cdef inline bint took_part(const Point* start, const Point* end, Py_ssize_t i) noexcept nogil:
    """Whether a variable's share of a step's change in f is more than rounding.

    One that begins at zero and belongs there moves by rounding alone, which is no scale of its own.
    """
    return not start.g or (
        (fabs(start.g[i]) + fabs(end.g[i])) * fabs(end.x[i] - start.x[i])
        > ROUNDING_SHARE * fabs(start.f - end.f)
    )


cdef inline void extend(
    Py_ssize_t n, const Point* start, const Point* end, double* extent
) noexcept nogil:
    """Take a step into each variable's longest."""
    cdef Py_ssize_t i
    for i in range(n):
        if extent[i] > 0 or took_part(start, end, i):
            extent[i] = max(extent[i], fabs(end.x[i] - start.x[i]))


cdef inline bint is_short(Progress progress, const Point* start, const Point* end) noexcept nogil:
    cdef Py_ssize_t i
    cdef double move, tolerance = max(progress.step_tolerance, progress.objective.resolution)
    for i in range(progress.objective.n):
        move = fabs(end.x[i] - start.x[i])
        if not move <= tolerance * scale_of(end.x[i], progress.extent[i]):
            return False
    return True


cdef class Progress:
    """Watches the steps, and says when they have stalled."""

    def __cinit__(self, Objective objective not None):
        self.objective = objective
        self.arena = Arena()
        self.extent = self.arena.take(objective.n)
        self.lengths = self.arena.take(objective.n)

    cdef void start(self, const double* x) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(self.objective.n):
            self.extent[i] = SHARE_OF_SIZE * fabs(x[i])
        self.steps = 0

    cdef void expect(
        self, double step_tolerance, double value_tolerance, bint patient
    ) noexcept nogil:
        """Begin a stretch of iterations.

        It stalls at a step below `step_tolerance` times the scale in every variable, at a drop
        below `value_tolerance` times max(|f|, 1), or once f stops falling. If `patient`, a falling
        gradient is progress too.
        """
        self.step_tolerance, self.value_tolerance = step_tolerance, value_tolerance
        self.patient, self.idle, self.least_gradient = patient, 0, INFINITY

    cdef bint stalled(self, const Point* start, const Point* end) noexcept nogil:
        cdef double change = fabs(start.f - end.f), size
        self.steps += 1
        self.idle += 1
        if change > self.objective.tolerance(end.f):  # else it says nothing of the scales
            extend(self.objective.n, start, end, self.extent)
            self.idle, self.least_gradient = 0, INFINITY
        if change < self.value_tolerance * max(fabs(end.f), 1) or is_short(self, start, end):
            return True
        if not (self.idle and self.patient) or self.objective.resolution:
            return self.idle > 0
        size = norm(self.objective.n, end.g)
        if size < self.least_gradient:
            self.idle, self.least_gradient = 0, size
        return self.idle > PATIENCE + self.steps // 10

    cdef double* scales(self, const double* x) noexcept nogil:
        """Each variable's scale. One that has always been zero borrows the others' mean."""
        cdef Py_ssize_t i, n = self.objective.n, known = 0
        cdef double mean = 0
        for i in range(n):
            self.lengths[i] = scale_of(x[i], self.extent[i])
            known += self.lengths[i] > 0
        if known < n:
            for i in range(n):
                if self.lengths[i] > 0:
                    mean += log(max(self.lengths[i], SHARE_OF_EXTENT * fabs(x[i]))) / known
            for i in range(n):
                if not self.lengths[i] > 0:
                    self.lengths[i] = exp(mean)
        return self.lengths
