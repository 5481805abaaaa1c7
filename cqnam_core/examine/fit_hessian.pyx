"""The Hessian of a sum of squares, next to a minimum that is regular.

It is JᵀJ + Σ ψᵢ ∇²rᵢ. The first part is known, and the second is measured by probes of the
residuals, at most one for each entry, and no more than the Newton step needs. All is done in a
basis in which the first part is I, so the Jacobian's condition number is never squared. Conjugate
differences bring such a basis with them, and the diagonal and one product at no cost.
"""

# Near a degenerate minimum the Jacobian changes within a few Gauss–Newton steps, or a few of the
# steps that noise alone would give. Each probe is this many of either long, and the residuals'
# nonlinear part over it must be below the share LINEARITY of their change.
cdef double FIT_PROBE_STEPS = 10
cdef double FIT_NOISE_STEPS = 300
cdef double LINEARITY = 0.2
# Probes are long enough to give the Hessian to this accuracy, or to the coarser one if the
# residuals are not linear that far.
cdef double[2] HESSIAN_ACCURACY = [1e-6, 1e-2]
cdef double NEARLY_ORTHONORMAL = 0.1  # a basis serves if the first part is this near I, in norm
cdef int SKETCHES = 2  # probes that estimate all entries off the diagonal at once
# Those entries may be left out if they add less than this. It is so far below the 1 that a saddle
# needs that two probes are most unlikely to miss one.
cdef double WEAK_COUPLING = 0.02
cdef Py_ssize_t EXTRA_JACOBIANS = 4  # about as many as Newton's method then needs in addition
cdef Py_ssize_t ENTRYWISE_UP_TO = 100  # variables; beyond, the general finish is the cheaper
cdef double ENOUGH_DIGITS = 1e-12  # at this relative error in x, differences are good enough
cdef double SHARE_OF_ERROR = 1e-8  # a thrifty run also accepts this share of a standard error


