"""The quick way to the centre of a flat minimum, for a function that is symmetric about it.

If f(m + u) = f(m − u) for all u, then m minimises f(m + u) + f(m − u) for any one u, however long.
That sum has a regular minimum, so Newton's method finds it in a few steps, from far away and with
no split. Sums of even powers of linear forms have this symmetry. A valley that bends, or is skewed,
does not, and a second u then shows that the answer is wrong.

The centre is stationary, and f is convex at a distance u from it. Nearby it may yet be a saddle, as
0 is of t⁶ − t⁴, unless f has no terms beyond the fourth degree.
"""

cdef double REFLECTED_DIFFERENCE = 1e-4  # of u: the step by which the sum's Hessian is measured
cdef int REFLECTED_STEPS = 8  # for one u
cdef double TOO_FAR = 0.5  # of u: a step this long means that no centre is nearby
# As shares of u or, if more, of x: two roots this far apart refute the symmetry, and two this close
# confirm it.
cdef double REFUTED = 1e-5
cdef double CONFIRMED = 2e-14
cdef double BEYOND_QUARTIC = 1e-9  # a lesser share of the gradient counts as no such term
cdef double RELAXATION = 30  # of that, with each further u, for roots that agree to within noise


cdef enum Progress:  # of one block
    SEEKING
    ROOTED  # Newton's method has converged for the last u
    STUCK  # it has not, as when u has little part in some flat direction
    CERTAIN


