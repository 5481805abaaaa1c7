"""One fit's steps: Levenberg–Marquardt in Moré's (1978) trust region, on the normal equations.

A Jacobian costs n calls and a step only one, so a Jacobian serves further steps while they shrink
fast, as in Shamanskii's method. Forming JᵀJ loses nothing here, since no fit with a poorly
conditioned Jacobian is settled.
"""

cdef double FIRST_SHARE = 0.5  # of ‖D x‖, for the first radius: in one dimension it changes no sign
# A step whose second-order term is above this share of it has left the model, even if χ² fell.
# Such steps tend to end in another basin than the start's.
cdef double MOST_ACCELERATION = 0.3
cdef double LEAST_RATIO = 1e-4  # of the fall in χ² to its prediction, for a step to be taken
cdef double POOR_RATIO = 0.25  # below this the region shrinks
cdef double GOOD_RATIO = 0.75  # and above this it grows
cdef double REGION_CUT = 0.4  # the radius after a poor step, and after a good one, over its length
cdef double REGION_GROWTH = 3
cdef double RADIUS_SLACK = 1.1  # a step may pass the radius by this factor
cdef double NORM_DECAY = 0.8  # D holds each column's greatest norm, less this decay at each step
cdef double LEAST_DAMPING = 1e-10  # makes a singular JᵀJ definite beyond its rounding
cdef int DAMPINGS = 10  # Newton's iteration for the damping seldom needs more than three
cdef double CONTRACTION = 0.5  # an old Jacobian serves if its step is this much shorter again
cdef double OLD_JACOBIAN_BIAS = 0.3  # scatters, within which its steps lead to a point of its own
# A saddle repels the iteration, which reaches one only if a symmetry keeps it on the way there. So
# the first step is turned aside by the lesser of these shares of its length and of the scatter that
# it should leave. Both are below its usual error.
cdef double NUDGE_OF_STEP = 0.05
cdef double NUDGE_OF_SCATTER = 0.3


