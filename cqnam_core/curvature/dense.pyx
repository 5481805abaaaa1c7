"""Quasi-Newton updates of a dense matrix. Symmetric matrices are held in their lower triangles."""

# Scalings gather in one factor, and reach the matrix only when that leaves [1 / this, this].
cdef double FACTOR_RANGE = 1e8
cdef double SR1_SKIP = 1e-8  # a denominator below this share of its terms is mostly rounding


# The smallest orders as types, so that each gets its own code whatever the compiler inlines.
cdef struct Two:
    double[2] entries

cdef struct Three:
    double[3] entries

cdef struct Four:
    double[4] entries

ctypedef fused Few:
    Two
    Three
    Four


cdef bint direct_bfgs_update(
    Py_ssize_t n, double* matrix, Py_ssize_t ld, const double* s, const double* y, double* work
) noexcept nogil:
    """B += y yᵀ / sᵀy − Bs (Bs)ᵀ / sᵀBs, the CQNAM paper's (3), in 4n² flops.

    With u and v the two vectors so scaled, u uᵀ − v vᵀ is the symmetric product of u + v and
    u − v: one pass over B. `work` holds 2n. Returns false, and leaves B, unless both
    denominators are positive.
    """
    cdef double* difference = work + n
    cdef double u, v
    cdef Py_ssize_t i
    symv(n, 1, matrix, ld, s, work)
    cdef double seen = sqrt(dot(n, s, y)), modelled = sqrt(dot(n, s, work))
    if not (0 < seen < INFINITY and 0 < modelled < INFINITY):
        return False
    for i in range(n):
        u, v = y[i] / seen, work[i] / modelled
        work[i], difference[i] = u + v, u - v
    syr2(n, 0.5, work, difference, matrix, ld)
    return True


cdef void inverse_bfgs_update(
    Py_ssize_t n, double* matrix, Py_ssize_t ld, const double* s, const double* y, double* product,
    double stretch,
) noexcept nogil:
    """H = (I − ρ s yᵀ) H (I − ρ y sᵀ) + stretch ρ s sᵀ with ρ = 1 / sᵀy > 0, in 2n² flops.

    Afterwards H y = stretch s (Nocedal and Wright's (6.17) has stretch 1). `product` holds H y on
    entry and is overwritten.
    """
    add_secant_terms(n, matrix, ld, s, product, dot(n, s, y), dot(n, y, product), stretch)


cdef inline void add_secant_terms(
    Py_ssize_t n, double* matrix, Py_ssize_t ld, const double* s, double* product,
    double seen, double modelled, double stretch,
) noexcept nogil:
    """That update, given sᵀy and yᵀHy."""
    cdef double rho = 1 / seen, weight = 0.5 * (stretch + modelled * rho)
    cdef Py_ssize_t i
    for i in range(n):
        product[i] = (weight * s[i] - product[i]) * rho
    syr2(n, 1, s, product, matrix, ld)


cdef void towards_dfp(
    Py_ssize_t n, double* matrix, Py_ssize_t ld, const double* s, const double* y,
    const double* product, double theta, double* work,
) noexcept nogil:
    """H −= θ yᵀHy v vᵀ with v = s / sᵀy − Hy / yᵀHy, in 2n² flops. `product` holds H y.

    With θ = 1 this is the difference between the inverse updates of DFP and BFGS (Broyden, 1967).
    It leaves H y as it is, so it may come before the BFGS update.
    """
    cdef double modelled = dot(n, y, product)
    scale(n, 1 / dot(n, s, y), s, work)
    add(n, work, -1 / modelled, product, work)
    syr2(n, -0.5 * theta * modelled, work, work, matrix, ld)


cdef bint sr1_update(
    Py_ssize_t n, double* matrix, Py_ssize_t ld, const double* s, const double* y, double* work
) noexcept nogil:
    """B += r rᵀ / rᵀs with r = y − Bs, Nocedal and Wright's (6.24), in 4n² flops.

    `work` holds n. Returns false, and leaves B, if r is all but orthogonal to s: their (6.26).
    """
    symv(n, -1, matrix, ld, s, work)
    add(n, work, 1, y, work)
    cdef double denominator = dot(n, work, s)
    if not SR1_SKIP * norm(n, work) * norm(n, s) < fabs(denominator) < INFINITY:
        return False
    syr2(n, 0.5 / denominator, work, work, matrix, ld)
    return True


