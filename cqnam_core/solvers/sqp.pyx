"""Sequential quadratic programming (Han, 1977; Powell, 1978), with a search on the ℓ₁ merit."""

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, NAN, fabs, isfinite, sqrt

from cqnam_core.linalg.arrays cimport data, new_vector
from cqnam_core.linalg.vector cimport (
    add, all_finite, axpy, clamp, copy, dot, equal, fill, max_abs, multiply, norm,
)
from cqnam_core.objective.constraints cimport excess
from cqnam_core.objective.program cimport Program

from cqnam_core.objective.program import Halted
import os
def P(name, value):
    return float(os.environ.get(name, value))

cdef double FIRST_RADIUS = P("R0", 2)  # of the box, in each variable's unit or size
cdef double FIRST_LENGTH = P("L0", 1)  # of a first step along the gradient, in the units
cdef double GROWTH = P("GROWTH", 4)  # of the radius, over a step that was taken
cdef double DECREASE = 1e-4  # Armijo's constant
cdef int TRIALS = 25
cdef double PENALTY_MARGIN = P("PM", 1.5)  # of a row's penalty over its multiplier
cdef double VIOLATION_GROWTH = P("VG", 100)  # the most over the first weighted violation, or over 1
# This many relaxed steps in a row that mend less than this share of the violation are the last.
cdef int RELAXED_STEPS = 10
cdef double RELAXED_PROGRESS = 0.1


