"""Least squares: a Levenberg–Marquardt trust region with geodesic acceleration.

The region and its scaling follow Moré (1978). The acceleration follows Transtrum and Sethna
(2012), but takes its second derivative from the trial point itself, so a good step costs one call.
"""

cdef double REGION_CUT = 0.4  # the radius after a poor step, and after a good one, over its length
cdef double REGION_GROWTH = 3
cdef double ZERO_START = 1e-6  # if ‖D x‖ is below this share of ‖r‖, x gives no first radius
# A step whose second-order term is above this share of it has left the model, even if f fell.
# Such steps tend to throw a parameter out to where the residuals no longer depend on it.
cdef double MOST_ACCELERATION = 0.3
cdef double WORTH_A_CALL = 0.02  # above this share it pays to add that term even to a good step
# It cannot save a poor step if it makes up less than this share of the shortfall. Large residuals
# are then the cause, and f along the step is close to a parabola.
cdef double FUTILE = 0.1
# D holds each column's greatest norm so far, less this decay at each step. The maximum restrains a
# parameter whose column is shrinking; the decay frees one whose column was huge only at the start.
cdef double NORM_DECAY = 0.8
cdef double NEW_NOISE = 30  # if the noise proves this many times greater, D may be noise: restart
cdef double DOMINANT = 2  # where f curves this many times more than the model, full steps diverge
cdef double CURVATURE_MISMATCH = 0.2  # of that curvature by slopes and by values; more is noise
cdef double WITHIN_NOISE = 3  # a column within this many of its errors of zero gives no direction
cdef int PINNINGS = 8  # rounds of fixing variables at the bounds that a step would cross
cdef double CRAWL = 0.01  # a step that gains less of f may be following the model's own error
# The finish takes over once the next step would change the Jacobian by less than this share.
cdef double HANDOVER_CHANGE = 1e-5


