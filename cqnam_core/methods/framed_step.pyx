"""The least point of a quadratic within an ellipsoid and a box."""

cdef double FRAMED_ACCURACY = 0.01  # of Moré and Sorensen's step; calls are dearer than flops
cdef int FRAMED_FACTORISATIONS = 50


@cython.final
cdef class FramedStep:
    """Minimises over ‖z‖ ≤ radius with lower ≤ centre + frame z ≤ upper, for a model's frame.

    It heads for the least point of the ball. A variable that meets a bound on the way is held
    there, as in Powell's BOBYQA, and the rest is solved again. Each solve costs O(n³).
    """

    cdef Arena arena
    cdef Interpolation model
    cdef double* lower
    cdef double* upper
    cdef double* held  # the bound at which each variable is held, or NaN
    cdef Py_ssize_t count  # of those that are
    cdef double* normals  # an orthonormal basis of their rows of the frame
    cdef double* z
    cdef double* target
    cdef double* forced  # the part of z that the held variables dictate
    cdef double* slope
    cdef double* matrix
    cdef double* factor
    cdef double* work

    def __cinit__(self, Interpolation model not None):
        cdef Py_ssize_t n = model.n
        cdef Arena arena = Arena()
        self.arena, self.model = arena, model
        self.lower, self.upper, self.held = arena.take(n), arena.take(n), arena.take(n)
        self.z, self.target, self.forced = arena.take(n), arena.take(n), arena.take(n)
        self.slope, self.work = arena.take(n), arena.take(3 * n)
        self.normals, self.matrix = arena.take(n * n), arena.take(n * n)
        self.factor = arena.take(n * n)

    cdef void solve(
        self, const double* g, const double* hessian, double radius, double* x
    ) noexcept nogil:
        """Put the point in x, with the held variables exactly on their bounds."""
        cdef Py_ssize_t i, n = self.model.n
        cdef const double* centre = self.model.centre()
        self.count = 0
        fill(n, NAN, self.held)
        fill(n, 0, self.z)
        project(n, n, self.model.coframe, g, self.slope)  # the gradient in x
        for i in range(n):
            if centre[i] == (self.lower[i] if self.slope[i] > 0 else self.upper[i]):
                self.hold(i, centre[i])
        while self.count < n and self.aim(g, hessian, radius) and self.meets_bound(x):
            pass
        self.model.place(self.z, x)
        for i in range(n):
            x[i] = clamp(x[i], self.lower[i], self.upper[i])
            if not isnan(self.held[i]):
                x[i] = self.held[i]

    cdef void hold(self, Py_ssize_t i, double bound) noexcept nogil:
        cdef Py_ssize_t j, n = self.model.n
        cdef double* row = self.normals + self.count * n
        for j in range(n):
            row[j] = self.model.frame[i + j * n]
        orthonormalise(n, self.count, self.normals, row, self.work)
        self.held[i], self.count = bound, self.count + 1

    cdef void free_part(self, double* v) noexcept nogil:
        project(self.model.n, self.count, self.normals, v, self.work)
        accumulate(self.model.n, self.count, -1, self.normals, self.work, v)

    cdef bint aim(self, const double* g, const double* hessian, double radius) noexcept nogil:
        """Set `target` to the least point of the ball that moves no held variable."""
        cdef Py_ssize_t i, j, n = self.model.n
        project(n, self.count, self.normals, self.z, self.work)
        combine(n, self.count, self.normals, self.work, self.forced)
        cdef double room = radius * radius - dot(n, self.forced, self.forced)
        symv(n, 1, hessian, n, self.forced, self.slope)
        axpy(n, 1, g, self.slope)
        self.free_part(self.slope)
        copy(n * n, hessian, self.factor)
        for j in range(n):
            self.free_part(self.factor + j * n)
        for j in range(n):
            for i in range(n):
                self.matrix[i + j * n] = self.factor[j + i * n]
            self.free_part(self.matrix + j * n)
        cdef double size = max(max_abs(n * n, self.matrix), max_abs(n, self.slope) / radius)
        if not (room > 0 and 1 / size < INFINITY):
            return False
        scale(n * n, 1 / size, self.matrix, self.matrix)
        scale(n, 1 / size, self.slope, self.slope)
        for j in range(self.count):  # any positive curvature keeps the step off the normals
            ger(n, n, 1, self.normals + j * n, self.normals + j * n, self.matrix)
        cdef Quadratic reduced = Quadratic(n, self.slope, self.matrix)
        exact_step(
            &reduced, sqrt(room), FRAMED_ACCURACY, FRAMED_FACTORISATIONS, self.target, self.factor,
            self.work,
        )
        self.free_part(self.target)
        axpy(n, 1, self.forced, self.target)
        return isfinite(max_abs(n, self.target))

    cdef bint meets_bound(self, double* x) noexcept nogil:
        """Move z towards the target, and hold the variable that stops it, if any. x is scratch."""
        cdef Py_ssize_t i, stop = -1, n = self.model.n
        cdef double share = 1, bound, met = NAN
        cdef double* move = self.slope
        axpy(n, -1, self.z, self.target)
        combine(n, n, self.model.frame, self.target, move)
        self.model.place(self.z, x)
        for i in range(n):
            bound = self.upper[i] if move[i] > 0 else self.lower[i]
            if isnan(self.held[i]) and move[i] and (bound - x[i]) / move[i] < share:
                share, stop, met = max((bound - x[i]) / move[i], 0), i, bound
        axpy(n, share, self.target, self.z)
        if stop >= 0:
            self.hold(stop, met)
        return stop >= 0
