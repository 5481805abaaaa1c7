"""A dense, strictly convex quadratic program, by the dual method of Goldfarb and Idnani (1983).

    minimise gᵀd + ½ dᵀBd  subject to  low ≤ (Aᵀd, d) ≤ high

Each row's multiplier has a cap, which makes the row elastic: it is violated rather than pushed
harder, as if the violation were penalised in the 1-norm. So there is always a solution, also when
the rows are dependent or contradict each other. A change of the working set costs O(n² + mn).
"""

cdef double DEPENDENT = 1e-11  # the sine, in B's metric, of a normal that the working set spans
cdef double DRIFT = 1e-8  # the relative error in sᵀBs at which updates of J give way to a new one
cdef Py_ssize_t CHANGES = 10  # of the working set for each limit, beyond which it must be cycling


cdef class QuadraticProgram:
    """Each solve starts from the last one's working set."""

    def __cinit__(self, Py_ssize_t n, Py_ssize_t m):
        self.n, self.m, self.accuracy = n, m, 1e-13
        cdef Arena arena = Arena()
        self.arena, self.g, self.normals = arena, arena.take(n), arena.take(n * m)
        self.low, self.high, self.caps = arena.take(m + n), arena.take(m + n), arena.take(m + n)
        self.margins, self.sides = arena.zeros(m + n), arena.zeros(m + n)
        self.d, self.v, self.values = arena.take(n), arena.take(m + n), arena.take(m + n)
        self.working = <Py_ssize_t*>arena.take(n)
        self.basis, self.triangle = arena.take(n * n), arena.take(n * n)
        self.image, self.primal, self.dual = arena.take(n), arena.take(n), arena.take(n)
        fill(m + n, INFINITY, self.caps)

    def minimise(self, matrix, g, normals, low, high, caps):
        """d and the multipliers, or None on failure. Matrices are column-major.

        With None for the matrix, the last one stands.
        """
        cdef Py_ssize_t n = self.n, m = self.m
        copy(n, data(g, n), self.g)
        copy(n * m, data(normals, n * m), self.normals)
        copy(m + n, data(low, m + n), self.low)
        copy(m + n, data(high, m + n), self.high)
        copy(m, data(caps, m), self.caps)
        if (matrix is None or self.factor(data(matrix, n * n), 0)) and self.solve():
            return new_vector(n, self.d), new_vector(m + n, self.v)

    cdef bint factor(self, const double* matrix, double shift) noexcept nogil:
        """Take B = matrix + shift I, in 2n³/3 flops, and say whether it is positive definite."""
        self.standing = 0
        if not factor_shifted(self.n, matrix, shift, self.basis):
            return False
        invert_transposed(self.n, self.basis)
        return True

    cdef void reset(self, double diagonal) noexcept nogil:
        """Take B = diagonal I, and forget the working set."""
        cdef Py_ssize_t j
        self.count = self.standing = 0
        fill(self.m + self.n, 0, self.sides)
        fill(self.n * self.n, 0, self.basis)
        for j in range(self.n):
            self.basis[j * (self.n + 1)] = 1 / sqrt(diagonal)

    cdef bint revise(
        self, double scaling, const double* s, const double* turn, const double* product
    ) noexcept nogil:
        """J ← (I + s turnᵀ) J / √scaling, in O(n²). R lasts for the bounds that s runs along.

        `product` is B s. Returns false, and changes nothing, if J no longer agrees with it.
        """
        cdef Py_ssize_t i, k, n = self.n
        project(n, n, self.basis, product, self.image)
        if not fabs(dot(n, self.image, self.image) / dot(n, s, product) - 1) < DRIFT:
            return False
        for k in range(min(self.standing, self.count)):
            i = self.working[k] - self.m
            if i < 0 or s[i]:
                self.standing = k
                break
        project(n, n, self.basis, turn, self.image)
        ger(n, n, 1, s, self.image, self.basis)
        if scaling != 1:
            scale(n * n, 1 / sqrt(scaling), self.basis, self.basis)
            for k in range(min(self.standing, self.count)):
                scale(k + 1, 1 / sqrt(scaling), self.triangle + k * n, self.triangle + k * n)
        return True

    cdef bint solve(self) noexcept nogil:
        """Find d and v. Returns false if rounding makes the method cycle or overflow."""
        cdef Entrant entrant
        cdef bint fresh = True  # whether d is free of the rounding that the updates gather
        self.warm_start()
        for _ in range(CHANGES * (self.m + self.n + 2)):
            entrant = self.most_violated()
            if entrant.side:
                self.enter(entrant)
            elif fresh:
                return all_finite(self.n, self.d) and all_finite(self.m + self.n, self.v)
            else:
                self.solve_working_set()
            fresh = not entrant.side
        return False

    cdef bint is_saturated(self, Py_ssize_t i) noexcept nogil:
        """Whether row i is left violated, with its multiplier at its cap."""
        return not self.sides[i] and self.v[i] != 0

    cdef double target(self, Py_ssize_t i, double side) noexcept nogil:
        return self.high[i] if side > 0 else self.low[i]

    cdef void correction(self, double* residuals, double* out) noexcept nogil:
        """The shortest move in B's metric that changes each working limit by its residual.

        The residuals are in the order of `working`, and are overwritten.
        """
        cdef Py_ssize_t k, n = self.n
        for k in range(self.count):
            residuals[k] -= dot(k, self.triangle + k * n, residuals)
            residuals[k] /= self.triangle[k * (n + 1)]
        combine(n, self.count, self.basis, residuals, out)

    cdef void warm_start(self) noexcept nogil:
        """Take up the last working set, less the limits whose multipliers are out of range."""
        cdef Py_ssize_t i, k, worst
        cdef double beyond, most
        fill(self.m + self.n, 0, self.v)
        self.take_up_working_set()
        while True:
            self.solve_working_set()
            worst, most = -1, 0
            for k in range(self.count):
                i = self.working[k]
                beyond = fabs(self.v[i]) - fabs(self.end_of(i, self.sides[i], self.v[i]))
                if beyond > most:
                    worst, most = k, beyond
            if worst < 0:
                return
            self.v[self.working[worst]] = 0
            self.drop(worst)

    cdef void take_up_working_set(self) noexcept nogil:
        """Factor the last working set for the present J and normals, at O(n²) for each limit.

        Bounds that d = 0 meets are put first, where they will stand and cost nothing next time.
        """
        cdef Py_ssize_t i, k, last = self.count, leading = 0
        cdef double side, square
        self.count = 0
        for k in range(last):
            i = self.working[k]
            if i >= self.m and not self.target(i, self.sides[i]):
                self.count += k == self.count < self.standing
                self.working[k], self.working[leading] = self.working[leading], i
                leading += 1
        for k in range(self.count, last):
            i = self.working[k]
            side, self.sides[i] = self.sides[i], 0
            square = self.express(i) if fabs(self.target(i, side)) < INFINITY else 0
            if square:
                self.add(i, side, square)
        self.standing = self.n

    cdef void solve_working_set(self) noexcept nogil:
        """Find d and the working multipliers afresh: d = J₁R⁻ᵀb − J₂J₂ᵀg, refined once."""
        cdef Py_ssize_t i, k, n = self.n, count = self.count
        copy(n, self.g, self.primal)
        for i in range(self.m):
            if self.is_saturated(i):
                axpy(n, self.v[i], self.normals + i * n, self.primal)
        project(n, n, self.basis, self.primal, self.image)
        fill(n, 0, self.d)
        accumulate(n, n - count, -1, self.basis + count * n, self.image + count, self.d)
        for _ in range(2):
            for k in range(count):
                i = self.working[k]
                self.dual[k] = self.target(i, self.sides[i]) - self.value_of(i)
            self.correction(self.dual, self.primal)
            axpy(n, 1, self.primal, self.d)
            axpy(count, 1, self.dual, self.image)
        self.solve_triangle(self.image)
        for k in range(count):
            i = self.working[k]
            self.v[i] = -self.image[k]
            if i >= self.m:
                self.d[i - self.m] = self.target(i, self.sides[i])

    cdef Entrant most_violated(self) noexcept nogil:
        """The limit that is furthest from its optimality condition; its side is 0 if none is."""
        cdef Py_ssize_t i
        cdef Entrant entrant = Entrant(0, 0, 0, 0)
        cdef double above, below, worst = self.accuracy * norm(self.n, self.d)
        project(self.n, self.m, self.normals, self.d, self.values)
        copy(self.n, self.d, self.values + self.m)
        for i in range(self.m + self.n):
            if self.sides[i]:
                continue
            above, below = self.values[i] - self.high[i], self.low[i] - self.values[i]
            if self.v[i] > 0:  # a saturated row must be violated
                above, below = -above, 0
            elif self.v[i] < 0:
                above, below = 0, -below
            if max(above, below) - self.margins[i] > worst:
                worst = max(above, below) - self.margins[i]
                entrant.index, entrant.side = i, 1 if above > below else -1
                entrant.sense = -entrant.side if self.v[i] else entrant.side
        entrant.end = self.end_of(entrant.index, entrant.side, entrant.sense)
        return entrant

    cdef void enter(self, Entrant entrant) noexcept nogil:
        """Change the entrant's multiplier, and drop each limit whose own reaches an end."""
        cdef Py_ssize_t i, k, blocking, p = entrant.index
        cdef double square, length, full, limit, rate, end = 0
        while True:
            square = self.express(p)
            full = fabs(self.value_of(p) - self.target(p, entrant.side))
            full = full / square if square else INFINITY
            length, blocking = min(full, fabs(entrant.end - self.v[p])), -1
            copy(self.count, self.image, self.dual)
            self.solve_triangle(self.dual)
            scale(self.count, -entrant.sense, self.dual, self.dual)
            for k in range(self.count):
                i, rate = self.working[k], self.dual[k]
                limit = self.end_of(i, self.sides[i], rate)
                if rate and (limit - self.v[i]) / rate < length:
                    length, blocking, end = max((limit - self.v[i]) / rate, 0), k, limit
            if not length < INFINITY:  # only rounding lets a bound depend on bounds alone
                self.d[0] += length
                return
            if square:
                axpy(self.n, -entrant.sense * length, self.primal, self.d)
            for k in range(self.count):
                self.v[self.working[k]] += length * self.dual[k]
            self.v[p] += entrant.sense * length
            if blocking >= 0:
                self.v[self.working[blocking]] = end
                self.drop(blocking)
            elif length == full:
                self.add(p, entrant.side, square)
                return
            else:
                self.v[p] = entrant.end
                return

    cdef double end_of(self, Py_ssize_t i, double side, double sense) noexcept nogil:
        """How far the multiplier of a limit held on this side may go in this sense."""
        if side * sense > 0 or self.low[i] == self.high[i]:
            return copysign(self.caps[i], sense)
        return 0

    cdef double value_of(self, Py_ssize_t i) noexcept nogil:
        return dot(self.n, self.normals + i * self.n, self.d) if i < self.m else self.d[i - self.m]

    cdef double express(self, Py_ssize_t i) noexcept nogil:
        """Fill `image` and `primal` for limit i. Returns ‖J₂ᵀa‖², or 0 if it is dependent."""
        cdef Py_ssize_t j, n = self.n, count = self.count
        if i < self.m:
            project(n, n, self.basis, self.normals + i * n, self.image)
        else:
            for j in range(n):
                self.image[j] = self.basis[i - self.m + j * n]
        cdef double square = dot(n - count, self.image + count, self.image + count)
        if not square > DEPENDENT ** 2 * dot(count, self.image, self.image):
            return 0
        combine(n, n - count, self.basis + count * n, self.image + count, self.primal)
        return square

    cdef void add(self, Py_ssize_t i, double side, double square) noexcept nogil:
        """Add the limit last expressed, by a reflection of J₂ that leaves one entry of J₂ᵀa."""
        cdef Py_ssize_t n = self.n, count = self.count
        cdef double size = copysign(sqrt(square), self.image[count])
        cdef double weight = -1 / (square + size * self.image[count])
        copy(count, self.image, self.triangle + count * n)
        self.triangle[count * (n + 1)] = -size
        self.image[count] += size
        axpy(n, size, self.basis + count * n, self.primal)
        ger(n, n - count, weight, self.primal, self.image + count, self.basis + count * n)
        self.working[count], self.sides[i], self.count = i, side, count + 1

    cdef void drop(self, Py_ssize_t place) noexcept nogil:
        """Remove a column of R, and restore the triangle by rotations."""
        cdef Py_ssize_t j, k, n = self.n
        cdef double* corner
        cdef double* column
        cdef double size, cosine, sine
        self.sides[self.working[place]] = 0
        self.count -= 1
        for k in range(place, self.count):
            self.working[k] = self.working[k + 1]
            copy(k + 2, self.triangle + (k + 1) * n, self.triangle + k * n)
        for k in range(place, self.count):
            corner, column = self.triangle + k * (n + 1), self.basis + k * n
            size = hypot(corner[0], corner[1])
            cosine, sine = corner[0] / size, corner[1] / size
            for j in range(self.count - k):
                rotate(cosine, sine, corner + j * n, corner + j * n + 1)
            for j in range(n):
                rotate(cosine, sine, column + j, column + n + j)

    cdef void solve_triangle(self, double* x) noexcept nogil:
        """x = R⁻¹x."""
        cdef Py_ssize_t k
        for k in reversed(range(self.count)):
            x[k] /= self.triangle[k * (self.n + 1)]
            axpy(k, -x[k], self.triangle + k * self.n, x)


cdef inline void rotate(double cosine, double sine, double* a, double* b) noexcept nogil:
    a[0], b[0] = cosine * a[0] + sine * b[0], cosine * b[0] - sine * a[0]
