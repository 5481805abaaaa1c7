"""The model τI + UUᵀ, whose factor U changes as little as the secant equation allows.

From Wang, "Algorithm design of quasi-Newton methods for large-scale unconstrained optimization"
(2023), after Zhang and Tewarson (1987). The equation numbers are Wang's. The direct form models the
Hessian, with (p, q) = (s, y), and the inverse form its inverse, with (p, q) = (y, s).
"""

cdef dict WEIGHTS = {"identity": IDENTITY, "current": CURRENT, "implicit": IMPLICIT}


cdef class LeastChangeModel(Curvature):
    """With m = `rank`, a direction costs 4nm flops, and an update O(nm² + m³) at most.

    It holds m + 3 vectors. The direct form has m more, which only its first m steps use.
    """

    def __cinit__(
        self, Py_ssize_t n, Py_ssize_t rank, str form, str weight, str sphere, double tau_low,
        double tau_high,
    ):
        self.n, self.rank, self.direct, self.weight = n, rank, form == "direct", WEIGHTS[weight]
        self.tau_low, self.tau_high = tau_low, tau_high
        self.arena, self.eigen, self.sphere = Arena(), Eigensolver(rank), SphereSolver(rank, sphere)
        self.factor = self.arena.take(n * rank)
        self.pairs = self.arena.take(n * rank) if self.direct else self.factor
        self.compact, self.resolvent = self.arena.take(rank * rank), self.arena.take(rank * rank)
        self.p, self.q, self.units = self.arena.take(n), self.arena.take(n), self.arena.take(n)
        self.v, self.w, self.b = self.arena.take(rank), self.arena.take(rank), self.arena.take(rank)

    cdef void reset(self, const double* diagonal) noexcept nogil:
        cdef Py_ssize_t i
        self.columns, self.tau, self.starting, self.informed = 0, 1, True, False
        self.scaled = diagonal != NULL
        for i in range(self.n if self.scaled else 0):
            self.units[i] = sqrt(diagonal[i])
        fill(self.rank * self.rank, 0, self.compact)

    cdef void direction(self, const double* g, double* out) noexcept nogil:
        if self.scaled:
            multiply(self.n, self.units, g, out)
            g = out
        project(self.n, self.columns, self.factor, g, self.w)
        self.apply_middle(self.w, self.v)
        scale(self.n, -1 / self.tau if self.direct else -self.tau, g, out)
        accumulate(self.n, self.columns, -1, self.factor, self.v, out)
        if self.scaled:
            multiply(self.n, self.units, out, out)

    cdef bint update(self, const Step* step) noexcept nogil:
        cdef Py_ssize_t i, n = self.n
        cdef double* s = self.p if self.direct else self.q
        cdef double* y = self.q if self.direct else self.p
        cdef double curvature = secant_pair(n, step, s, y)
        for i in range(n if self.scaled else 0):
            s[i], y[i] = s[i] / self.units[i], y[i] * self.units[i]
        cdef double ratio = curvature / dot(n, self.p, self.p)
        if not 0 < ratio < INFINITY:
            return False
        if not self.informed:  # SR1 learns nothing from its first step unless τ < ratio
            self.tau = self.first_tau = self.tau_low * ratio if self.direct else ratio
            self.informed = True

        if self.starting and self.direct:
            self.start_sr1()
            self.starting = self.columns < self.rank
            self.construct()
        elif self.starting:
            self.start_bfgs()
            self.starting = self.columns + 2 <= self.rank
            if self.starting:
                return True
            self.construct()
        self.change_least(ratio)
        return not self.direct or self.invert()

    def inverse_hessian(self):
        """The parts of H = diag(diagonal) + basis middle basisᵀ."""
        cdef Py_ssize_t j, k = self.columns
        middle = np.empty((k, k))
        for j in range(k):
            fill(k, 0, self.w)
            self.w[j] = 1
            self.apply_middle(self.w, self.v)
            middle[j] = new_vector(k, self.v)
        diagonal, basis = 1 / self.tau if self.direct else self.tau, self.low_rank_factor()
        if self.scaled:
            units = new_vector(self.n, self.units)
            diagonal *= units**2
            basis *= units[:, None]
        return {"diagonal": diagonal, "basis": basis, "middle": middle}

    def low_rank_factor(self):
        """A copy of U."""
        return new_matrix(self.n, self.columns, self.factor)

    cdef void apply_middle(self, const double* x, double* out) noexcept nogil:
        """out = C x, where H is a multiple of I plus U C Uᵀ; by Woodbury in the direct form."""
        if self.direct:
            symv(self.columns, -1 / self.tau, self.resolvent, self.columns, x, out)
        elif self.starting:
            symv(self.columns, 1, self.compact, self.rank, x, out)
        else:
            copy(self.columns, x, out)

    cdef void start_bfgs(self) noexcept nogil:
        """Add s and τy to the compact form H = τI + Z C Zᵀ (Byrd, Nocedal and Schnabel, 1994).

        The BFGS update is s aᵀ + a sᵀ with a in the span of the new Z, so it is applied to C.
        """
        cdef Py_ssize_t n = self.n, k = self.columns
        cdef double curvature = dot(n, self.q, self.p)
        project(n, k, self.pairs, self.p, self.w)
        symv(k, -1, self.compact, self.rank, self.w, self.v)
        cdef double modelled = self.tau * dot(n, self.p, self.p) - dot(k, self.w, self.v)  # yᵀHy
        copy(n, self.q, self.pairs + k * n)
        scale(n, self.tau, self.p, self.pairs + (k + 1) * n)
        self.v[k], self.v[k + 1] = (1 + modelled / curvature) / 2, -1
        fill(k + 2, 0, self.w)
        self.w[k] = 1
        self.columns += 2
        syr2(self.columns, 1 / curvature, self.w, self.v, self.compact, self.rank)

    cdef void start_sr1(self) noexcept nogil:
        """Add z = y − τs to the compact form B = τI + Z C⁻¹ Zᵀ. The new row of C is sᵀZ."""
        cdef Py_ssize_t j, k = self.columns
        self.tau = self.first_tau
        add(self.n, self.q, -self.tau, self.p, self.pairs + k * self.n)
        self.columns += 1
        project(self.n, self.columns, self.pairs, self.p, self.w)
        for j in range(self.columns):
            self.compact[k + j * self.rank] = self.w[j]

    cdef void construct(self) noexcept nogil:
        """U = Z V max(Λ, 0)^(±1/2) for C = V Λ Vᵀ, as in section 3.2; U may overwrite Z."""
        cdef Py_ssize_t i, j, n = self.n, k = self.columns
        cdef double* root = self.eigen.vectors
        cdef double value
        for j in range(k):
            copy(k, self.compact + j * self.rank, self.eigen.matrix + j * k)
        if not self.eigen.decompose(k):
            fill(n * k, 0, self.factor)
            return
        for j in range(k):
            value = max(self.eigen.values[j], 0)
            if self.direct:
                value = 1 / value if value > SR1_SKIP * self.eigen.values[k - 1] else 0
            scale(k, sqrt(value), root + j * k, root + j * k)
        for i in range(n):
            for j in range(k):
                self.w[j] = self.pairs[i + j * n]
            project(k, k, root, self.w, self.v)
            for j in range(k):
                self.factor[i + j * n] = self.v[j]

    cdef void change_least(self, double ratio) noexcept nogil:
        """Move τ into the interval (9), and then U by (10), so that U Uᵀp = u = q − τp.

        With w = Uᵀp, Δ² = pᵀu and v the new Uᵀp, for which ‖v‖ = Δ,

            U += (u − Uv) vᵀ / Δ² − Mp (w − v vᵀw / Δ²)ᵀ / pᵀMp.

        The implicit update (8) is the same with v along w, where the last term vanishes.
        """
        cdef Py_ssize_t j, n = self.n, k = self.columns
        cdef double tau = clamp(self.tau, self.tau_low * ratio, self.tau_high * ratio)
        cdef double square = dot(n, self.p, self.p), radius = sqrt((ratio - tau) * square)
        cdef double* u = self.q
        axpy(n, -tau, self.p, u)
        project(n, k, self.factor, self.p, self.w)
        cdef double size = norm(k, self.w), weighted = square  # pᵀMp
        if self.weight == CURRENT:
            weighted = self.tau * square + size * size

        cdef bint explicit = self.weight != IMPLICIT and self.solve_sphere(radius, weighted)
        if not explicit and size > 0:
            scale(k, radius / size, self.w, self.v)
        elif not explicit:  # every v is as good, so take that of the least column
            fill(k, 0, self.v)
            self.v[0] = radius
        if explicit and self.weight == CURRENT:  # p becomes Mp
            scale(n, self.tau, self.p, self.p)
            accumulate(n, k, 1, self.factor, self.w, self.p)

        accumulate(n, k, -1, self.factor, self.v, u)
        scale(k, 1 / radius, self.v, self.v)
        axpy(k, -dot(k, self.v, self.w), self.v, self.w)
        for j in range(k):
            axpy(n, self.v[j] / radius, u, self.factor + j * n)
            if explicit:
                axpy(n, -self.w[j] / weighted, self.p, self.factor + j * n)
        self.tau = tau

    cdef bint solve_sphere(self, double radius, double weighted) noexcept nogil:
        """Find v from (11), with A = UᵀM⁻¹U − w wᵀ / pᵀMp and b = −UᵀM⁻¹u; u is in `q`.

        For M = τI + UUᵀ and R the resolvent, M⁻¹U = UR and UᵀM⁻¹U = I − τR. A multiple of I is
        constant on the sphere, and is left out.
        """
        cdef Py_ssize_t n = self.n, k = self.columns
        project(n, k, self.factor, self.q, self.v)
        if self.weight == IDENTITY:
            gemm(True, False, k, k, n, self.factor, self.factor, self.sphere.matrix)
            scale(k, -1, self.v, self.b)
        elif self.invert():
            scale(k * k, -self.tau, self.resolvent, self.sphere.matrix)
            symv(k, -1, self.resolvent, k, self.v, self.b)
        else:
            return False
        syr2(k, -0.5 / weighted, self.w, self.w, self.sphere.matrix, k)
        return self.sphere.solve(k, self.b, radius, self.v)

    cdef bint invert(self) noexcept nogil:
        """Form the resolvent from the spectrum of UᵀU, or make it zero if that is not finite."""
        cdef Py_ssize_t j, k = self.columns
        cdef double* root = self.eigen.vectors
        gemm(True, False, k, k, self.n, self.factor, self.factor, self.eigen.matrix)
        if not self.eigen.decompose(k):
            fill(k * k, 0, self.resolvent)
            return False
        for j in range(k):
            scale(k, 1 / sqrt(self.tau + max(self.eigen.values[j], 0)), root + j * k, root + j * k)
        syrk(k, k, root, self.resolvent)
        mirror(k, self.resolvent)
        return True