cdef class LevenbergMarquardt(Method):
    """Steps come from the SVD, or from products alone if `iterative`.

    `units` fixes the shape of the region, which otherwise follows the Jacobian's columns. `ftol`
    and `xtol` end the run at a full Gauss–Newton step that changes f or x by less than that share.
    """

    cdef SumOfSquares squares
    cdef readonly GaussNewton model
    cdef object given_units
    cdef const double* fixed_units  # null if they follow the Jacobian
    cdef double ftol, xtol
    cdef readonly bint met_ftol, met_xtol

    cdef double radius  # NaN until the first step sets it
    cdef double* norms  # D, the inverse of the variables' units
    cdef double known_noise  # in the residuals, when those were taken
    cdef double* velocity
    cdef double* acceleration
    cdef double* change  # W J velocity
    cdef double* work
    cdef bint pinned  # whether a bound cut the step short
    cdef double cut  # the share of its length that the radius takes if the last trial is refused
    cdef double nonlinearity  # the relative change in the Jacobian over the last step
    cdef double last_decrease
    cdef readonly bint factorises  # whether the model holds an SVD of at least n residuals
    cdef bint crawling  # whether the last step was damped, and gained little
    cdef bint has_idled, has_crawled
    cdef bint near  # whether one Newton step would be enough, so that the finish can take over

    def __init__(
        self, SumOfSquares objective, Goal goal, bint iterative=False, units=None,
        double ftol=0, double xtol=0,
    ):
        Method.__init__(self, objective, goal)
        self.squares, self.given_units, self.ftol, self.xtol = objective, units, ftol, xtol
        self.fixed_units = NULL if units is None else data(units, self.n)
        self.model = GolubKahan(objective) if iterative else SingularValues(objective)
        self.factorises = not iterative and objective.m >= self.n
        self.norms = self.arena.take(self.n)
        self.velocity, self.acceleration = self.arena.take(self.n), self.arena.take(self.n)
        self.change, self.work = self.arena.take(objective.m), self.arena.take(objective.m)

    cdef void prepare(self) noexcept nogil:
        self.met_ftol = self.met_xtol = self.crawling = False
        self.has_idled = self.has_crawled = False

    cdef void descend(self) noexcept nogil:
        self.near = False
        Method.descend(self)
        if not self.stall.hands_over:
            self.radius = NAN

    cdef bint within_tolerance(self) noexcept nogil:
        return self.met_ftol or self.met_xtol or Method.within_tolerance(self)

    cdef bint is_coarse(self) noexcept nogil:
        return not (self.met_ftol or self.met_xtol) and Method.is_coarse(self)

    cdef void restart(self, const double* lengths) noexcept nogil:
        fill(self.n, 0, self.norms)
        self.radius, self.last_decrease, self.known_noise = NAN, 0, self.squares.evaluator.noise

    cdef bint take_step(self) noexcept nogil:
        cdef double predicted, ratio, length
        if self.near or not self.linearise():
            return False
        if self.may_follow_model_error():
            self.squares.measure_model_error(&self.point)
            if not self.linearise():
                return False
        for _ in range(BACKTRACKS):
            predicted, length = self.propose(), self.length(self.velocity)
            if not length > 0 or self.objective.halted():
                break
            self.cut = REGION_CUT
            ratio = self.try_step(predicted) if predicted > 0 else -1
            if ratio > USUAL_DECREASE:
                self.crawling = self.model.damped and ratio * predicted < CRAWL * self.point.f
                self.test_convergence(predicted)
                if self.objective.gradient(&self.trial):
                    if ratio > GOOD_RATIO:
                        self.radius = max(self.radius, REGION_GROWTH * length)
                    elif ratio < POOR_RATIO:
                        self.radius = REGION_CUT * min(self.radius, length)
                    self.add_residual_curvature()
                    return True
                self.near = self.met_ftol = self.met_xtol = False
                if not self.linearise():
                    break
            if 0 <= predicted <= self.objective.tolerance(self.point.f):
                break
            self.radius = self.cut * min(self.radius, length)
        self.radius = NAN
        return False

    cdef bint linearise(self) noexcept nogil:
        """Build the model at `point`."""
        cdef Py_ssize_t j
        if not self.objective.gradient(&self.point):
            return False
        if self.squares.evaluator.noise > NEW_NOISE * self.known_noise:
            self.restart(NULL)
        self.model.linearise()
        for j in range(self.n):
            if self.fixed_units:
                self.norms[j] = 1 / self.fixed_units[j]
            elif self.squares.has_columns:
                self.norms[j] = max(NORM_DECAY * self.norms[j], self.squares.column_norm(j))
            else:
                self.norms[j] = 1
        if isnan(self.radius):
            self.radius = FIRST_SHARE * self.length(self.point.x)
            if self.fixed_units or not self.squares.has_columns:
                self.radius = self.radius if self.radius > ZERO_START else 1
            elif self.radius <= ZERO_START * norm(self.squares.m, self.model.residuals):
                self.radius = REGION_GROWTH * norm(self.squares.m, self.model.residuals)
        return self.free_variables()

    cdef bint may_follow_model_error(self) noexcept nogil:
        """Whether this is the first sight of an idle variable, which a step would send far; or the
        first crawl along a valley. A simulator's error could be the cause of either.
        """
        if self.goal.forgoes_probes or not (self.factorises and self.squares.may_be_simulated()):
            return False
        if not self.has_idled and (<SingularValues>self.model).has_idle_column(self.point.x):
            self.has_idled = True
            return True
        if self.has_crawled or not self.crawling:
            return False
        self.has_crawled = (<SingularValues>self.model).is_ill_conditioned(self.point.x)
        return self.has_crawled

    cdef bint free_variables(self) noexcept nogil:
        """Hold still the variables that a bound stops, or whose columns are only noise."""
        cdef Py_ssize_t j
        cdef bint held
        for j in range(self.n):
            held = self.objective.lower and (
                self.objective.is_fixed(j)
                or self.objective.free_slope(&self.point, j) != self.point.g[j]
            )
            held |= self.squares.has_columns and (
                self.squares.column_norm(j) <= WITHIN_NOISE * self.squares.column_error(j)
            )
            self.model.units[j] = 0 if held else 1 / self.norms[j]
        self.pinned = False
        return self.model.rescale()

    cdef double propose(self) noexcept nogil:
        """Put the model's step in `velocity` and its end in `trial`; return the fall it predicts.

        Variables that would cross a bound are pinned to it, and the others are solved for again.
        """
        cdef Py_ssize_t j, m = self.squares.m
        fill(self.n, 0, self.velocity)
        if self.pinned and not self.free_variables():
            return 0
        copy(self.n, self.point.x, self.trial.x)
        copy(m, self.model.residuals, self.work)
        for attempt in range(PINNINGS):
            self.model.step(self.work, self.radius, self.velocity)
            if not self.pin_at_bounds() or attempt == PINNINGS - 1 or not self.model.rescale():
                break
            for j in range(self.n):
                self.velocity[j] = 0 if self.model.units[j] else self.trial.x[j] - self.point.x[j]
            self.squares.jacobian.apply(self.velocity, self.work)
            self.model.weigh(self.work)
            axpy(m, 1, self.model.residuals, self.work)
        add(self.n, self.trial.x, -1, self.point.x, self.velocity)
        self.squares.jacobian.apply(self.velocity, self.change)
        self.model.weigh(self.change)
        return -dot(m, self.model.residuals, self.change) - dot(m, self.change, self.change) / 2

    cdef bint pin_at_bounds(self) noexcept nogil:
        """Move the free variables of `trial` by `velocity`. Say whether any met a bound."""
        cdef Py_ssize_t j
        cdef bint met = False
        for j in range(self.n):
            if self.model.units[j]:
                self.trial.x[j] = self.objective.clipped(j, self.point.x[j] + self.velocity[j])
                if self.objective.lower and self.trial.x[j] != self.point.x[j] + self.velocity[j]:
                    self.model.units[j], met = 0, True
        self.pinned |= met
        return met

    cdef double try_step(self, double predicted) noexcept nogil:
        """Evaluate `trial`, and add the geodesic acceleration if f falls by too little.

        Returns the share of the predicted decrease that was achieved, or −1.
        """
        cdef Py_ssize_t m = self.squares.m
        cdef const Sample* sample = self.squares.sample(self.trial.x)
        if not sample or isnan(sample.f):
            return -1
        cdef double tolerance = self.objective.tolerance(self.point.f)
        cdef double ratio = (self.point.f - sample.f) / predicted, share, slope, accelerated
        add(m, sample.r, -1, self.squares.base.r, self.work)
        self.model.weigh(self.work)
        axpy(m, -1, self.change, self.work)
        self.nonlinearity = norm(m, self.work) / norm(m, self.change)
        if predicted <= tolerance and fabs(self.point.f - sample.f) <= tolerance:
            return -1 if self.model.damped else GOOD_RATIO  # too short for values to test
        if norm(m, self.work) <= WITHIN_NOISE * self.known_noise:  # it would pass for curvature
            return ratio
        if not self.model.correction(self.work, self.acceleration):
            return ratio
        share = self.length(self.acceleration) / self.length(self.velocity)
        if share > MOST_ACCELERATION:
            return -1
        if ratio > GOOD_RATIO and (self.model.damped or share < WORTH_A_CALL):
            return ratio
        if ratio <= GOOD_RATIO and self.gain(sample.r) < FUTILE * (1 - ratio) * predicted:
            slope = dot(self.n, self.point.g, self.velocity)
            self.cut = min(parabolic_cut(slope, ratio * predicted), REGION_CUT)
            return ratio
        add(self.n, self.trial.x, 1, self.acceleration, self.acceleration)
        self.objective.clip(self.acceleration)
        accelerated = (self.point.f - self.objective.value(self.acceleration)) / predicted
        if not accelerated > ratio:
            return ratio
        copy(self.n, self.acceleration, self.trial.x)
        return accelerated

    cdef double gain(self, const double* r) noexcept nogil:
        """The first-order fall in f that `acceleration` brings, from a trial's residuals r."""
        cdef Py_ssize_t m = self.squares.m
        self.squares.jacobian.apply(self.acceleration, self.work)
        self.model.weigh(self.work)
        cdef double slope = dot(m, self.model.residuals, self.work)
        self.model.weigh(self.work)
        return dot(m, self.squares.base.r, self.work) - dot(m, r, self.work) - slope

    cdef void test_convergence(self, double predicted) noexcept nogil:
        """After a full step, see whether a tolerance is met or the finish can take over."""
        cdef double rate = min(sqrt(predicted / self.last_decrease), 1)
        self.last_decrease = 0 if self.model.damped or self.pinned else predicted
        if not self.last_decrease:
            return
        self.met_ftol = predicted < self.ftol * self.point.f
        self.met_xtol = self.length(self.velocity) < self.xtol * self.length(self.point.x)
        if self.met_ftol or self.met_xtol:
            return
        if self.model.weights:  # the loss's curvature changes too
            self.nonlinearity += sqrt(predicted / fabs(self.point.f))
        self.near = self.stall.hands_over and self.factorises and (
            rate * self.nonlinearity < HANDOVER_CHANGE
        )
        if self.near:
            if self.squares.resolution and self.squares.conjugate is not None:
                self.squares.conjugate.aim(self.point.x, (<SingularValues>self.model).factors)
            self.squares.prefer_central()

    cdef void add_residual_curvature(self) noexcept nogil:
        """After a step s, narrow the region along the variables in which S = Σ r ∇²r is large.

        The model lacks S, and with large residuals the damping must stand in for it. The gradient's
        change gives z = S s, and a convex S has the diagonal z² / sᵀz at least.
        """
        cdef Py_ssize_t j, n = self.n, m = self.squares.m
        cdef double* s = self.velocity
        cdef double* z = self.acceleration
        if self.fixed_units or not self.squares.has_columns:
            return
        add(n, self.trial.x, -1, self.point.x, s)
        cdef double whole = dot(n, s, self.trial.g) - dot(n, s, self.point.g)
        cdef double modelled = dot(m, self.change, self.change)
        if whole <= max(DOMINANT * modelled, self.objective.tolerance(self.point.f)):
            return
        cdef double by_values = 2 * (self.trial.f - self.point.f - dot(n, s, self.point.g))
        if fabs(by_values - whole) > CURVATURE_MISMATCH * whole:
            return
        self.squares.jacobian.apply(s, self.work)  # again, with the Jacobian at the step's end
        self.model.weigh(self.work)
        modelled = dot(m, self.work, self.work)
        if whole <= DOMINANT * modelled:
            return
        self.model.weigh(self.work)
        self.squares.jacobian.apply_transpose(self.work, z)
        for j in range(n):
            z[j] = self.trial.g[j] - self.point.g[j] - z[j]
            self.norms[j] = max(self.norms[j], fabs(z[j]) / sqrt(whole - modelled))

    cdef double length(self, const double* step) noexcept nogil:
        """‖D step‖."""
        cdef Py_ssize_t j
        cdef double total = 0
        for j in range(self.n):
            total += (self.norms[j] * step[j]) ** 2
        return sqrt(total)