cdef class FitHessian:
    """BᵀHB and its eigenpairs, at the point of the objective's last gradient."""

    cdef SumOfSquares objective
    cdef SingularValues model
    cdef Eigensolver eigen
    cdef Arena arena
    cdef bint thrifty  # whether x needs to be right only to a small share of its standard error
    cdef Py_ssize_t rank  # the free variables
    cdef double* basis  # B, for which W J B is orthonormal
    cdef bint adopted  # whether that comes from conjugate differences, and so is only nearly so
    cdef double* slopes  # Bᵀg
    cdef double* slope_errors  # as differences cause them
    cdef double* lengths  # of the probes, with their signs
    cdef double* move
    cdef double* coordinates
    cdef double* linear  # J move
    cdef double* excess  # what the residuals' change has beyond that
    cdef Point probe
    cdef double noise  # in each slope, as the residuals' errors cause it
    cdef double scatter  # the root mean square of ψ
    cdef double nonlinearity  # the greatest ‖excess‖ / ‖linear‖²
    cdef double second_part  # its greatest entry on the diagonal
    cdef double error  # in the entries that have been measured
    cdef double coupling  # the size of those that have not
    cdef double* probed  # a unit vector whose product with those is known; or zero

    def __cinit__(self, SingularValues model not None, bint thrifty):
        cdef Py_ssize_t n = model.n
        self.objective, self.model, self.thrifty = model.objective, model, thrifty
        self.eigen = Eigensolver(n)
        self.arena = Arena()
        self.basis, self.probe = self.arena.take(n * n), self.arena.point(n)
        self.slopes, self.slope_errors = self.arena.take(n), self.arena.take(n)
        self.lengths, self.move = self.arena.take(n), self.arena.take(n)
        self.coordinates, self.probed = self.arena.take(n), self.arena.take(n)
        self.linear, self.excess = self.arena.take(model.m), self.arena.take(model.m)

    # The basis.

    cdef bint adopt_basis(self) noexcept nogil:
        """Take the directions of the last differences, if they were conjugate and still are."""
        cdef Py_ssize_t i, j, n = self.model.n
        cdef double distance = 0
        self.adopted = False
        if not self.objective.has_conjugate_jacobian():
            return False
        cdef const double* gram = self.objective.conjugate.gram
        for j in range(n):
            distance += (gram[j + j * n] - 1) ** 2
            for i in range(j + 1, n):
                distance += 2 * gram[i + j * n] ** 2
        if not sqrt(distance) < NEARLY_ORTHONORMAL:
            return False
        self.adopted, self.rank = True, n
        copy(n * n, self.objective.conjugate.basis, self.basis)
        self.estimate_errors()
        return True

    cdef bint choose_basis(self, const Point* point) noexcept nogil:
        """Set `basis` and `rank`, if the free variables' columns are clearly independent."""
        cdef Py_ssize_t i, j, n = self.model.n
        cdef const double* lower = self.objective.lower
        cdef double* units = self.model.units
        self.model.linearise()
        self.rank = 0
        for j in range(n):
            units[j] = 0
            if lower and (self.objective.is_fixed(j) or (
                not self.objective.free_slope(point, j)
                and fabs(point.g[j]) > NOISE_MARGIN * self.objective.gradient_error(j)
            )):
                continue
            if not self.model.errors[j] > 0:
                return False
            units[j], self.rank = 1 / self.model.errors[j], self.rank + 1
        if self.rank > self.model.k or not self.model.rescale():
            return False
        for i in range(self.rank):
            if not self.model.values[i] > SIGNIFICANT:
                return False
            for j in range(n):
                self.basis[j + i * n] = (
                    units[j] * self.model.directions[j + i * n] / self.model.values[i]
                )
        self.estimate_errors()
        return True

    cdef void estimate_errors(self) noexcept nogil:
        """Set `slope_errors` and `noise` for the last gradient."""
        cdef Py_ssize_t i, j, n = self.model.n
        cdef double total
        self.noise = norm(self.model.m, self.objective.evaluator.errors) / sqrt(self.model.m)
        if self.adopted and self.objective.has_conjugate_jacobian():
            copy(n, self.objective.conjugate.slope_errors, self.slope_errors)
            return
        for j in range(n):
            self.move[j] = self.objective.difference_error(j)
        for i in range(self.rank):
            total = 0
            for j in range(n):
                total += (self.move[j] * self.basis[j + i * n]) ** 2
            self.slope_errors[i] = sqrt(total)

    cdef bint is_negligible(self, const Point* point, const double* errors) noexcept nogil:
        """Whether errors of these sizes in the basis leave x at its goal, or within its noise."""
        cdef Py_ssize_t i, j, n = self.model.n
        cdef double error, row, allowed = SIGNIFICANT * self.noise
        if self.thrifty:
            allowed += SHARE_OF_ERROR * sqrt(2 * fabs(point.f) / self.model.m)
        for j in range(n):
            error = row = 0
            for i in range(self.rank):
                error += (self.basis[j + i * n] * errors[i]) ** 2
                row += self.basis[j + i * n] ** 2
            if not sqrt(error) <= ENOUGH_DIGITS * fabs(point.x[j]) + allowed * sqrt(row):
                return False
        return True

    cdef bint reaches_goal(self, const Point* point, double error) noexcept nogil:
        """Whether one step would, with this relative error in the Hessian."""
        fill(self.rank, error * norm(self.rank, self.slopes), self.coordinates)
        return self.is_negligible(point, self.coordinates)

    cdef bint slows_newton(self, const Point* point, double error) noexcept nogil:
        """Whether that error could cost a step that an exact Hessian would save."""
        if self.reaches_goal(point, self.change_over_step()):
            return not self.reaches_goal(point, error)
        return not self.reaches_goal(point, error * error)

    # The entries.

    cdef bint measure(self, const Point* point) noexcept nogil:
        """Decompose BᵀHB, and say whether it is clearly positive definite."""
        cdef Py_ssize_t k = self.rank
        project(self.model.n, k, self.basis, point.g, self.slopes)
        fill(k, 0, self.probed)
        self.coupling = 0
        self.scatter = norm(self.model.m, self.objective.influence) / sqrt(self.model.m)
        if not (self.adopted and self.adopt_diagonal(point) or self.measure_diagonal(point)):
            return False
        if not (self.diagonal_suffices(point) or self.measure_off_diagonal(point)):
            return False
        cdef double least = min(SIGNIFICANT * (self.error + self.coupling), LINEARITY)
        return self.eigen.decompose(k) and self.eigen.values[0] > least

    cdef bint adopt_diagonal(self, const Point* point) noexcept nogil:
        """As `measure_diagonal`, from the differences, if their short steps have shown enough."""
        cdef Py_ssize_t i, k = self.rank
        cdef double* hessian = self.eigen.matrix
        cdef const double* bends = self.objective.conjugate.bends
        copy(k * k, self.objective.conjugate.gram, hessian)
        for i in range(k):
            hessian[i * (k + 1)] += bends[i]
        copy(k, self.objective.conjugate.steps, self.lengths)
        self.nonlinearity = self.objective.conjugate.nonlinearity
        self.second_part = max_abs(k, bends)
        self.error = self.objective.conjugate.bend_error + self.truncation()
        return self.is_tolerable(point, self.error) and LINEARITY > self.nonlinearity * max(
            FIT_PROBE_STEPS * norm(k, self.slopes), FIT_NOISE_STEPS * self.noise
        )

    cdef bint measure_diagonal(self, const Point* point) noexcept nogil:
        """Probe along each column of the basis. Set `lengths`, `nonlinearity`, `error`."""
        cdef Py_ssize_t i, m = self.model.m, n = self.model.n, k = self.rank
        cdef double noise = self.objective.typical_error * norm(m, self.objective.influence)
        cdef double least, t = 0, entry = NAN, error = 0
        cdef int attempt
        self.nonlinearity = self.second_part = 0
        fill(k * k, 0, self.eigen.matrix)
        for i in range(k):
            least = max(FIT_PROBE_STEPS * fabs(self.slopes[i]), FIT_NOISE_STEPS * self.noise)
            for attempt in range(4):  # two lengths, and each also backwards
                t = (-1 if attempt % 2 else 1) * max(
                    least if least else sqrt(DBL_EPSILON) / norm(n, self.basis + i * n),
                    sqrt(noise / HESSIAN_ACCURACY[attempt // 2]),
                    self.slope_errors[i] / HESSIAN_ACCURACY[attempt // 2],
                )
                scale(n, t, self.basis + i * n, self.move)
                entry = self.curvature(point) / t / t
                if not isnan(entry):
                    break
            if isnan(entry):
                return False
            self.eigen.matrix[i * (k + 1)], self.lengths[i] = entry, t
            self.second_part = max(self.second_part, fabs(entry - 1))
            error = max(error, (noise / fabs(t) + self.slope_errors[i]) / fabs(t))
        self.error = error + self.truncation()
        return True

    cdef double truncation(self) noexcept nogil:
        """The Hessian's change over the probes, and over the Newton step."""
        cdef double rate = min(SIGNIFICANT * self.drift(), self.nonlinearity)
        return rate * norm(self.rank, self.lengths) + self.change_over_step()

    cdef double change_over_step(self) noexcept nogil:
        return self.nonlinearity * norm(self.rank, self.slopes)

    cdef double drift(self) noexcept nogil:
        """How fast the second part changes, if it does so at the Jacobian's relative rate."""
        return self.nonlinearity * max(self.second_part, 2 * self.nonlinearity * self.scatter)

    cdef bint is_tolerable(self, const Point* point, double error) noexcept nogil:
        """Whether entries with this error may stand in for probes."""
        return error < HESSIAN_ACCURACY[1] and not self.slows_newton(point, error)

    cdef bint diagonal_suffices(self, const Point* point) noexcept nogil:
        """Whether the other entries are too small to be worth a probe each.

        For random signs c, what they add to cᵀHc has the size of their Frobenius norm
        (Hutchinson, 1989).
        """
        cdef Py_ssize_t i, k = self.rank, entries = k * (k - 1) // 2
        if self.secant_row(point) >= 0:
            entries -= k - 1
        cdef double miss, coupling = 0, size = self.second_part  # they are likely to be alike
        cdef uint64_t random = 0
        if entries <= 2 * SKETCHES or (
            entries <= SKETCHES + k and self.slows_newton(point, size)
            or entries <= EXTRA_JACOBIANS * k and self.slows_newton(point, size * size)
        ):
            return False
        for _ in range(SKETCHES):
            for i in range(k):
                self.coordinates[i] = away_from_zero(&random)
            miss = fabs(self.unexplained_curvature(point))
            if not miss < WEAK_COUPLING:
                return False
            coupling = max(coupling, miss)
        if self.slows_newton(point, coupling) and not self.measure_product(point):
            return False
        self.coupling = coupling
        return True

    cdef bint measure_product(self, const Point* point) noexcept nogil:
        """Make the Hessian right along the slope v, in one probe for each variable.

        The entries E that are left out then count only for the step's small part across v. The
        probe along v ± eᵢ gives vᵀEv ± 2 (Ev)ᵢ, and the update is Powell's symmetric Broyden.
        """
        cdef Py_ssize_t i, k = self.rank
        cdef double* v = self.eigen.vectors
        cdef double* product = self.eigen.values
        cdef double along = 0, weight = 1
        scale(k, 1 / norm(k, self.slopes), self.slopes, v)
        for i in range(k):
            copy(k, v, self.coordinates)
            self.coordinates[i] += copysign(1, v[i])
            product[i] = self.unexplained_curvature(point)
            along, weight = along + fabs(v[i]) * product[i] / 2, weight + fabs(v[i]) / 2
            if isnan(along):
                return False
        along /= weight
        for i in range(k):
            product[i] = copysign(0.5, v[i]) * (product[i] - along) - along * v[i] / 2
        syr2(k, 1, product, v, self.eigen.matrix, k)
        copy(k, v, self.probed)
        return True

    cdef bint measure_off_diagonal(self, const Point* point) noexcept nogil:
        """One probe for each entry, but for those of a row that the last step has shown."""
        cdef Py_ssize_t i, j, k = self.rank, row = self.secant_row(point)
        if k > ENTRYWISE_UP_TO:
            return False
        for j in range(k):
            for i in range(j + 1, k):
                if i != row != j and not self.measure_entry(point, i, j):
                    return False
        if row < 0 or self.infer_row(point, row):
            return True
        for i in range(k):
            if i != row and not self.measure_entry(point, max(i, row), min(i, row)):
                return False
        return True

    cdef bint measure_entry(self, const Point* point, Py_ssize_t i, Py_ssize_t j) noexcept nogil:
        """Probe midway between two of the diagonal's probes, and so within the bounds."""
        cdef Py_ssize_t n = self.model.n, k = self.rank
        cdef double* hessian = self.eigen.matrix
        cdef const double* t = self.lengths
        scale(n, t[i] / 2, self.basis + i * n, self.move)
        axpy(n, t[j] / 2, self.basis + j * n, self.move)
        hessian[i + j * k] = (
            4 * self.curvature(point) / t[i] / t[j]
            - hessian[i * (k + 1)] * t[i] / t[j] - hessian[j * (k + 1)] * t[j] / t[i]
        ) / 2
        return not isnan(hessian[i + j * k])

    cdef Py_ssize_t secant_row(self, const Point* point) noexcept nogil:
        """The row that the last step's secant shows best, or −1 if it is too rough for any."""
        cdef Py_ssize_t i, row = 0
        if not self.adopted:
            return -1
        cdef const double* step = self.objective.conjugate.last_step
        for i in range(self.rank):
            row = i if fabs(step[i]) > fabs(step[row]) else row
        return row if self.is_tolerable(point, self.error + self.secant_error(row)) else -1

    cdef double secant_error(self, Py_ssize_t row) noexcept nogil:
        cdef const double* step = self.objective.conjugate.last_step
        return (
            self.objective.conjugate.secant_error + self.drift() * dot(self.rank, step, step)
        ) / fabs(step[row])

    cdef bint infer_row(self, const Point* point, Py_ssize_t row) noexcept nogil:
        """Solve the secant equations for a row. One of them is left over, and must hold too."""
        cdef Py_ssize_t i, k = self.rank
        cdef double* hessian = self.eigen.matrix
        cdef double* miss = self.coordinates
        cdef const double* step = self.objective.conjugate.last_step
        symv(k, -1, hessian, k, step, miss)
        add(k, miss, 1, self.objective.conjugate.secant, miss)
        scale(k, 1 / step[row], miss, miss)
        cdef double left_over = miss[row]
        for i in range(k):
            if i != row:
                hessian[max(i, row) + min(i, row) * k] += miss[i]
                left_over -= miss[i] * step[i] / step[row]
        cdef double error = self.error + max(fabs(left_over), self.secant_error(row))
        if not (isfinite(left_over) and self.is_tolerable(point, error)):
            return False
        self.error = error
        return True

    # The probes.

    cdef double unexplained_curvature(self, const Point* point) noexcept nogil:
        """cᵀHc for c = `coordinates`, less what the entries so far give for it."""
        cdef Py_ssize_t k = self.rank
        cdef double t = max_abs(k, self.lengths)
        symv(k, 1, self.eigen.matrix, k, self.coordinates, self.move)
        cdef double expected = dot(k, self.coordinates, self.move)
        combine(self.model.n, k, self.basis, self.coordinates, self.move)
        scale(self.model.n, t, self.move, self.move)
        return self.curvature(point) / t / t - expected

    cdef double curvature(self, const Point* point) noexcept nogil:
        """moveᵀ H move, by one probe; NaN if the residuals are far from linear over it."""
        cdef Py_ssize_t i, m = self.model.m, n = self.model.n
        cdef const double* stiffness = self.objective.stiffness
        add(n, point.x, 1, self.move, self.probe.x)
        if not self.objective.evaluator.sample(self.probe.x, self.objective.derived):
            return NAN
        cdef double excess = self.compare(self.objective.evaluator.last)
        cdef double length = norm(m, self.linear), total = 0
        if not excess < LINEARITY * length:
            return NAN
        self.nonlinearity = max(self.nonlinearity, excess / length / length)
        for i in range(m if stiffness else 0):
            total += stiffness[i] * self.linear[i] ** 2
        return (total if stiffness else length * length) + 2 * dot(
            m, self.objective.influence, self.excess
        )

    cdef double compare(self, const double* r) noexcept nogil:
        """Fill `linear` and `excess` from the residuals at the probe.

        Returns the part of the excess's norm that the residuals' errors do not explain.
        """
        cdef Py_ssize_t m = self.model.m
        add(self.model.n, self.probe.x, -1, self.objective.base.x, self.move)  # as it was rounded
        self.objective.jacobian.apply(self.move, self.linear)
        add(m, r, -1, self.objective.base.r, self.excess)
        axpy(m, -1, self.linear, self.excess)
        cdef double excess = norm(m, self.excess) - 3 * sqrt(m) * self.noise
        return 0 if excess < 0 else excess