@cython.final
cdef class Reflection:
    """Every block is solved for itself, and all share the calls."""

    cdef ReducedProblem problem
    cdef Split split  # which lends its memory
    cdef Partition blocks
    cdef Arena arena
    cdef Point probe
    cdef const double* extent  # each variable's longest step, in the whole problem
    cdef double* centre
    cdef double* u
    cdef double* behind  # the gradient at centre − u, for the last u
    cdef double* residual  # the sum's gradient
    cdef double* noise  # in that
    cdef double* rounding  # the part of the noise that comes from rounding x
    cdef double* move
    cdef double* change
    cdef double* last_length  # of each block's move
    cdef Progress* progress
    cdef bint quartic  # whether f is a polynomial of that degree at most, about the centre found

    def __cinit__(self, ReducedProblem problem not None, Split split not None):
        cdef Py_ssize_t n = problem.n
        self.problem, self.split, self.blocks, self.arena = problem, split, split.blocks, Arena()
        self.probe, self.behind = self.arena.point(n), self.arena.take(n)
        self.centre, self.u = self.arena.take(n), self.arena.take(n)
        self.residual, self.noise = self.arena.take(n), self.arena.take(n)
        self.rounding, self.last_length = self.arena.take(n), self.arena.take(n)
        self.move, self.change = self.arena.take(n), self.arena.take(n)
        self.progress = <Progress*>self.arena.take(n)

    cdef bint locate(self, Point* point, const double* extent, uint64_t* random) noexcept nogil:
        """Move the point to the centre, if there is one nearby and it is no higher.

        Each further u confirms some blocks and solves the rest again, while that halves them.
        """
        cdef Py_ssize_t block, left, allowed = 2 * self.blocks.count
        cdef double tolerance = CONFIRMED
        self.extent = extent
        copy(self.problem.n, point.x, self.centre)
        for block in range(self.blocks.count):
            self.progress[block] = SEEKING
        if not self.aim(random):
            return False
        while True:
            if not (self.differentiate() and self.solve() and self.aim(random)):
                return False
            tolerance *= RELAXATION
            if self.confirm(tolerance, &left):
                break
            if 2 * left > allowed or tolerance > REFUTED:
                return False
            allowed = left + (self.blocks.count > 1)  # the last of many may be unlucky twice
        copy(self.problem.n, self.probe.g, self.behind)
        copy(self.problem.n, self.centre, self.probe.x)
        if not self.problem.gradient(&self.probe):
            return False
        if isnan(self.probe.f):
            self.probe.f = self.problem.value(self.centre)
        if not self.probe.f <= point.f + self.problem.tolerance(point.f):
            return False
        swap_points(point, &self.probe)
        self.quartic = self.is_quartic()
        return True

    cdef bint is_quartic(self) noexcept nogil:
        """Whether the gradient along u is a t + b t³, by its values at three t."""
        cdef Py_ssize_t block, n = self.problem.n
        cdef double[2] shares = [0.5, 0.25]
        cdef double[2] weights = [-10, 16]  # with 1 for t = 1, they cancel both those terms
        cdef int j
        copy(n, self.behind, self.change)
        for j in range(2):
            add(n, self.centre, -shares[j], self.u, self.probe.x)
            if not self.problem.gradient(&self.probe):
                return False
            axpy(n, weights[j], self.probe.g, self.change)
        for block in range(self.blocks.count):
            if not self.blocks.norm(block, self.change) <= BEYOND_QUARTIC * (
                self.blocks.norm(block, self.behind)
            ):
                return False
        return True

    cdef bint aim(self, uint64_t* random) noexcept nogil:
        """Draw u, half as long as the run's steps or the room in the bounds; take the residual."""
        cdef Py_ssize_t i
        cdef double length
        for i in range(self.problem.n):
            length = self.extent[self.problem.index[i]] / self.problem.unit[i]
            length = max(REACH_OF_EXTENT * length, 1)
            if self.problem.lower:
                length = min(length, (self.centre[i] - self.problem.lower[i]) / 2,
                             (self.problem.upper[i] - self.centre[i]) / 2)
            self.u[i] = length * away_from_zero(random)
        return self.evaluate(self.centre, self.residual)

    cdef bint evaluate(self, const double* x, double* out) noexcept nogil:
        """out = g(x + u) + g(x − u). It also sets `noise`, short of `rounding`."""
        cdef Py_ssize_t i, n = self.problem.n
        cdef double precision = self.problem.precision()
        cdef int side
        fill(n, 0, out)
        fill(n, 0, self.noise)
        for side in range(2):
            add(n, x, 1 - 2 * side, self.u, self.probe.x)
            if not self.problem.gradient(&self.probe):
                return False
            for i in range(n):
                out[i] += self.probe.g[i]
                self.noise[i] += precision * fabs(self.probe.g[i])
            for i in range(n if self.problem.derived else 0):
                self.noise[i] += self.problem.gradient_error(i)
        return True

    cdef bint differentiate(self) noexcept nogil:
        """Leave the inverse of the sum's Hessian in the split's `jacobian`.

        It fails if that Hessian is not positive definite in most of the blocks.
        """
        cdef Py_ssize_t block, i, j, n = self.problem.n, singular = 0
        cdef double* steps = self.rounding
        for i in range(n):
            steps[i] = (self.centre[i] + REFLECTED_DIFFERENCE * self.u[i]) - self.centre[i]
        for j in range(self.blocks.height):
            self.blocks.indicate(j, self.move)
            for i in range(n):
                self.move[i] = self.centre[i] + self.move[i] * steps[i]
            if not self.evaluate(self.move, self.change):
                return False
            add(n, self.change, -1, self.residual, self.change)
            for block in range(self.blocks.count):
                if j < self.blocks.size(block):
                    self.blocks.stretch(block, 1 / steps[self.blocks.rows(block)[j]], self.change)
            self.blocks.set_column(self.split.jacobian, j, self.change)
        for i in range(n):
            self.move[i] = self.problem.precision() * self.size(i)
        self.blocks.spread(self.split.jacobian, self.move, self.rounding)
        for block in range(self.blocks.count):
            if self.progress[block] != CERTAIN:
                self.progress[block] = SEEKING if self.invert(block) else STUCK
                self.last_length[block] = 0
                singular += self.progress[block] == STUCK
        return 2 * singular < self.blocks.count

    cdef bint invert(self, Py_ssize_t block) noexcept nogil:
        cdef Py_ssize_t n = self.blocks.size(block)
        cdef double* square = self.blocks.square(self.split.jacobian, block)
        cdef double* factor = self.split.eigen.matrix
        if n == 1:
            square[0] = 1 / square[0]
            return 0 < square[0] < INFINITY
        if not factor_shifted(n, square, 0, factor):
            return False
        invert_transposed(n, factor)
        gemm(False, True, n, n, n, factor, factor, square)
        return True

    cdef bint solve(self) noexcept nogil:
        """Broyden's method, in each block until the step that would come next is negligible."""
        cdef Py_ssize_t block, n = self.problem.n
        cdef double length, last
        cdef bint seeking
        for _ in range(REFLECTED_STEPS):
            self.blocks.multiply(self.split.jacobian, False, self.residual, self.move)
            seeking = False
            for block in range(self.blocks.count):
                if self.progress[block] != SEEKING:
                    self.blocks.clear(block, self.move)
                    continue
                length, last = self.length(block), self.last_length[block]
                if not self.blocks.norm(block, self.move) < TOO_FAR * (
                    self.blocks.norm(block, self.u)
                ):
                    return False
                self.blocks.stretch(block, -1, self.move)
                self.last_length[block] = length
                if self.is_noise(block):
                    self.progress[block] = ROOTED
                    self.blocks.stretch(block, last > 0, self.move)  # or it would spoil a root
                elif length * min(SIGNIFICANT * length / last, 1) <= CONFIRMED / SIGNIFICANT:
                    self.progress[block] = ROOTED
                seeking |= self.progress[block] == SEEKING
            axpy(n, 1, self.move, self.centre)
            if not seeking:
                break
            copy(n, self.residual, self.change)
            if not self.evaluate(self.centre, self.residual):
                return False
            add(n, self.residual, -1, self.change, self.change)
            for block in range(self.blocks.count):
                if self.progress[block] == SEEKING:
                    self.blocks.broyden(block, self.split.jacobian, self.move, self.change)
        return True

    cdef bint confirm(self, double tolerance, Py_ssize_t* left) noexcept nogil:
        """Whether a fresh u confirms every block. `left` counts those that it disagrees with."""
        cdef Py_ssize_t block, rooted = 0, refuted = 0
        cdef double length
        cdef bint agrees, confirmed = True
        left[0] = 0
        self.blocks.multiply(self.split.jacobian, False, self.residual, self.move)
        for block in range(self.blocks.count):
            agrees = self.progress[block] == CERTAIN
            if self.progress[block] == ROOTED:
                length, rooted = self.length(block), rooted + 1
                agrees = length <= CONFIRMED or self.is_noise(block)
                refuted += length > REFUTED and not agrees
                if agrees and length <= tolerance:
                    self.progress[block] = CERTAIN
            left[0] += not agrees
            confirmed &= self.progress[block] == CERTAIN
        if 2 * refuted > rooted:
            left[0] = 2 * self.blocks.count
        return confirmed

    cdef inline double size(self, Py_ssize_t i) noexcept nogil:
        return max(fabs(self.u[i]), fabs(self.centre[i]))

    cdef double length(self, Py_ssize_t block) noexcept nogil:
        """That of `move`, as a share of the variables' sizes; infinite if it is not a number."""
        cdef Py_ssize_t i, j
        cdef double longest = 0, share
        for i in range(self.blocks.size(block)):
            j = self.blocks.rows(block)[i]
            share = fabs(self.move[j]) / self.size(j)
            longest = max(longest, share) if share < INFINITY else INFINITY
        return longest

    cdef bint is_noise(self, Py_ssize_t block) noexcept nogil:
        cdef Py_ssize_t i, j
        for i in range(self.blocks.size(block)):
            j = self.blocks.rows(block)[i]
            if not fabs(self.residual[j]) <= 2 * (self.noise[j] + self.rounding[j]):
                return False
        return True
