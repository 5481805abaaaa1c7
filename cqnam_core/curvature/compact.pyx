"""Limited-memory BFGS in the compact form of Byrd, Nocedal and Schnabel (1994).

At large n the cost is the traffic to memory. The two-loop recursion reads the history twice and
a work vector 4m times. This form reads the history once to learn a step and take its products
with the new gradient, and once for the direction, a block that fits the cache at a time.
"""

cdef extern from "cqnam_core/linalg/sweeps.h" nogil:
    void store_float(Py_ssize_t, const double*, const double*, double, float*, double*)
    void store_double(Py_ssize_t, const double*, const double*, double, double*, double*)
    void products_float(Py_ssize_t, float*, float*, const double*, const double*, double*)
    void products_double(Py_ssize_t, double*, double*, const double*, const double*, double*)
    void add_pair_float(Py_ssize_t, double, float*, double, float*, double*)
    void add_pair_double(Py_ssize_t, double, double*, double, double*, double*)

cdef enum:
    BLOCK = 4096  # entries; three such blocks of doubles stay in the second-level cache


cdef class CompactBFGS(Curvature):
    """H = γI + [S γY] M [S γY]ᵀ over the last `memory` pairs, at 12 n memory flops an iteration.

    With `single` the pairs are rounded to float32, which halves the traffic. All arithmetic stays
    double, and H is exactly the BFGS matrix of the rounded pairs. `reset` takes no diagonal.
    """

    def __cinit__(self, Py_ssize_t n, Py_ssize_t memory, bint single=False, bint direct=False):
        self.n, self.memory, self.single, self.direct = n, memory, single, direct
        self.arena = Arena()
        self.history = <char*>self.arena.take(n * memory * (1 if single else 2))
        self.gram = self.arena.take(4 * memory * memory)
        self.factors, self.projection = self.arena.take(2 * memory), self.arena.take(2 * memory)
        self.sums, self.weights = self.arena.take(8 * memory), self.arena.take(2 * memory)
        self.block = self.arena.take(2 * min(n, BLOCK))

    cdef void reset(self, const double* diagonal) noexcept nogil:
        self.count, self.oldest, self.gamma = 0, 0, 1
        self.informed, self.anticipated, self.next_scales[0] = False, NULL, 0

    cdef void direction(self, const double* g, double* out) noexcept nogil:
        """With R the upper triangle of SᵀY and p = R⁻¹Sᵀg,

        H g = γ (g − Y p) + S R⁻ᵀ (p + γ YᵀY p − γ Yᵀg).
        """
        cdef Py_ssize_t i, j, m = self.count, ld = 2 * self.memory
        cdef double* w = self.weights
        cdef double total
        if g != self.anticipated:
            self.project(g, self.projection)
        self.anticipated = NULL
        for i in reversed(range(m)):
            total = self.projection[2 * i]
            for j in range(i + 1, m):
                total -= self.gram[2 * j + 1 + 2 * i * ld] * w[2 * j + 1]
            w[2 * i + 1] = total
        for i in range(m):
            total = self.projection[2 * i + 1]
            for j in range(m):
                total -= self.gram[2 * j + 1 + (2 * i + 1) * ld] * w[2 * j + 1]
            total = self.gamma * total - w[2 * i + 1]
            for j in range(i):
                total -= self.gram[2 * j + (2 * i + 1) * ld] * w[2 * j]
            w[2 * i] = total
        for i in range(m):
            w[2 * i + 1] *= self.gamma
        self.combine(-self.gamma, g, w, out)

    cdef bint update(self, const Step* step) noexcept nogil:
        """As the base class's, except that a full history loses its oldest pair in any case."""
        cdef Py_ssize_t j, ld = 2 * self.memory
        if self.count == self.memory:
            self.drop_oldest()
        self.count += 1
        self.sweep_new_pair(step)

        cdef Py_ssize_t s = 2 * self.count - 2, y = s + 1
        cdef double* with_g = self.sums  # each entry's place is 4 (j // 2) + j % 2
        cdef double* with_y = self.sums + 2
        cdef double* with_s = self.sums + 4 * self.memory
        cdef double s_scale = self.next_scales[0], y_scale = self.next_scales[1]
        cdef double stored = with_y[2 * s], gamma = stored / with_y[2 * s + 1] * y_scale / s_scale
        if not 0 < gamma < INFINITY:
            self.count, self.anticipated, self.next_scales[0] = self.count - 1, NULL, 0
            return False
        self.factors[s] = sqrt(y_scale / s_scale / stored)
        self.factors[y] = sqrt(s_scale / y_scale / stored)
        for j in range(y + 1):
            self.projection[j] = self.factors[j] * with_g[2 * j - j % 2]
            self.gram[j + s * ld] = self.gram[s + j * ld] = (
                self.factors[j] * with_s[2 * j - j % 2] * self.factors[s]
            )
        for j in range(y + 1):
            self.gram[j + y * ld] = self.gram[y + j * ld] = (
                self.factors[j] * with_y[2 * j - j % 2] * self.factors[y]
            )
        self.gamma, self.informed, self.anticipated = gamma, True, step.end.g
        self.next_scales[1] = y_scale / sqrt(with_y[2 * s + 1])
        self.next_scales[0] = self.next_scales[1] / gamma
        return True

    def inverse_hessian(self):
        """γ, and each s, y and scale of s, oldest first. They share the model's memory."""
        cdef Py_ssize_t j
        rows = view_rows(2 * self.memory, self.n, self.history, self.single, self.arena)
        places = [(j + 2 * self.oldest) % (2 * self.memory) for j in range(2 * self.count)]
        factors = np.array([self.factors[j] for j in range(2 * self.count)])
        pairs = [rows[place] for place in places]
        return self.gamma, pairs[::2], pairs[1::2], factors[::2] / factors[1::2]

    cdef void project(self, const double* v, double* out) noexcept nogil:
        """The products of v with all columns."""
        cdef Py_ssize_t j, start = 0
        fill(4 * self.count, 0, self.sums)
        while start < self.n:
            self.add_products(start, min(BLOCK, self.n - start), v + start, v + start, self.sums)
            start += BLOCK
        for j in range(2 * self.count):
            out[j] = self.factors[j] * self.sums[2 * j - j % 2]

    cdef void combine(
        self, double a, const double* v, const double* weights, double* out
    ) noexcept nogil:
        """out = a v + the columns times the weights."""
        cdef Py_ssize_t j, size, start = 0
        cdef double b, c
        cdef char* s
        cdef char* y
        while start < self.n:
            size = min(BLOCK, self.n - start)
            scale(size, a, v + start, out + start)
            for j in range(0, 2 * self.count, 2):
                b, c = weights[j] * self.factors[j], weights[j + 1] * self.factors[j + 1]
                s, y = self.column(j, start), self.column(j + 1, start)
                if self.single:
                    add_pair_float(size, b, <float*>s, c, <float*>y, out + start)
                else:
                    add_pair_double(size, b, <double*>s, c, <double*>y, out + start)
            start += BLOCK

    cdef void row(self, Py_ssize_t i, double* out) noexcept nogil:
        """Entry i of each column."""
        cdef Py_ssize_t j
        cdef char* entry
        for j in range(2 * self.count):
            entry = self.column(j, i)
            out[j] = self.factors[j] * ((<float*>entry)[0] if self.single else (<double*>entry)[0])

    cdef char* column(self, Py_ssize_t j, Py_ssize_t start) noexcept nogil:
        j += 2 * self.oldest
        if j >= 2 * self.memory:
            j -= 2 * self.memory
        return self.history + (j * self.n + start) * (sizeof(float) if self.single else 8)

    cdef void add_products(
        self, Py_ssize_t start, Py_ssize_t size, const double* u, const double* v, double* sums
    ) noexcept nogil:
        """Add one block's share of (s·u, y·u, s·v, y·v) for each stored pair."""
        cdef Py_ssize_t j
        cdef char* s
        cdef char* y
        for j in range(0, 2 * self.count, 2):
            s, y = self.column(j, start), self.column(j + 1, start)
            if self.single:
                products_float(size, <float*>s, <float*>y, u, v, sums + 2 * j)
            else:
                products_double(size, <double*>s, <double*>y, u, v, sums + 2 * j)

    cdef void sweep_new_pair(self, const Step* step) noexcept nogil:
        """Store the newest pair, and take all products with it and the gradient, in one pass.

        Each vector is stored at about unit length, so that float32 has the range for it.
        """
        cdef Py_ssize_t k, size, start = 0, newest = 2 * self.count - 2
        cdef const double* ends[2]
        cdef const double* starts[2]
        cdef double* kept[2]
        ends[0], starts[0], ends[1], starts[1] = step.end.x, step.start.x, step.end.g, step.start.g
        kept[0], kept[1] = self.block, self.block + min(self.n, BLOCK)
        if not self.next_scales[0]:
            for k in range(2):
                self.next_scales[k] = 1 / largest_change(self.n, ends[k], starts[k])
        fill(8 * self.memory, 0, self.sums)
        while start < self.n:
            size = min(BLOCK, self.n - start)
            for k in range(2):
                if self.single:
                    store_float(size, ends[k] + start, starts[k] + start, self.next_scales[k],
                                <float*>self.column(newest + k, start), kept[k])
                else:
                    store_double(size, ends[k] + start, starts[k] + start, self.next_scales[k],
                                 <double*>self.column(newest + k, start), kept[k])
            self.add_products(start, size, step.end.g + start, kept[1], self.sums)
            if self.direct:
                self.add_products(start, size, kept[0], kept[0], self.sums + 4 * self.memory)
            start += BLOCK

    cdef void drop_oldest(self) noexcept nogil:
        cdef Py_ssize_t j, ld = 2 * self.memory
        self.count, self.oldest = self.count - 1, (self.oldest + 1) % self.memory
        copy(2 * self.count, self.factors + 2, self.factors)
        for j in range(2 * self.count):
            copy(2 * self.count, self.gram + 2 + (j + 2) * ld, self.gram + j * ld)


cdef double largest_change(Py_ssize_t n, const double* a, const double* b) noexcept nogil:
    cdef Py_ssize_t i
    cdef double largest = 0
    for i in range(n):
        largest = max(largest, fabs(a[i] - b[i]))
    return largest
