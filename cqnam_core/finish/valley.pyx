"""Moving along the floor of a valley that may bend.

A point is *settled* when its gradient has no part in the range. There the slopes G = Kᵀg along
the flat columns are the gradient of a function φ of the flat coordinates alone, and φ has the
same minimiser as f, however rough the split may be.
"""

from libc.math cimport INFINITY, fabs, sqrt

from cqnam_core cimport Step
from cqnam_core.linalg.blas cimport accumulate, combine, project
from cqnam_core.linalg.vector cimport add, copy, dot, equal, max_abs, norm, scale, swap_points

cdef Py_ssize_t MEMORY = 8  # pairs by which each side corrects the split's model
# The most steps in one settling, and in a row without a new least decrement: with the whole
# Hessian at hand, and without.
cdef int[2] STEPS = [30, 100_000]
cdef int[2] PATIENCE = [2, 25]
cdef double[2] CAUTION = [3, 30]  # by how much the decrement may understate what is left
cdef int CUTS = 4  # of one step that overshoots
# The noise that is reckoned with is a safe bound, so the origin goes on below it, for as long as
# that helps, down to steps of this share of x.
cdef double NEGLIGIBLE = 1e-14
cdef double TEACHING = 30  # a step within this many noises teaches the model nothing true
cdef double NEAR_NOISE = 1e3  # a settling that stalls within this many noises has still succeeded


