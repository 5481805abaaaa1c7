"""Jacobians from values: differences of orders one, two and four, and the complex step.

Each step balances the entries' errors against truncation. Both are estimated from the column
itself, so no step depends on units, and a column whose step proves poor is taken again.
"""

cdef enum:
    GROUP_RETREATS = 10  # times that a group is taken again because the function was not finite

cdef dict FIRST_ORDERS = {"2-point": 1, "3-point": 2, "cs": COMPLEX}
cdef double[MOST_NODES] CENTRAL = [1, -1, 2, -2, 3]

cdef double LONGEST_STEP = 0.05  # of the variable's size, so that nodes seldom change its sign
# A variable near zero keeps this share of its size at the start. Too small a size costs only the
# root of the factor in accuracy, since the noise is known.
cdef double SHARE_OF_TYPICAL = 1e-2
cdef double TOO_LARGE = 1e-4  # a guessed size is cut if this share of it doubles the entries
cdef double TINY_SIZE = 1e-6  # a smaller size is tried as 1 if its steps change no entry
cdef double STEP_MISMATCH = 30  # a step that is off by this factor is not kept
cdef double AMPLE_COLUMN = 1e13  # a column this far above its noise needs no longer step
cdef double UNEXPLAINED = 3  # measured noise counts once it is this many times the rounding


cdef inline double size_of(const Variable* variable, double x) noexcept nogil:
    return max(fabs(x), SHARE_OF_TYPICAL * variable.typical) if x else variable.typical


cdef inline double longest_step(const Variable* variable, double x) noexcept nogil:
    return LONGEST_STEP * max(fabs(x), variable.typical)


cdef double weight_of(const double* nodes, int node, int count) noexcept nogil:
    """One node's weight in the slope at 0 of the polynomial through 0 and `count` nodes."""
    cdef int other
    cdef double weight = 1 / nodes[node] if node < count else 0
    for other in range(count):
        if other != node:
            weight *= nodes[other] / (nodes[other] - nodes[node])
    return weight