cdef class Sqp(Driver):
    """`hessian(x, v)` gives the Lagrangian's, or None. Without it a damped BFGS model stands in."""

    def __init__(self, Program program, hessian=None):
        cdef Py_ssize_t n = program.n, m = program.m
        Driver.__init__(self, program)
        self.model, self.bfgs, self.hessian = SqpModel(program), DampedBFGS(n), hessian
        if hessian is not None:
            self.model.hold_hessian()
        self.arena = Arena()
        self.memory, self.penalties = self.arena.take(m), self.arena.take(m)
        self.correction, self.x, self.y = self.arena.take(n), self.arena.take(n), self.arena.take(n)

    cdef void restart(self) noexcept nogil:
        self.model.radius, self.model.shift, self.relaxed_steps = FIRST_RADIUS, 0, 0
        self.model.qp.forget()
        fill(self.program.m, 0, self.memory)
        self.ceiling = VIOLATION_GROWTH * max(self.program.weighted_violation(self.program.c), 1)
        multiply(self.program.n, self.program.point.g, self.program.units, self.y)
        self.bfgs.reset(norm(self.program.n, self.y) / FIRST_LENGTH or 1 / self.program.factor)
        self.prepare()
        if self.hessian is not None:  # which needed the first multipliers
            self.bfgs.informed = True
            self.prepare()

    cdef void resume(self) noexcept nogil:
        self.model.radius = max(self.model.radius, FIRST_RADIUS)
        self.prepare()

    cdef bint step(self) noexcept nogil:
        if not self.ready or self.is_stuck() or self.model.is_at_precision():
            return False
        cdef double t = self.search(self.choose_penalties())
        if not t:
            return False
        if t < 1:
            self.model.radius = clamp(GROWTH * t * self.model.length(), 1e-4, self.model.radius)
        else:
            self.model.radius = max(self.model.radius, GROWTH * self.model.length())
        self.program.accept()
        self.learn()
        self.prepare()
        return True

    cdef void prepare(self) noexcept nogil:
        """Solve the model at the iterate, for the next step and for the multipliers."""
        cdef Py_ssize_t i, n = self.program.n
        cdef double size = 0
        self.ready = self.hessian is not None and self.bfgs.informed and self.solve_with_hessian()
        for _ in range(0 if self.ready else 2):
            self.model.linearise()
            for i in range(n):
                size += self.bfgs.matrix[i * (n + 1)] / n
            self.ready = self.model.qp.factor(self.bfgs.matrix, 0) and self.model.solve(size)
            if self.ready:
                break
            self.model.qp.forget()
            self.bfgs.reset(norm(n, self.model.qp.g) / self.model.radius or 1 / self.program.factor)
            size = 0
        for i in range(self.program.m if self.ready else 0):
            self.program.v[i] = self.model.multiplier(i)

    cdef bint solve_with_hessian(self) noexcept nogil:
        cdef Py_ssize_t i, j, n = self.program.n
        cdef const double* units = self.program.units
        cdef double* entries = self.model.hessian
        with gil:
            try:
                matrix = self.hessian(
                    new_vector(n, self.program.point.x), new_vector(self.program.m, self.program.v)
                )
                if matrix is None:
                    return False
                copy(n * n, data(matrix, n * n), self.model.hessian)
            except Halted:
                return False
            except BaseException as error:
                self.program.meter.fail(error)
                return False
        for j in range(n):
            for i in range(n):
                entries[i + j * n] *= units[i] * units[j]
        for i in range(2):
            self.model.linearise()
            if self.model.convexify(not i) and self.model.solve(max_abs(n * n, self.model.hessian)):
                if i or self.is_downhill():
                    return True
        return False

    cdef bint is_downhill(self) noexcept nogil:
        """Whether the step lowers f or the violation, to first order."""
        cdef Py_ssize_t i
        multiply(self.program.n, self.program.point.g, self.program.units, self.y)
        cdef double slope = dot(self.program.n, self.y, self.model.qp.d)
        for i in range(self.program.m):
            slope -= 10 * fabs(self.model.multiplier(i)) * excess(
                self.program.c[i], self.program.low[i], self.program.high[i]
            )
        return slope <= self.program.objective.tolerance(self.program.point.f)

    cdef bint is_stuck(self) noexcept nogil:
        """Whether relaxed steps have long failed to mend the rows."""
        cdef double violation = self.program.weighted_violation(self.program.c)
        if not self.model.relaxed or not self.relaxed_steps or (
            violation < (1 - RELAXED_PROGRESS) * self.relaxed_from
        ):
            self.relaxed_steps, self.relaxed_from = 0, violation
        self.relaxed_steps += self.model.relaxed
        return self.relaxed_steps > RELAXED_STEPS

    cdef double choose_penalties(self) noexcept nogil:
        """Weigh each row so that the step is one of descent, and return the merit's slope."""
        cdef Py_ssize_t i
        cdef double least, gain, gains = 0, weighted = 0
        multiply(self.program.n, self.program.point.g, self.program.units, self.y)
        cdef double slope = dot(self.program.n, self.y, self.model.qp.d), rise = max(slope, 0)
        for i in range(self.program.m):
            least = PENALTY_MARGIN * fabs(self.program.v[i])
            self.memory[i] = max(least, (least + self.memory[i]) / 2 if not least else min(
                (least + self.memory[i]) / 2, 10 * sqrt(least * self.memory[i])
            ))
            self.penalties[i] = self.memory[i]
            gain = excess(self.program.c[i], self.program.low[i], self.program.high[i]) - excess(
                self.model.predicted(i), self.program.low[i], self.program.high[i]
            )
            gains, weighted = gains + self.memory[i] * gain, weighted + self.program.weights[i] * gain
        if weighted > 0 and gains <= 1.1 * rise:
            least = (2 * rise - gains) / weighted or 1 / self.program.factor
            axpy(self.program.m, least, self.program.weights, self.penalties)
            gains += least * weighted
        return slope - gains

    cdef double penalty(self, const double* c) noexcept nogil:
        cdef Py_ssize_t i
        cdef double total = 0
        for i in range(self.program.m):
            total += self.penalties[i] * excess(c[i], self.program.low[i], self.program.high[i])
        return total

    cdef double merit_error(self) noexcept nogil:
        """The change in the merit that rounding and noise can cause."""
        cdef Py_ssize_t j
        cdef double error = self.program.objective.tolerance(self.program.point.f)
        for j in range(self.program.n):
            error += DBL_EPSILON * fabs(self.program.point.g[j] * self.program.point.x[j])
        return error + 4 * dot(self.program.m, self.penalties, self.program.errors)

    cdef double search(self, double slope) noexcept nogil:
        """Backtrack until the merit falls. Returns the step's length, or 0.

        Where the rows' curvature spoils the full step, the path bends by a second-order correction
        (Mayne and Polak, 1982). If their values show that in advance, f is not called for it.
        """
        cdef double t = 1, change, start = self.penalty(self.program.c), error = self.merit_error()
        cdef double linear = dot(self.program.n, self.y, self.model.qp.d)
        cdef bint bent = False, may_bend = True
        if not slope <= error:
            return 0
        for _ in range(TRIALS):
            self.model.place(t, self.correction if bent else NULL, self.x)
            if equal(self.program.n, self.x, self.program.point.x) or self.program.objective.halted():
                return 0
            change = NAN
            if self.program.sample_constraints(self.x):
                change = self.penalty(self.program.trial_c) - start
                may_bend = may_bend and self.model.correct(self.program.trial_c, self.correction)
                if may_bend and (linear + change > 0.5 * slope + error or not self.program.is_allowed()):
                    bent, may_bend = True, False
                    continue
                if self.program.weighted_violation(self.program.trial_c) <= self.ceiling and (
                    self.program.sample_objective()
                ):
                    change += self.program.trial.f - self.program.point.f
                else:
                    change = NAN
            if change <= DECREASE * t * slope + error:
                if self.program.differentiate():
                    return t
                change = NAN
            may_bend = False
            t *= clamp(-slope * t / (2 * (change - slope * t)), 0.1, 0.5) if isfinite(change) else 0.3
        return 0

    cdef void learn(self) noexcept nogil:
        """Update the BFGS model by the step from the trial point, which is the last iterate."""
        cdef Py_ssize_t j, n = self.program.n
        self.program.jacobian.apply_transpose(self.program.v, self.y)
        self.program.trial_jacobian.apply_transpose(self.program.v, self.x)
        for j in range(n):
            self.y[j] = self.program.units[j] * (
                self.y[j] - self.x[j] + (self.program.point.g[j] - self.program.trial.g[j])
            )
            self.x[j] = (self.program.point.x[j] - self.program.trial.x[j]) / self.program.units[j]
        self.bfgs.learn(self.x, self.y)