cdef class Valley:
    def __cinit__(self, Frame frame not None, Split split not None):
        cdef Py_ssize_t n = frame.n
        self.frame, self.split = frame, split
        self.right_model = TwoLoopBFGS(n, min(MEMORY, n), split)
        self.left_model = TwoLoopBFGS(n, min(MEMORY, n), split)
        self.arena = Arena()
        self.origin, self.trial = self.arena.point(n), self.arena.point(n)
        self.sides[0], self.sides[1] = self.arena.point(n), self.arena.point(n)
        self.direction, self.zero = self.arena.take(n), self.arena.zeros(n)
        self.before, self.after = self.arena.take(split.capacity), self.arena.take(split.capacity)

    cdef void select(self, Py_ssize_t first, Py_ssize_t count) noexcept nogil:
        """Work in these flat columns, with the others held still."""
        self.first, self.count = first, count
        self.forget()
        self.slope_noise = self.split.spread(first, count, self.frame.gradient_noise)
        self.range_noise = self.split.range_noise(self.frame.gradient_noise)

    cdef void forget(self) noexcept nogil:
        """Drop what was learnt about the places where the sides stood."""
        self.coupling = INFINITY
        self.right_model.n = self.left_model.n = self.frame.n
        self.right_model.reset(NULL)
        self.left_model.reset(NULL)

    cdef double slopes(self, const Point* point, double* out) noexcept nogil:
        """Fill in G, and return its norm."""
        project(self.frame.n, self.count, self.split.column(self.first), point.g, out)
        return norm(self.count, out)

    cdef double noise_at(self, double h) noexcept nogil:
        """The noise in G at a distance h, where x has more to round even if the origin is 0."""
        return self.slope_noise + self.frame.precision() * self.split.stiffest * h

    cdef double slack(self, double f) noexcept nogil:
        """By how much two settled points' values near f may differ through noise alone."""
        return self.frame.tolerance(f) + 100 * self.range_noise * self.range_noise

    cdef double farthest(self, const double* d) noexcept nogil:
        """How far a probe may go along the flat direction d."""
        cdef Py_ssize_t i, n = self.frame.n
        combine(n, self.count, self.split.column(self.first), d, self.direction)
        for i in range(n):
            self.direction[i] /= self.frame.reach[i]
        return 1 / max_abs(n, self.direction)

    cdef void shift(self, Point* point, double t, const double* d) noexcept nogil:
        """Add t d to a point's flat coordinates, with one rounding."""
        combine(self.frame.n, self.count, self.split.column(self.first), d, self.direction)
        add(self.frame.n, point.x, t, self.direction, point.x)

    cdef void place(self, const double* d, double h) noexcept nogil:
        """Put the sides at ± h d from the origin, not yet settled."""
        cdef int side
        for side in range(2):
            copy(self.frame.n, self.origin.x, self.sides[side].x)
            self.shift(&self.sides[side], -h if side else h, d)
        self.forget()

    cdef void rescale(self, double ratio, const double* centre) noexcept nogil:
        """Move the sides to `ratio` times their distance, on a parabola through them and a centre.

        That is given by its flat coordinates, or is the origin if null.
        """
        cdef Py_ssize_t i, n = self.frame.n
        cdef double odd, middle
        cdef double* vertex = self.direction
        copy(n, self.origin.x, vertex)
        if centre:
            accumulate(n, self.count, 1, self.split.column(self.first), centre, vertex)
        for i in range(n):
            odd = ratio * (self.sides[0].x[i] - self.sides[1].x[i]) / 2
            middle = (self.sides[0].x[i] - vertex[i]) + (self.sides[1].x[i] - vertex[i])
            middle *= ratio * ratio / 2
            self.sides[0].x[i] = vertex[i] + (middle + odd)
            self.sides[1].x[i] = vertex[i] + (middle - odd)
        self.forget()

    cdef bint visit(
        self, Point* point, int side, double tolerance, double share, const double* reference
    ) noexcept nogil:
        """Take the gradient at a point that has been moved, and settle it."""
        return self.frame.gradient(point) and self.settle(point, side, tolerance, share, reference)

    cdef bint settle(
        self, Point* point, int side, double tolerance, double share, const double* reference
    ) noexcept nogil:
        """`descend`, for a point at or near one of the sides."""
        if side:
            return self.descend(self.left_model, point, tolerance, share, reference)
        return self.descend(self.right_model, point, tolerance, share, reference)

    cdef bint settle_origin(self) noexcept nogil:
        self.forget()
        return self.descend(self.right_model, &self.origin, 0, 0, NULL)

    cdef bint descend(
        self, TwoLoopBFGS model, Point* point, double tolerance, double share,
        const double* reference,
    ) noexcept nogil:
        """Take quasi-Newton steps in the range, on gradients alone, until G is accurate enough.

        That is to within `tolerance`, or `share` of its distance from `reference`. With both 0 it
        goes on as far as noise allows.
        """
        cdef Py_ssize_t n = self.frame.n, k = self.count
        cdef int mode = self.split.count < n, idle = 0
        cdef double slope, wanted, length, first = 0, least = INFINITY
        add(n, point.x, -1, self.origin.x, self.direction)
        cdef double floor = self.range_noise + self.frame.precision() * (
            sqrt(self.split.stiffest) * norm(n, self.direction)
        )
        cdef double negligible = INFINITY
        if point == &self.origin:
            negligible = NEGLIGIBLE * max(1, max_abs(n, point.x))
        self.slopes(point, self.after)
        for _ in range(STEPS[mode]):
            model.direction(point.g, self.direction)
            slope = dot(n, point.g, self.direction)
            self.decrement, self.remaining = sqrt(max(-slope, 0)), max_abs(n, self.direction)
            wanted, first = tolerance, max(first, self.decrement)
            if share:
                add(k, self.after, -1, reference, self.before)
                wanted = max(wanted, share * norm(k, self.before))
            if self.decrement <= 0.1 * floor and self.remaining <= negligible:
                return True
            if wanted and CAUTION[mode] * self.coupling * self.decrement <= wanted:
                return True
            idle = 0 if self.decrement < (0.95 if mode else 0.7) * least else idle + 1
            least = min(least, self.decrement)
            if idle > PATIENCE[mode] or (idle and least <= floor):
                break

            copy(k, self.after, self.before)
            length = self.correct(point, slope)
            if not length:
                break
            if self.decrement > TEACHING * floor:
                self.learn(model, point, length)
            swap_points(point, &self.trial)
            self.slopes(point, self.after)
            add(k, self.after, -1, self.before, self.before)
            length = norm(k, self.before) / (length * self.decrement)
            self.coupling = max(self.coupling, length) if self.coupling < INFINITY else length
        return not self.frame.halted() and self.decrement <= max(NEAR_NOISE * floor, 1e-7 * first)

    cdef double correct(self, Point* point, double slope) noexcept nogil:
        """Put `trial` along `direction`, nearer if it overshoots. Return the length, or 0."""
        cdef Py_ssize_t n = self.frame.n
        cdef double t = 1, end_slope
        for _ in range(CUTS):
            add(n, point.x, t, self.direction, self.trial.x)
            if point == &self.origin:  # the sides must keep their flat coordinates
                self.frame.clip(self.trial.x)
            if equal(n, self.trial.x, point.x):
                break
            if not self.frame.gradient(&self.trial):
                t /= 4
                continue
            end_slope = dot(n, self.trial.g, self.direction)
            if end_slope < 0.9 * fabs(slope):
                return t
            t *= slope / (slope - end_slope)
        return 0

    cdef void learn(self, TwoLoopBFGS model, const Point* point, double t) noexcept nogil:
        """Teach the model the step to `trial` as it was meant.

        As it was rounded it has a flat part, whose product with G would swamp a small decrement.
        """
        scale(self.frame.n, t, self.direction, self.direction)
        cdef Point start = Point(self.zero, point.g, 0), end = Point(self.direction, self.trial.g, 0)
        cdef Step step = Step(&start, &end, t, 0, 0, 1)
        if model.update(&step):
            self.split.gamma = model.gamma
