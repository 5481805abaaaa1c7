"""Least squares as an objective: f = ½ Σ C² ρ(r² / C²), whose gradient is Jᵀψ."""

LOSSES = ("linear", "soft_l1", "huber", "cauchy", "arctan")

cdef double COST_SIGNIFICANCE = 4  # standard deviations by which two costs differ for certain
cdef Py_ssize_t SIMULATED_UP_TO = 50  # variables; a model with more is not probed for a ripple
cdef double FEW_DIGITS = 1e-8  # relative error of the residuals, which leaves a Hessian four digits
cdef double NEW_RIPPLE = 10  # times the noise at tiny steps; a smaller ripple is that same noise
# This share of a bias is taken for noise, as a line may have missed the simulator's rarer jumps.
cdef double IRREGULAR_SHARE = 0.1


def loss_terms(loss, z):
    """The rows ρ, ρ′ and ρ″ of one of LOSSES."""
    cdef Py_ssize_t i, m = len(z)
    cdef LossKind kind = LOSSES.index(loss)
    cdef const double* squares = data(z, m)
    rows = new_matrix(3, m, NULL)
    cdef Rho* terms = <Rho*>data(rows, 3 * m)
    for i in range(m):
        terms[i] = rho(kind, squares[i])
    return rows


cdef inline bint holds(const Sample* sample, Py_ssize_t n, const double* x) noexcept nogil:
    return not isnan(sample.f) and equal(n, sample.x, x)


cdef inline void keep(
    Py_ssize_t m, Py_ssize_t n, const Sample* sample, Sample* out
) noexcept nogil:
    copy(n, sample.x, out.x)
    copy(m, sample.r, out.r)
    out.f = sample.f