cdef class DenseBFGS(Curvature):
    """The inverse BFGS matrix, scaled by τ = sᵀy / yᵀHy before its first update.

    With `self_scaling` it is also scaled whenever τ > 1 (Oren and Luenberger, 1974, restricted as
    by Al-Baali, 1998). BFGS mends an H that is too large quickly and one that is too small
    slowly, and near a degenerate minimum H is always too small.

    `theta` moves the update through Broyden's class, from BFGS at 0 to DFP at 1.

    A first step that is `projected` onto bounds is no step along the gradient, and makes τ too
    small. The first scale is then the ratio of the lengths of s and y.
    """

    def __cinit__(self, Py_ssize_t n, bint self_scaling=False, double theta=0):
        self.n, self.self_scaling, self.theta = n, self_scaling, theta
        self.arena = Arena()
        self.matrix = self.arena.take(n * n)
        self.s, self.y, self.product = self.arena.take(n), self.arena.take(n), self.arena.take(n)
        self.work = self.arena.take(n)

    cdef void reset(self, const double* diagonal) noexcept nogil:
        self.restart(self.n, diagonal)

    cdef void direction(self, const double* g, double* out) noexcept nogil:
        if self.order == 2:  # with the order a constant, the compiler writes the loops out
            symv(2, -self.factor, self.matrix, self.n, g, out)
        elif self.order == 3:
            symv(3, -self.factor, self.matrix, self.n, g, out)
        elif self.order == 4:
            symv(4, -self.factor, self.matrix, self.n, g, out)
        else:
            symv(self.order, -self.factor, self.matrix, self.n, g, out)

    cdef bint update(self, const Step* step) noexcept nogil:
        if self.informed and self.self_scaling and not self.theta:
            if self.n == 2:
                return update_few(self, <Two*>NULL, step)
            if self.n == 3:
                return update_few(self, <Three*>NULL, step)
            if self.n == 4:
                return update_few(self, <Four*>NULL, step)
        return secant_pair(self.n, step, self.s, self.y) > 0 and self.learn(step.stretch)

    cdef bint has_matrix(self) noexcept:
        return True

    cdef double* overwrite(self) noexcept nogil:
        self.order, self.factor, self.informed = self.n, 1, True
        return self.matrix

    def inverse_hessian(self):
        cdef Py_ssize_t j, n = self.n
        array = new_matrix(n, n, NULL)
        cdef double* out = data(array, n * n)
        for j in range(n):
            scale(n - j, self.factor, self.matrix + j * (n + 1), out + j * (n + 1))
        mirror(n, out)
        return array.T

    cdef void restart(self, Py_ssize_t order, const double* diagonal) noexcept nogil:
        cdef Py_ssize_t j
        self.order, self.factor, self.unexplored, self.informed = order, 1, 1, False
        for j in range(order):
            fill(order - j, 0, self.matrix + j * (self.n + 1))
            self.matrix[j * (self.n + 1)] = diagonal[j] if diagonal else 1

    cdef void extend(self) noexcept nogil:
        """Add a row and a column for a direction that no step has touched."""
        cdef Py_ssize_t j
        for j in range(self.order):
            self.matrix[self.order + j * self.n] = 0
        self.matrix[self.order * (self.n + 1)] = self.unexplored
        self.order += 1

    cdef bint learn(self, double stretch) noexcept nogil:
        """Update with the pair in `s` and `y`."""
        cdef Py_ssize_t k = self.order
        symv(k, 1, self.matrix, self.n, self.y, self.product)
        cdef double seen = dot(k, self.s, self.y), modelled = dot(k, self.y, self.product)
        if not 0 < seen / modelled < INFINITY:
            return False
        if not self.informed:
            self.factor = self.length_ratio() if self.projected else seen / modelled
        elif self.self_scaling:
            self.factor = max(self.factor, seen / modelled)
        self.informed = True
        if self.theta:
            towards_dfp(k, self.matrix, self.n, self.s, self.y, self.product, self.theta, self.work)
        add_secant_terms(
            k, self.matrix, self.n, self.s, self.product, seen, modelled, stretch / self.factor
        )
        if not 1 / FACTOR_RANGE < self.factor < FACTOR_RANGE:
            self.absorb_factor()
        return True

    cdef double length_ratio(self) noexcept nogil:
        """‖s‖ / ‖y‖ in the metric of the diagonal matrix that it starts from."""
        cdef Py_ssize_t j
        cdef double square = 0
        for j in range(self.order):
            square += self.s[j] * self.s[j] / self.matrix[j * (self.n + 1)]
        return sqrt(square) / sqrt(dot(self.order, self.y, self.product))

    cdef void absorb_factor(self) noexcept nogil:
        cdef Py_ssize_t j
        cdef double* column
        for j in range(self.order):
            column = self.matrix + j * (self.n + 1)
            scale(self.order - j, self.factor, column, column)
        self.unexplored *= self.factor
        self.factor = 1


cdef inline bint update_few(DenseBFGS model, Few* order, const Step* step) noexcept nogil:
    """The usual self-scaling update for n ≤ 4, with its vectors in registers."""
    cdef Py_ssize_t n = sizeof(order.entries) // sizeof(double)
    cdef double[4] s, y, product
    cdef double seen = secant_pair(n, step, s, y)
    symv(n, 1, model.matrix, n, y, product)
    cdef double modelled = dot(n, y, product), ratio = seen / modelled
    if not 0 < ratio < INFINITY:
        return False
    model.factor = max(model.factor, ratio)
    add_secant_terms(n, model.matrix, n, s, product, seen, modelled, step.stretch / model.factor)
    if model.factor > FACTOR_RANGE:
        model.absorb_factor()
    return True