cdef class Descent(Linearisation):
    cdef double* greatest_norms  # D
    cdef double* scales  # the same, but zero for a parameter that is held still
    cdef double* factor  # of JᵀJ + damping D², over the others
    cdef double* step
    cdef double damping, radius
    cdef double length  # of the Gauss–Newton step; infinite if there is none
    cdef double predicted  # the fall in χ² from x to `point`
    cdef bint full_step  # whether neither the region nor a bound has cut that move short
    cdef Py_ssize_t moves
    cdef Py_ssize_t age  # of the Jacobian, in moves
    cdef double nudge  # the length by which the first move was turned aside

    def __cinit__(self, Design design):
        cdef Py_ssize_t n = design.n
        self.greatest_norms, self.scales = design.arena.take(n), design.arena.take(n)
        self.factor, self.step = design.arena.take(n * n), design.arena.take(n)

    @cython.final
    cdef void adopt_jacobian(self) noexcept nogil:
        """Shape the region to a new Jacobian, and find the Gauss–Newton step."""
        cdef Py_ssize_t j
        for j in range(self.n):
            self.greatest_norms[j] = (
                max(NORM_DECAY * self.greatest_norms[j], self.norms[j]) if self.moves
                else self.norms[j]
            )
        self.age = 0
        self.free_parameters()
        if not self.moves:
            self.radius = FIRST_SHARE * max(self.extent(self.x), sqrt(self.chi2))

    @cython.final
    cdef void free_parameters(self) noexcept nogil:
        """Hold still only those that a bound stops, and find the others' Gauss–Newton step."""
        cdef Py_ssize_t j
        cdef const double* bounds
        for j in range(self.n):
            bounds = self.design.lower if self.gradient[j] > 0 else self.design.upper
            self.scales[j] = 0 if self.x[j] == bounds[j] else self.greatest_norms[j]
        self.length = self.solve(self.gradient) if self.damp(0) else INFINITY

    @cython.final
    cdef inline bint damp(self, double damping) noexcept nogil:
        self.damping = damping
        return factorise(self.n, self.gram, damping, self.scales, self.factor)

    @cython.final
    cdef double solve(self, const double* gradient) noexcept nogil:
        """step = −(L Lᵀ)⁻¹ gradient. Returns its length."""
        scale(self.n, -1, gradient, self.step)
        cdef double length = solve_forward(self.n, self.factor, self.step)
        solve_backward(self.n, self.factor, self.step)
        return length

    @cython.final
    cdef double extent(self, const double* step) noexcept nogil:
        """‖D step‖."""
        return weighted_norm(self.n, self.greatest_norms, step)

    @cython.final
    cdef bint propose(self) noexcept nogil:
        """Turn the Gauss–Newton step into a `point` within the region and the bounds."""
        cdef Py_ssize_t n = self.n
        if not self.restrain():
            return False
        if not self.moves:
            self.turn_aside()
        self.full_step = not self.damping
        copy(n, self.x, self.point)
        while self.pin_at_bounds():
            self.full_step = False
            if not self.solve_for_the_rest():
                return False
        add(n, self.point, -1, self.x, self.step)
        self.predicted = (
            -2 * short_dot(n, self.gradient, self.step) - quadratic_form(n, self.gram, self.step)
        )
        return True

    @cython.final
    cdef bint restrain(self) noexcept nogil:
        """Damp the step until it is within the region, by Hebden's iteration."""
        cdef Py_ssize_t j
        cdef double extent, damping = LEAST_DAMPING
        cdef double* slope = self.design.vector
        if self.length == INFINITY:
            if not self.damp(damping):
                return False
            self.solve(self.gradient)
        for _ in range(DAMPINGS):
            extent = self.extent(self.step)
            if extent <= RADIUS_SLACK * self.radius:
                return True
            for j in range(self.n):
                slope[j] = self.scales[j] * self.scales[j] * self.step[j] / extent
            damping = (extent / self.radius - 1) / solve_forward(self.n, self.factor, slope) ** 2
            if not self.damp(self.damping + damping):
                break
            self.solve(self.gradient)
        return False

    @cython.final
    cdef void turn_aside(self) noexcept nogil:
        cdef double* aside = self.design.vector
        cdef double fall = fabs(short_dot(self.n, self.gradient, self.step))
        cdef double scatter = sqrt(fabs(self.chi2 - fall) / self.freedom)
        self.nudge = min(NUDGE_OF_STEP * sqrt(fall), NUDGE_OF_SCATTER * scatter)
        scale(self.n, self.nudge, self.design.oblique, aside)
        solve_backward(self.n, self.factor, aside)
        add(self.n, self.step, 1, aside, self.step)

    @cython.final
    cdef bint pin_at_bounds(self) noexcept nogil:
        """Put the free parameters at the step's end, and hold any that meet a bound on the way."""
        cdef Py_ssize_t j
        cdef bint met = False
        for j in range(self.n):
            if self.scales[j]:
                self.point[j] = self.design.clipped(j, self.x[j] + self.step[j])
                if self.point[j] != self.x[j] + self.step[j]:
                    self.scales[j], met = 0, True
        return met

    @cython.final
    cdef bint solve_for_the_rest(self) noexcept nogil:
        """The free parameters' step, given where the others have been pinned."""
        cdef Py_ssize_t j
        cdef double* gradient = self.design.vector
        for j in range(self.n):
            self.step[j] = 0 if self.scales[j] else self.point[j] - self.x[j]
        copy(self.n, self.gradient, gradient)
        add_product(self.n, 1, self.gram, self.step, gradient)
        return self.damp(self.damping) and isfinite(self.solve(gradient))

    @cython.final
    cdef bint try_step(self, const double* values) noexcept nogil:
        """Move to `point` if χ² falls there, and resize the region."""
        cdef double chi2 = self.misfit(values), blur = 2 * sqrt(self.chi2) * self.noise
        cdef double ratio = (self.chi2 - chi2) / self.predicted
        if self.full_step and self.predicted <= blur and chi2 <= self.chi2 + blur:
            ratio = 1  # the step is too short for values to test
        elif ratio > LEAST_RATIO and self.bends_too_much():
            ratio = 0
        if ratio > GOOD_RATIO:
            self.radius = max(self.radius, REGION_GROWTH * self.extent(self.step))
        elif not (ratio >= POOR_RATIO or self.age):
            self.shrink()
        if not ratio > LEAST_RATIO:
            return False
        self.move(values, chi2)
        self.moves, self.age = self.moves + 1, self.age + 1
        return True

    @cython.final
    cdef bint bends_too_much(self) noexcept nogil:
        """Whether the step's second-order term, which the trial shows, is a large part of it."""
        cdef Py_ssize_t n = self.n
        cdef double* bend = self.design.vector
        if self.age or self.length < self.scatter:
            return False
        column_products(self.design.padded, n, self.jacobian, self.design.column, bend)
        add(n, bend, -1, self.gradient, bend)
        add_product(n, -1, self.gram, self.step, bend)
        solve_forward(n, self.factor, bend)
        solve_backward(n, self.factor, bend)
        return self.extent(bend) > MOST_ACCELERATION * self.extent(self.step)

    @cython.final
    cdef void shrink(self) noexcept nogil:
        self.radius = REGION_CUT * min(self.radius, self.extent(self.step))

    @cython.final
    cdef bint reuse_jacobian(self) noexcept nogil:
        """After a move, find the old Jacobian's next step, and say whether it is worth a call."""
        cdef double last = self.length
        if not self.full_step or self.age > self.design.rank:
            return False
        self.update_gradient()
        self.length = self.solve(self.gradient)
        return max(OLD_JACOBIAN_BIAS * self.scatter, self.noise) < self.length < CONTRACTION * last
