"""Steps of the linear model: the p that minimises ‖r + W J p‖ within ‖S⁻¹p‖ ≤ radius.

W carries the loss's curvature, after Triggs et al., "Bundle adjustment: a modern synthesis"
(2000), and S holds the variables' units. Neither way of solving forms JᵀJ.
"""

# An outlier's curvature is zero or negative. The model keeps this share of the curvature ρ′ that
# bounds the loss from above, or its steps would see no end while most residuals are outliers.
cdef double LEAST_STIFFNESS = 0.03
cdef double RANK_ERRORS = 2  # a singular value within this many errors of zero is dropped
# A simulator's error can make a column seem independent of the others by this share of its norm,
# and can give a variable with no effect this share of the greatest effect.
cdef double NEARLY_DEPENDENT = 0.02
cdef double NEARLY_IDLE = 2e-3
cdef double RADIUS_SLACK = 0.01  # a step this near the radius is on it
# The bidiagonalisation ends once the model's gradient has fallen by this factor. In exact
# arithmetic n iterations would do; rounding delays them.
cdef double KRYLOV_TOLERANCE = 1e-8
cdef Py_ssize_t KRYLOV_DELAY = 3


cdef class GaussNewton:
    """The model at the objective's last gradient. Methods that take r overwrite it."""

    def __cinit__(self, SumOfSquares objective not None):
        self.objective, self.m, self.n = objective, objective.m, objective.n
        self.arena = Arena()
        self.units, self.residuals = self.arena.take(self.n), objective.influence
        if objective.stiffness:
            self.weights = self.arena.take(self.m)
            self.residuals = self.spare = self.arena.take(self.m)

    cdef void weigh(self, double* v) noexcept nogil:
        if self.weights:
            multiply(self.m, self.weights, v, v)

    cdef void linearise(self) noexcept nogil:
        """Take up the objective's last Jacobian. `rescale` must follow."""
        cdef Py_ssize_t i
        cdef const double* influence = self.objective.influence
        cdef const double* r = self.objective.base.r
        for i in range(self.m if self.weights else 0):
            self.weights[i] = sqrt(max(
                self.objective.stiffness[i],
                LEAST_STIFFNESS * fabs(influence[i] / r[i]) if r[i] else 0, DBL_MIN,
            ))
            self.spare[i] = influence[i] / self.weights[i]

    cdef bint rescale(self) noexcept nogil:
        """Take up a change of `units`, or return false."""
        return True

    cdef void step(self, double* r, double radius, double* out) noexcept nogil:
        pass

    cdef bint correction(self, double* r, double* out) noexcept nogil:
        """The step for other residuals under the last step's damping, if that is cheap."""
        return False


cdef class SingularValues(GaussNewton):
    """W J = Q R in 2mn² flops, and R S = U Σ Vᵀ in O(n³). A step then takes O(mn).

    It is p = −S V (Σ² + λ)⁻¹ Σ UᵀQᵀr, as in Moré, "The Levenberg–Marquardt algorithm:
    implementation and theory" (1978).
    """

    def __cinit__(self, SumOfSquares objective):
        cdef Py_ssize_t n = self.n, k = min(self.m, self.n)
        if not isinstance(objective.jacobian, DenseJacobian):
            raise TypeError("the Jacobian must be dense")
        self.k = k
        self.factors, self.reflectors = self.arena.take(self.m * n), self.arena.take(QR_WORK * n)
        self.matrix, self.directions = self.arena.take(n * k), self.arena.take(n * k)
        self.values, self.left = self.arena.take(k), self.arena.take(k * k)
        self.coordinates, self.errors = self.arena.take(k), self.arena.take(n)
        self.work = self.arena.take(svd_work(k, n))

    cdef void linearise(self) noexcept nogil:
        cdef Py_ssize_t j
        GaussNewton.linearise(self)
        for j in range(self.n):
            copy(self.m, self.objective.jacobian.column(j).values, self.factors + j * self.m)
            self.weigh(self.factors + j * self.m)
            self.errors[j] = self.objective.column_error(j)
            if self.weights and self.objective.column_norm(j):
                self.errors[j] *= (
                    norm(self.m, self.factors + j * self.m) / self.objective.column_norm(j)
                )
        factor_qr(self.m, self.n, self.factors, self.reflectors)
        self.factored = True

    cdef bint rescale(self) noexcept nogil:
        cdef Py_ssize_t i, j, n = self.n
        for i in range(self.k):  # (R S)ᵀ
            for j in range(n):
                self.matrix[j + i * n] = self.factors[i + j * self.m] * self.units[j] * (j >= i)
        if not svd(n, self.k, self.matrix, self.values, self.directions, self.left, self.work):
            return False
        for i in range(self.k):
            for j in range(n):
                self.work[j] = self.errors[j] * self.units[j] * self.directions[j + i * n]
            if self.values[i] <= max(
                RANK_ERRORS * norm(n, self.work), self.objective.precision() ** 2 * self.values[0]
            ):
                self.values[i] = 0
        return True

    cdef void step(self, double* r, double radius, double* out) noexcept nogil:
        self.express(r)
        self.damping = self.choose_damping(radius)
        self.damped = self.damping > 0
        self.assemble(out)

    cdef bint correction(self, double* r, double* out) noexcept nogil:
        self.express(r)
        self.assemble(out)
        return True

    cdef bint is_ill_conditioned(self, const double* x) noexcept nogil:
        """Whether, by R, the Jacobian's rank could be the work of an error in the model."""
        cdef Py_ssize_t j
        for j in range(self.k if self.factored else 0):
            if not (self.objective.lower and self.objective.is_fixed(j)) and not (
                fabs(self.factors[j * (self.m + 1)])
                > NEARLY_DEPENDENT * norm(j + 1, self.factors + j * self.m)
            ):
                return True
        return self.has_idle_column(x)

    cdef bint has_idle_column(self, const double* x) noexcept nogil:
        """Whether some variable has an effect, but one so small that it could be such an error."""
        cdef Py_ssize_t j
        cdef double size, least = INFINITY, greatest = 0
        for j in range(self.k if self.factored else 0):
            size = self.objective.column_norm(j)
            if size:
                least = min(least, size * max(fabs(x[j]), self.objective.start_sizes[j]))
            greatest = max(greatest, size * fabs(x[j]))
        return least < NEARLY_IDLE * greatest

    cdef double length(self, const double* step) noexcept nogil:
        """‖S⁻¹step‖."""
        cdef Py_ssize_t j
        for j in range(self.n):
            self.work[j] = step[j] / self.units[j] if self.units[j] else 0
        return norm(self.n, self.work)

    cdef void express(self, double* r) noexcept nogil:
        """Set `coordinates` to UᵀQᵀr."""
        reflect(self.m, self.n, self.factors, self.reflectors, r)
        combine(self.k, self.k, self.left, r, self.coordinates)

    cdef double choose_damping(self, double radius) noexcept nogil:
        """Newton's method on 1 / ‖p(λ)‖, which is concave, so that λ rises to its root from 0."""
        cdef Py_ssize_t i
        cdef double damping = 0, length, slope, square
        for _ in range(ITERATION_CAP):
            for i in range(self.k):
                square = self.values[i] ** 2 + damping
                self.work[i] = self.values[i] * self.coordinates[i] / square if square else 0
            length, slope = norm(self.k, self.work), 0
            if not length > (1 + RADIUS_SLACK) * radius:
                break
            for i in range(self.k):
                if self.work[i]:
                    slope += (self.work[i] / length) ** 2 / (self.values[i] ** 2 + damping)
            damping += (length / radius - 1) / slope
        return damping

    cdef void assemble(self, double* out) noexcept nogil:
        cdef Py_ssize_t i
        cdef double value
        for i in range(self.k):
            value = self.values[i]
            self.work[i] = -self.coordinates[i] / (value + self.damping / value) if value else 0
        combine(self.n, self.k, self.directions, self.work, out)
        multiply(self.n, self.units, out, out)