cdef class SumOfSquares(Objective):
    """The cost of some residuals. `jacobian` is filled by differences if a `scheme` is named.

    `loss` is one of LOSSES or a function from z to the rows ρ, ρ′ and ρ″, and C is `loss_scale`.
    As in SciPy, calls for differences are not charged to the limit on calls.
    """

    def __cinit__(
        self, VectorFunction function not None, Jacobian jacobian not None, scheme=None,
        relative_step=None, loss="linear", double loss_scale=1, double accuracy=0,
    ):
        cdef Py_ssize_t m = function.m, n = function.n
        if jacobian.m != m or jacobian.n != n:
            raise ValueError("the Jacobian's shape is not the function's")
        self.meter, self.m, self.n, self.jacobian = function.meter, m, n, jacobian
        self.evaluator, self.derived = VectorEvaluator(function), scheme is not None
        self.accuracy = self.evaluator.accuracy = accuracy
        self.has_columns = not isinstance(jacobian, OperatorJacobian)
        if self.derived:
            self.differences = VectorDifferences(self.evaluator, jacobian, scheme, relative_step)
        self.loss = CALLABLE if callable(loss) else LOSSES.index(loss)
        if self.derived and self.loss == LINEAR and relative_step is None and (
            isinstance(jacobian, DenseJacobian) and m >= n and self.differences.first_order == 1
        ):
            self.conjugate = ConjugateDifferences(self.evaluator, jacobian)
        self.loss_function, self.loss_scale = loss, loss_scale
        self.arena = Arena()
        self.last = Sample(self.evaluator.last_x, self.evaluator.last, NAN)
        self.best = Sample(self.arena.take(n), self.arena.take(m), NAN)
        self.base = Sample(self.arena.take(n), self.arena.take(m), NAN)
        self.g, self.calibrated_at = self.arena.take(n), self.arena.take(n)
        self.influence, self.start_sizes = self.base.r, self.arena.take(n)
        if self.loss != LINEAR:
            self.influence, self.stiffness = self.arena.take(m), self.arena.take(m)

    def confine(self, lower, upper):
        Objective.confine(self, lower, upper)
        self.evaluator.confine(lower, upper)

    def lift_limits(self):
        """After a run, allow the calls that its result needs."""
        self.meter.reason, self.meter.maxfev = RUNNING, LLONG_MAX

    def residuals(self, x):
        cdef const Sample* sample = self.sample(data(x, self.n))
        self.meter.reraise()
        return new_vector(self.m, sample.r) if sample else np.full(self.m, NAN)

    def linearise(self, x):
        """Bring `jacobian` to x.

        Returns the norms of its columns' errors, and the loss's second derivatives or None.
        Both are None if the Jacobian is not finite.
        """
        g = new_vector(self.n, NULL)
        cdef Point point = Point(data(x, self.n), data(g, self.n), NAN)
        cdef bint finite = self.gradient(&point)
        self.meter.reraise()
        if not finite:
            return None, None
        for j in range(self.n):
            point.g[j] = self.column_error(j)
        return g, new_vector(self.m, self.stiffness) if self.stiffness else None

    cdef void start(self, const double* x) noexcept nogil:
        Objective.start(self, x)
        self.evaluator.start(x)
        if self.derived:
            self.differences.start(x)
        if self.conjugate is not None:
            self.conjugate.aimed = False
        self.best.f = self.base.f = self.last.f = NAN
        self.typical_error = self.bias = self.first_misfit = 0
        if self.model_error is not None:
            self.model_error.surveyed = False
        for j in range(self.n):
            self.start_sizes[j] = fabs(x[j]) if x[j] else 1
        fill(self.n, NAN, self.calibrated_at)
        self.note_order()

    cdef void start_again(self, const double* x) noexcept nogil:
        """Forget the differences' steps and the noise, but not the best point."""
        self.evaluator.noise = 0
        if self.derived:
            self.differences.start(x)
        self.note_order()

    cdef double size_at(self, const double* x, Py_ssize_t j) noexcept nogil:
        """A variable's size. Near zero it is that at the start, unless that is far out."""
        return max(fabs(x[j]), min(self.start_sizes[j], 1))

    cdef double value(self, const double* x) noexcept nogil:
        cdef const Sample* sample = self.sample(x)
        return sample.f if sample else NAN

    cdef bint gradient(self, Point* point) noexcept nogil:
        cdef const Sample* sample = self.sample(point.x)
        point.f = sample.f if sample else NAN
        if isnan(point.f):
            return False
        if sample != &self.base:
            keep(self.m, self.n, sample, &self.base)
            self.linearised = False
        if not self.linearised:
            self.linearised = self.differentiate()
        copy(self.n, self.g, point.g)
        return self.linearised

    cdef double least_value(self) noexcept nogil:
        return self.best.f

    cdef void recall_best(self, Point* point) noexcept nogil:
        cdef Reason reason = self.meter.reason
        if isnan(self.best.f):
            return
        copy(self.n, self.best.x, point.x)
        self.meter.reason = RUNNING  # for one more Jacobian at most, which the result shows
        self.gradient(point)
        if self.meter.reason != RAISED:
            self.meter.reason = reason

    cdef double precision(self) noexcept nogil:
        return self.evaluator.precision()

    cpdef double value_error(self, double f) noexcept:
        return max(self.typical_error * sqrt(2 * fabs(f)), Objective.value_error(self, f))

    cdef double tolerance(self, double f) noexcept nogil:
        cdef double from_residuals = COST_SIGNIFICANCE * self.typical_error * sqrt(2 * fabs(f))
        return Objective.tolerance(self, f) + from_residuals

    cdef double gradient_error(self, Py_ssize_t i) noexcept nogil:
        """The errors of the column and of the residuals, each taken as independent row by row."""
        cdef Column column = self.jacobian.column(i)
        cdef Py_ssize_t k
        cdef double total = 0
        for k in range(column.count):
            total += (column.values[k] * self.evaluator.errors[row_of(&column, k)]) ** 2
        return hypot(sqrt(total), self.difference_error(i))

    cdef bint sharpen(self, Point* point, const double* lengths, bint fully) noexcept nogil:
        if not self.derived or equal(self.n, point.x, self.calibrated_at):
            return False
        cdef bint better = self.differences.sharpen(point.x, fully)
        if not (better or self.differences.calibrating):
            return False
        if self.differences.calibrating:
            copy(self.n, point.x, self.calibrated_at)
        self.note_order()
        cdef Point sharper = Point(point.x, self.g, point.f)
        if not self.gradient(&sharper):
            return False
        copy(self.n, self.g, point.g)
        return better

    cdef long long calls(self) noexcept nogil:
        return self.meter.nfev if self.derived else Objective.calls(self)

    cdef const Sample* sample(self, const double* x) noexcept nogil:
        """The residuals and the cost at x, remembered or new; null if there are none."""
        if holds(&self.base, self.n, x):
            return &self.base
        if holds(&self.best, self.n, x):
            return &self.best
        if not self.evaluator.sample(x, False):
            return NULL
        self.last.f = self.cost(self.last.r, False)
        if not isfinite(self.last.f):
            self.last.f = NAN
        elif not self.last.f >= self.best.f:
            keep(self.m, self.n, &self.last, &self.best)
        return &self.last

    cdef double cost(self, const double* r, bint derivatives) noexcept nogil:
        """f. With `derivatives`, it also fills `influence` and `stiffness`."""
        cdef Py_ssize_t i
        cdef double z, total = 0
        cdef Rho term
        if self.loss == LINEAR:
            return dot(self.m, r, r) / 2
        if not all_finite(self.m, r):
            return NAN
        if self.loss == CALLABLE:
            with gil:
                try:
                    return self.call_loss(r, derivatives)
                except BaseException as error:
                    self.meter.fail(error)
            return NAN
        for i in range(self.m):
            z = (r[i] / self.loss_scale) ** 2
            term = rho(self.loss, z)
            total += term.value
            if derivatives:
                self.influence[i] = term.slope * r[i]
                self.stiffness[i] = term.slope + 2 * z * term.curvature
        return total * self.loss_scale ** 2 / 2

    cdef double call_loss(self, const double* r, bint derivatives) except? -1:
        cdef Py_ssize_t i
        cdef double z
        rows = new_vector(3 * self.m, NULL)
        cdef Rho* terms = <Rho*>data(rows, 3 * self.m)
        returned = self.loss_function((new_vector(self.m, r) / self.loss_scale) ** 2)
        read_matrix(returned, 3, self.m, <double*>terms, "loss")
        for i in range(self.m if derivatives else 0):
            self.influence[i] = terms[i].slope * r[i]
            z = (r[i] / self.loss_scale) ** 2
            self.stiffness[i] = terms[i].slope + 2 * z * terms[i].curvature
        return rows[::3].sum() * self.loss_scale ** 2 / 2

    cdef bint differentiate(self) noexcept nogil:
        """Take the Jacobian and the gradient at `base`, and say whether they are finite."""
        fill(self.n, NAN, self.g)
        if not self.meter.admit(0):
            return False
        self.first_misfit = self.first_misfit or norm(self.m, self.base.r)
        if self.derived:
            if not (
                self.conjugate is not None
                and self.conjugate.take(self.differences, self.base.x, self.base.r)
                or self.differences.take(self.base.x, self.base.r)
            ):
                return False
            self.meter.njev += 1
        else:
            self.meter.njev += 1
            self.evaluator.function.differentiate(self.base.x, self.jacobian)
            if self.halted():
                return False
            self.evaluator.model_errors(self.base.x, self.base.r, self.jacobian)
        if self.loss != LINEAR and not isfinite(self.cost(self.base.r, True)):
            return False
        self.jacobian.apply_transpose(self.influence, self.g)
        if not all_finite(self.n, self.g):
            return False
        cdef double total = weighted_norm(self.m, self.influence, self.evaluator.errors)
        self.typical_error = total / norm(self.m, self.influence) if 0 < total < INFINITY else 0
        return True

    cdef void prefer_central(self) noexcept nogil:
        """Take central differences in place of forward ones, from the next gradient on."""
        if self.resolution:
            self.differences.prefer_central()
            self.note_order()

    cdef bint has_conjugate_jacobian(self) noexcept nogil:
        return self.conjugate is not None and self.conjugate.holds

    cdef void note_order(self) noexcept nogil:
        cdef int order = self.differences.order if self.derived else 0
        self.gradient_cost = 1 + (max(order, 1) * self.differences.groups if self.derived else 0)
        self.resolution, self.linearised = FORWARD_RESOLUTION if order == 1 else 0, False

    cdef double column_norm(self, Py_ssize_t j) noexcept nogil:
        cdef Column column = self.jacobian.column(j)
        return self.differences.variables[j].size if self.derived else (
            norm(column.count, column.values) if column.count else 0
        )

    cdef double column_error(self, Py_ssize_t j) noexcept nogil:
        """The norm of a column's error."""
        cdef double unit = self.model_error.unit(j) if self.bias else 0
        return self.column_noise(j) + (self.bias / unit if unit else 0)

    cdef double column_noise(self, Py_ssize_t j) noexcept nogil:
        """Its part that is no bias, with the rounding that a factorisation will add."""
        cdef double error = (self.precision() + DBL_EPSILON * sqrt(self.m)) * self.column_norm(j)
        if self.derived:
            error += self.differences.variables[j].noise + self.differences.variables[j].truncation
        return error

    cdef double difference_error(self, Py_ssize_t j) noexcept nogil:
        """The error that differences put into entry j of the gradient."""
        if not (self.derived and self.differences.variables[j].size):
            return 0
        cdef const Variable* variable = &self.differences.variables[j]
        cdef Column column = self.jacobian.column(j)
        cdef Py_ssize_t i, k
        cdef double total = 0, share = variable.truncation / variable.size
        for k in range(column.count):
            i = row_of(&column, k)
            if column.values[k]:
                total += (self.influence[i] * (
                    variable.gain * self.evaluator.errors[i] + share * fabs(column.values[k])
                )) ** 2
        return sqrt(total)

    # Models with few digits.

    cdef bint may_be_simulated(self) noexcept nogil:
        """Whether the problem has the shape of a model fitted to data."""
        return self.n <= SIMULATED_UP_TO and self.m >= 2 * self.n and self.has_columns

    cdef bint has_model_error(self) noexcept nogil:
        """Whether it has been measured, anywhere."""
        return self.model_error is not None and self.model_error.surveyed

    cdef bint measure_model_error(self, Point* point) noexcept nogil:
        """Look for a simulator's error, unless that is done. Say whether one was found."""
        cdef Py_ssize_t j
        if not self.may_be_simulated():
            return False
        if self.model_error is None:
            with gil:
                try:
                    self.model_error = ModelError(self.evaluator)
                except MemoryError as error:
                    self.meter.fail(error)
                    return False
            self.model_error.sizes = self.start_sizes
        if self.model_error.is_near(point.x) or not self.gradient(point):
            return False
        cdef bint probing = self.meter.probing
        self.meter.probing = True
        self.model_error.survey(point.x, self.base.r)
        cdef double ripple = 0 if self.accuracy else self.model_error.ripple(self.base.r)
        if ripple:
            self.adopt_ripple(ripple)
        elif self.accuracy:
            self.bias = self.accuracy * self.model_error.scale
        if self.has_few_digits():
            self.model_error.extend_reaches(self.base.r)
        self.meter.probing = probing
        self.model_error.known_noise = self.evaluator.noise
        if not (self.derived and (ripple or self.has_few_digits())):
            return False
        for j in range(self.n):
            self.differences.adopt_unit(
                j, self.model_error.unit(j),
                self.model_error.response[j] / fabs(self.model_error.reach[j]),
            )
        self.note_order()
        return self.gradient(point) and not self.accuracy

    cdef void adopt_ripple(self, double ripple) noexcept nogil:
        """Take it for noise. Unless tiny steps show as much, it also tells of a bias."""
        if self.derived and not self.differences.noise_measured:
            self.differences.measure_noise(self.base.x)
        if ripple > NEW_RIPPLE * self.evaluator.noise:
            self.bias = self.model_error.bias(ripple, self.base.r)
        self.evaluator.noise = max(self.evaluator.noise, ripple, IRREGULAR_SHARE * self.bias)
        self.linearised = False

    cdef double irregularity(self) noexcept nogil:
        """The norm of the residuals' noise, as measured or as the user's accuracy suggests."""
        return IRREGULAR_SHARE * self.bias if self.accuracy else self.evaluator.noise

    cdef bint has_few_digits(self) noexcept nogil:
        """On a tail all has cancelled, so rounding looks large there and does not count."""
        cdef double error = self.bias + self.evaluator.noise
        return self.has_model_error() and error > FEW_DIGITS * self.model_error.scale > 0 and (
            error > ABOVE_ROUNDING * DBL_EPSILON * self.first_misfit
        )
