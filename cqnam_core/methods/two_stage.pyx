"""The plan of the default methods: descend until the steps stall, then examine and finish."""

from libc.float cimport DBL_EPSILON
from libc.math cimport fabs, isnan

from cqnam_core cimport (
    BAD_GRADIENT, CONVERGED, DEGENERATE_MINIMUM, DIVERGED, MINIMUM, PRECISION, STATIONARY,
    UNBOUNDED,
)
from cqnam_core.examine cimport LOWER, SKIPPED, SOLVED, UNCENTRED, UNSETTLED
from cqnam_core.linalg cimport copy_point, equal, max_abs, norm

cdef double HANDOVER = 1e-7  # steps below this share of the scales leave the rest to stage two
cdef double THOROUGH = 1e-12  # the same, after stage two has failed to settle the matter
cdef int ROUNDS = 100  # of the two stages; each but the first few must have lowered f

# Stage two may make this many calls for each of stage one's, or use the floor if that is more.
cdef long long BUDGET_RATIO = 4
cdef long long FLOOR_GRADIENTS = 3000
cdef long long FLOOR_CALLS = 100_000  # keeps the floor in bounds when gradients are differences

cdef double TINY = 1e-6  # of the largest variable, or of 1: a start so small may stand for zero
cdef double FAR_OUT = 1e-21  # of the monitor's horizon: 1e9 times the size of the start
cdef double FAR_DOWN = 1e6  # times the size of the first value


cdef class TwoStage(Solver):
    """A method whose own steps are stage one, if its constructor calls `add_finish`."""

    cdef void add_finish(self) except *:
        self.finish = Finish(self.objective, self.inspector)

    def findings(self):
        return {"split": self.finish.findings()} if self.examined else {}

    cdef void solve(self, const double* x0) noexcept nogil:
        self.finish_calls, self.examined = 0, False
        Solver.solve(self, x0)

    cdef void iterate(self) noexcept nogil:
        cdef Outcome outcome = LOWER
        cdef bint thorough = False
        for _ in range(0 if self.finish is None else ROUNDS):
            self.stage_one(thorough)
            if self.ended():
                return
            outcome = self.stage_two()
            if self.ended():
                return
            if outcome == SOLVED and widen_unfelt(self):
                continue
            if outcome == SOLVED and self.finish.split.flat and (
                self.inspector.slopes_at_a_kink(&self.point, self.progress.lengths)
            ):
                outcome = SKIPPED  # it has taken the jump for noise, and so found f flat
            if outcome == SOLVED:
                if self.inspector.gradient_is_wrong(&self.point, self.progress.lengths):
                    self.reason = BAD_GRADIENT
                else:
                    self.declare()
                return
            if outcome == SKIPPED or outcome == UNCENTRED or (outcome == UNSETTLED and thorough):
                break
            thorough |= outcome == UNSETTLED

        if not (outcome == UNSETTLED and self.judge()):
            self.persevere()
        if self.verdict == STATIONARY and (outcome == UNSETTLED or outcome == UNCENTRED):
            self.declare()

    cdef void stage_one(self, bint thorough) noexcept nogil:
        """Descend until the steps stall, with central differences if forward ones came first."""
        cdef double tolerance = THOROUGH if thorough else HANDOVER
        if not isnan(self.monitor.gtol):
            tolerance, thorough = DBL_EPSILON, True
        self.progress.expect(tolerance, 0, thorough)
        self.descend()
        if self.objective.resolution and self.sharpen():
            self.descend()

    cdef Outcome stage_two(self) noexcept nogil:
        """Examine the point. Whatever move the finish makes counts as one iteration."""
        cdef long long before = self.objective.calls()
        cdef double* lengths = self.progress.scales(self.point.x)
        self.objective.sharpen(&self.point, lengths, True)
        cdef long long cost = self.objective.gradient_cost, allowance = max(
            BUDGET_RATIO * (before - self.finish_calls), min(FLOOR_GRADIENTS * cost, FLOOR_CALLS)
        )
        copy_point(self.n, &self.point, &self.trial)
        cdef Outcome outcome = self.finish.run(
            &self.trial, lengths, self.progress.extent, (allowance - self.finish_calls) // cost,
            &self.random,
        )
        self.finish_calls += self.objective.calls() - before
        self.learn_from_finish(outcome)
        if not equal(self.n, self.trial.x, self.point.x) and self.monitor.may_iterate():
            self.advance()
        return outcome

    cdef void learn_from_finish(self, Outcome outcome) noexcept nogil:
        """Prepare stage one to go on from the finish's point, which is in `trial`."""
        if outcome == LOWER:
            self.restart(NULL)

    cdef void declare(self) noexcept nogil:
        """End the run at a minimum that the finish has examined.

        Far out along a level direction, with f far down, it is rounding that has hidden the slope.
        """
        if self.finish.level and norm(self.n, self.point.x) > FAR_OUT * self.monitor.horizon and (
            self.point.f < -FAR_DOWN * fabs(self.monitor.first_value)
        ):
            self.reason, self.verdict = DIVERGED, UNBOUNDED
            return
        self.reason = CONVERGED if isnan(self.monitor.gtol) else PRECISION
        self.verdict = DEGENERATE_MINIMUM if self.finish.split.flat else MINIMUM
        self.examined = True


cdef bint widen_unfelt(TwoStage solver) noexcept nogil:
    """Give the others' scale to each tiny variable along which f seemed level. Say if any was."""
    cdef Py_ssize_t i, j, k, flat = solver.finish.split.flat
    cdef double* extent = solver.progress.extent
    cdef double share, usual = min(max_abs(solver.n, solver.point.x), 1)
    cdef bint widened = False
    usual = usual if usual > TINY else 1
    for j in range(solver.finish.frame.n if solver.finish.level else 0):
        i, share = solver.finish.frame.index[j], 0
        for k in range(max(flat - solver.finish.level, 0), flat):
            share += solver.finish.split.column(k)[j] ** 2
        if share > 0.99 and 0 < max(extent[i], fabs(solver.point.x[i])) < TINY * usual:
            extent[i], widened = usual, True
    return widened