cdef class VectorDifferences:
    """Fills a dense or sparse Jacobian, at `order` calls for each group of columns.

    `scheme` names the order to start from, and `sharpen` moves it up. Steps that the user gives,
    `relative` to |x|, are kept. At a bound, or where the function ends, the nodes turn to one side.
    """

    def __cinit__(
        self, VectorEvaluator evaluator not None, Jacobian jacobian not None, str scheme,
        relative=None,
    ):
        cdef Py_ssize_t j, n = evaluator.n
        self.evaluator, self.jacobian, self.n = evaluator, jacobian, n
        self.first_order = FIRST_ORDERS[scheme]
        self.estimator = NoiseEstimator(n)
        self.arena = Arena()
        self.variables = <Variable*>self.arena.zeros(n * (sizeof(Variable) // sizeof(double) + 1))
        self.members = <Py_ssize_t*>self.arena.take(n)
        self.starts = <Py_ssize_t*>self.arena.zeros(n + 1)
        self.shifted, self.last_terms = self.arena.take(n), self.arena.take(evaluator.m)
        for j in range(n):
            self.variables[j].relative_step = 0 if relative is None else data(relative, n)[j]
        self.form_groups()

    cdef void form_groups(self) except *:
        """Gather columns that share no row, greedily (Curtis, Powell and Reid, 1974)."""
        cdef Py_ssize_t j, k, place, placed = 0
        cdef Column column
        cdef double* claimed = self.last_terms  # the last group to use each row
        cdef Py_ssize_t* waiting = <Py_ssize_t*>self.arena.take(self.n)
        cdef Py_ssize_t left = self.n, kept
        cdef bint dense = isinstance(self.jacobian, DenseJacobian)
        if not dense:
            fill(self.evaluator.m, -1, claimed)
        for j in range(self.n):
            waiting[j] = self.members[j] = j
            self.starts[j + 1] = j + 1
        self.groups = self.n if dense else 0
        while left and not dense:
            kept = 0
            for place in range(left):
                j, column, k = waiting[place], self.jacobian.column(waiting[place]), 0
                while k < column.count and claimed[column.rows[k]] != self.groups:
                    k += 1
                if k < column.count:
                    waiting[kept], kept = j, kept + 1
                    continue
                for k in range(column.count):
                    claimed[column.rows[k]] = self.groups
                self.members[placed], placed = j, placed + 1
            self.groups, left = self.groups + 1, kept
            self.starts[self.groups] = placed

    cdef void start(self, const double* x) noexcept nogil:
        cdef Py_ssize_t j
        cdef Variable* variable
        self.order = self.first_order
        self.calibrating = self.noise_measured = self.noise_is_final = False
        for j in range(self.n):
            variable = &self.variables[j]
            variable.typical = variable.first = fabs(x[j]) if x[j] else 1
            variable.guessed = not x[j]
            variable.resolution, variable.span = 0, INFINITY

    cdef bint take(self, const double* x, const double* values) noexcept nogil:
        """Fill the Jacobian at x, where the entries are `values`, and the evaluator's `errors`."""
        cdef Py_ssize_t j, group
        cdef Variable* variable
        cdef double better
        cdef bint again
        cdef int attempt
        for j in range(self.n):
            variable = &self.variables[j]
            variable.pending, variable.retried, variable.ceiling = True, False, INFINITY
            if self.order < 4 or self.calibrating or variable.relative_step:
                variable.step = self.choose_step(variable, x[j])
        for attempt in range(STEP_TRIALS):
            for group in range(self.groups):
                if not self.difference(group, x, values):
                    return False
            self.evaluator.model_errors(x, values, self.jacobian)
            again = False
            for j in range(self.n):
                variable = &self.variables[j]
                better = self.assess(j, x[j]) if variable.pending else 0
                variable.pending = better > 0 and attempt + 1 < STEP_TRIALS
                if variable.pending:
                    variable.step, again = better, True
            if not again:
                break
        self.calibrating = False
        return True

    cdef bint sharpen(self, const double* x, bint fully) noexcept nogil:
        """Measure the noise, and move up by one grade or `fully`. Say whether there was a better.

        Steps of order four are calibrated by the next Jacobian and then kept, so that those that
        follow are a smooth function of x.
        """
        cdef bint better = 0 < self.order < 4
        if better or (fully and self.order):
            self.order = 4 if fully or (self.order == 2 and self.noise_measured) else 2
            self.calibrating = self.order == 4
            self.measure_noise(x)
        return better

    cdef void prefer_central(self) noexcept nogil:
        """Leave forward differences behind, at no cost in calls."""
        if self.order == 1:
            self.order = 2

    cdef void adopt_unit(self, Py_ssize_t j, double unit, double slope) noexcept nogil:
        """For a model with few digits: take a variable's measured unit, and its column's norm."""
        cdef Variable* variable = &self.variables[j]
        self.noise_is_final, self.calibrating = True, self.order == 4
        self.prefer_central()
        if slope:
            variable.typical, variable.guessed = unit, False
            variable.resolution, variable.span = self.evaluator.noise / slope, unit

    cdef void measure_noise(self, const double* x) noexcept nogil:
        """Set the evaluator's `noise` to what its model of rounding leaves unexplained."""
        cdef Py_ssize_t j
        cdef Variable* variable
        self.noise_measured = True
        if self.evaluator.accuracy or self.noise_is_final:
            return
        cdef double known = self.evaluator.noise
        cdef double rounding = norm(self.evaluator.m, self.evaluator.errors) - known
        cdef Point point = Point(<double*>x, NULL, self.evaluator.value(x))
        for j in range(self.n):
            self.shifted[j] = min(size_of(&self.variables[j], x[j]), self.variables[j].span)
        self.estimator.measure_values(self.evaluator, &point, self.shifted)
        if self.evaluator.noise < UNEXPLAINED * rounding:
            self.evaluator.noise = 0
        for j in range(self.n if rounding > 0 else 0):
            variable = &self.variables[j]
            variable.resolution *= (rounding + self.evaluator.noise) / (rounding + known)
            if self.evaluator.noise > STEP_MISMATCH * (rounding + known):
                variable.span = INFINITY  # the noise may have passed for curvature
            if self.evaluator.noise > (rounding + known) / TOO_LARGE:  # it may have cut the size
                variable.typical = max(variable.typical, variable.first)

    cdef double choose_step(self, const Variable* variable, double x) noexcept nogil:
        """The user's step, or the h that minimises resolution / h + (h / length)^order."""
        cdef double h, size = size_of(variable, x), length = min(size, variable.span)
        cdef double error = max(variable.resolution, self.evaluator.precision() * size) / length
        if self.order == COMPLEX:
            return COMPLEX_STEP * size
        if variable.relative_step:
            return max(variable.relative_step * size, LEAST_STEP * fabs(x))
        h = sqrt(error) if self.order == 1 else cbrt(error) if self.order == 2 else pow(error, 0.2)
        return max(min(h * length, longest_step(variable, x)), LEAST_STEP * fabs(x), DBL_MIN)

    cdef bint difference(
        self, Py_ssize_t group, const double* x, const double* values
    ) noexcept nogil:
        """Take one group's pending columns. A node that is not finite narrows its side's room."""
        cdef Py_ssize_t* members = self.members + self.starts[group]
        cdef Py_ssize_t j, k, size = self.starts[group + 1] - self.starts[group]
        cdef int node, count = max(self.order, 1) + self.calibrating
        cdef const double* lower = self.evaluator.lower
        cdef Variable* variable
        cdef bint finite = False, wanted
        for k in range(size):
            j, variable = members[k], &self.variables[members[k]]
            variable.up = self.evaluator.upper[j] - x[j] if lower else INFINITY
            variable.down = x[j] - lower[j] if lower else INFINITY
        for _ in range(GROUP_RETREATS):
            wanted = False
            for k in range(size):
                if self.variables[members[k]].pending:
                    self.place_nodes(members[k], x[members[k]], count)
                    wanted |= self.variables[members[k]].pending
            finite = True
            for node in range(count if wanted else 0):
                if self.order == COMPLEX:
                    fill(self.n, 0, self.shifted)
                else:
                    copy(self.n, x, self.shifted)
                for k in range(size):
                    j = members[k]
                    if self.variables[j].pending:
                        self.shifted[j] += self.variables[j].nodes[node]
                if self.order != COMPLEX:
                    self.evaluator.clip(self.shifted)
                if not (
                    self.evaluator.sample_complex(x, self.shifted) if self.order == COMPLEX
                    else self.evaluator.sample(self.shifted, True)
                ):
                    return False
                for k in range(size):
                    if self.variables[members[k]].pending:
                        finite &= self.add_sample(members[k], node, count, values)
                if not finite:
                    break
            if finite:
                break
        return finite

    cdef void place_nodes(self, Py_ssize_t j, double x, int count) noexcept nogil:
        """Fit exactly representable nodes into the room. With no room, the column is zero."""
        cdef Variable* variable = &self.variables[j]
        cdef Column column = self.jacobian.column(j)
        cdef double h = variable.step, room = max(variable.up, variable.down), weight, centre = 0
        cdef bint central = count > 1 and min(variable.up, variable.down) >= (count + 1) // 2 * h
        cdef int node
        if self.order == COMPLEX:
            variable.nodes[0], variable.gain = h, 0
            return
        if not central:
            h = min(h, room / count) * (1 if variable.up >= min(count * h, room) else -1)
        if not fabs(h) > LEAST_STEP / 4 * fabs(x):
            fill(column.count, 0, column.values)
            variable.size = variable.noise = variable.truncation = variable.gain = 0
            variable.pending = False
            return
        for node in range(count):
            variable.nodes[node] = (x + h * (CENTRAL[node] if central else node + 1)) - x
        variable.step, variable.gain = fabs(h), 0
        for node in range(count):
            weight = weight_of(variable.nodes, node, count)
            variable.gain, centre = hypot(variable.gain, weight), centre + weight
        variable.gain = hypot(variable.gain, centre)

    cdef bint add_sample(
        self, Py_ssize_t j, int node, int count, const double* values
    ) noexcept nogil:
        """Add the evaluator's last sample to column j, and say whether that is still finite."""
        cdef Variable* variable = &self.variables[j]
        cdef Column column = self.jacobian.column(j)
        cdef const double* sample = self.evaluator.last
        cdef double* terms = self.last_terms
        cdef double weight = weight_of(variable.nodes, node, count), change
        cdef double extra = weight - weight_of(variable.nodes, node, count - 1)
        cdef Py_ssize_t i, k
        for k in range(column.count):
            i = row_of(&column, k)
            change = sample[i] if self.order == COMPLEX else sample[i] - values[i]
            column.values[k] = weight * change + (column.values[k] if node else 0)
            if count > 1:
                terms[i] = extra * change + (terms[i] if node else 0)
        variable.size, variable.last_term = norm(column.count, column.values), 0
        if not isfinite(variable.size):
            if variable.nodes[node] > 0:
                variable.up = variable.nodes[node] / 16
            else:
                variable.down = -variable.nodes[node] / 16
            return False
        if 1 < count == node + 1:
            change = 0
            for k in range(column.count):
                change += terms[row_of(&column, k)] ** 2
            variable.last_term = sqrt(change)
        return True

    cdef double assess(self, Py_ssize_t j, double x) noexcept nogil:
        """Estimate a column's errors. Return a better step if it needs one, and otherwise 0."""
        cdef Variable* variable = &self.variables[j]
        cdef Column column = self.jacobian.column(j)
        cdef const double* errors = self.evaluator.errors
        cdef double better, noise = 0, h = variable.step
        cdef double shape = max(variable.size, variable.last_term)
        cdef bint will_do
        cdef Py_ssize_t k
        if self.order == COMPLEX:
            variable.noise = variable.truncation = 0
            return 0
        # Entries that do not depend on the variable add no noise.
        if column.rows or not variable.size:
            for k in range(column.count):
                if column.values[k] or not variable.size:
                    noise += errors[row_of(&column, k)] ** 2
            noise = sqrt(noise)
        else:
            noise = masked_norm(column.count, errors, column.values)
        # The samples are rounded too, which counts where the entries at x are zero.
        variable.noise = variable.gain * noise + 4 * self.evaluator.precision() * shape
        variable.resolution = noise / shape if shape else INFINITY
        if self.order == 4:
            return self.calibrated_step(variable, x) if self.calibrating else 0

        if self.order == 2:  # the last term is h r″ / 2, and r‴ is extrapolated from r′ and r″
            variable.span = INFINITY
            if variable.last_term > STEP_MISMATCH * variable.noise:
                variable.span = h * shape / (2 * variable.last_term)
        variable.truncation = shape * pow(
            min(h / min(size_of(variable, x), variable.span), 1), self.order
        ) / 2
        if self.revise_size(variable, x):
            variable.resolution = variable.resolution if shape else 0
            will_do = self.rough and shape and h < SHARE_OF_TYPICAL * variable.typical
            return 0 if will_do else self.choose_step(variable, x)
        better = min(self.choose_step(variable, x), max(variable.up, variable.down) / self.order)
        cdef bint close = h / STEP_MISMATCH < better < h * STEP_MISMATCH
        return 0 if close or (variable.retried and not shape) else better

    cdef bint revise_size(self, Variable* variable, double x) noexcept nogil:
        """Correct `typical` if the column refutes it, and say whether it did.

        A start of zero says nothing of the units, and a tiny start may stand for zero.
        """
        cdef double reach = variable.resolution / self.evaluator.precision()
        if reach < INFINITY:
            if variable.guessed and 0 < reach < TOO_LARGE * variable.typical:
                variable.typical = reach
                return True
            variable.guessed = False
        elif variable.retried:
            variable.typical, variable.guessed = variable.first, False
        elif longest_step(variable, x) < min(2 * variable.step, LONGEST_STEP * TINY_SIZE):
            variable.typical, variable.guessed, variable.retried = 1, True, True
            return True
        return False

    cdef double calibrated_step(self, Variable* variable, double x) noexcept nogil:
        """Seek the step at which a fifth node adds about as much as noise does; 0 once found."""
        cdef double h = variable.step, longest = min(
            variable.ceiling, max(variable.up, variable.down) / MOST_NODES,
            longest_step(variable, x),
        )
        variable.truncation = variable.last_term
        if variable.relative_step or self.noise_is_final:  # a shorter step makes more of a jump
            return 0
        if variable.last_term > 3 * variable.noise and h > 2 * LEAST_STEP * fabs(x):
            variable.ceiling = max(
                h * clamp(pow(variable.noise / variable.last_term / 2, 0.2), 1e-3, 1),
                LEAST_STEP * fabs(x),
            )
            return variable.ceiling
        if variable.last_term < variable.noise / 3 and 2 * h < longest:
            return min(8 * h, longest) if variable.size < AMPLE_COLUMN * variable.noise else 0
        return 0