cdef class GolubKahan(GaussNewton):
    """LSQR (Paige and Saunders, 1982), at two products an iteration and O(m + n) memory.

    Its iterates grow in length, so it is cut where they leave the region, as by Steihaug (1983).
    """

    def __cinit__(self, SumOfSquares objective):
        self.v, self.w = self.arena.take(self.n), self.arena.take(self.n)
        self.work = self.arena.take(self.m + self.n)

    cdef void step(self, double* r, double radius, double* out) noexcept nogil:
        cdef Py_ssize_t n = self.n
        cdef double beta = norm(self.m, r), length, rho, cosine = 1, sine, along, room
        fill(n, 0, out)
        fill(n, 0, self.v)
        scale(self.m, -1 / beta if beta else 0, r, r)
        cdef double alpha = self.next_v(r, 0), first = alpha * beta
        cdef double rho_bar = alpha, phi_bar = beta
        copy(n, self.v, self.w)
        self.damped = False
        for _ in range(KRYLOV_DELAY * min(self.m, n)):
            if not fabs(phi_bar * alpha * cosine) > KRYLOV_TOLERANCE * first:
                break
            beta = self.next_u(r, alpha)
            alpha = self.next_v(r, beta)
            rho = hypot(rho_bar, beta)
            if not (rho > 0 and self.objective.meter.admit(0)):
                break
            cosine, sine = rho_bar / rho, beta / rho
            length = cosine * phi_bar / rho
            add(n, out, length, self.w, self.work)
            self.damped = norm(n, self.work) > radius
            if self.damped:
                scale(n, copysign(1 / norm(n, self.w), length), self.w, self.w)
                along, room = dot(n, out, self.w) / radius, 1 - (norm(n, out) / radius) ** 2
                axpy(n, radius * (sqrt(along * along + room) - along), self.w, out)
                break
            copy(n, self.work, out)
            add(n, self.v, -sine * alpha / rho, self.w, self.w)
            rho_bar, phi_bar = -cosine * alpha, sine * phi_bar
        multiply(n, self.units, out, out)

    cdef double next_v(self, const double* u, double beta) noexcept nogil:
        """α v = (W J S)ᵀu − β v; returns α."""
        cdef double* product = self.work + self.m
        copy(self.m, u, self.work)
        self.weigh(self.work)
        self.objective.jacobian.apply_transpose(self.work, product)
        multiply(self.n, self.units, product, product)
        add(self.n, product, -beta, self.v, self.v)
        cdef double alpha = norm(self.n, self.v)
        scale(self.n, 1 / alpha if alpha else 0, self.v, self.v)
        return alpha

    cdef double next_u(self, double* u, double alpha) noexcept nogil:
        """β u = W J S v − α u; returns β."""
        multiply(self.n, self.units, self.v, self.work + self.m)
        self.objective.jacobian.apply(self.work + self.m, self.work)
        self.weigh(self.work)
        add(self.m, self.work, -alpha, u, u)
        cdef double beta = norm(self.m, u)
        scale(self.m, 1 / beta if beta else 0, u, u)
        return beta
