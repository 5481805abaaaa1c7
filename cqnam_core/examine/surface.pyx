"""The view of a constrained problem. Its first-order probes are of the Lagrangian."""


cdef class SurfaceView(ProbedView):
    """The free coordinates are those of a chart on the surface of the active constraints.

    Two Python functions do the work on matrices, and may move the iterate. `examine()` returns the
    fields of a `Finding`, and `restore()` those of a `Restoration`.
    """

    cdef Constrained constrained
    cdef Lagrangian lagrangian
    cdef object examine, restoration, found_split, found_direction
    cdef double earlier_violation
    cdef bint met_least_violation  # in any restoration of the run

    def __init__(self, Constrained method, examine, restore):
        ProbedView.__init__(self, method)
        self.constrained, self.lagrangian = method, method.lagrangian
        if method.goal.examines:
            self.fallback = PenaltyStandIns(method)
        self.point, self.examine, self.restoration = &method.lagrangian.point, examine, restore

    def split(self):
        return self.found_split

    def direction(self):
        return self.found_direction

    cdef void mark(self) noexcept nogil:
        self.earlier_value, self.earlier_violation = self.point.f, self.lagrangian.maxcv

    cdef bint has_gained(self) noexcept nogil:
        """Whether f has clearly fallen; or the violation, by a little if it still matters."""
        cdef double f = self.earlier_value, violation = self.earlier_violation
        if self.point.f < f - 100 * self.lagrangian.tolerance(f):
            return True
        return self.lagrangian.maxcv < violation * (
            1e-3 * (violation > 1e-10) if self.feasibility() == FEASIBLE else 0.9
        )

    cdef Feasibility feasibility(self) noexcept nogil:
        return self.constrained.feasibility()

    cdef bint seems_infeasible(self) noexcept nogil:
        return self.met_least_violation and self.constrained.program.best_violation > 0

    cdef double fall_rate(self, bint runaway) noexcept nogil:
        return self.lagrangian.slope if runaway or not self.lagrangian.holds_clearly() else 0

    cdef double cancelling_terms(self) noexcept nogil:
        return self.lagrangian.slope * self.lagrangian.cancellation if self.lagrangian.slope else 0

    cdef void restore(self, Evidence* evidence) noexcept nogil:
        with gil:
            try:
                evidence.lower, evidence.least_violation = self.restoration()
            except Halted:
                pass
            except BaseException as error:
                self.objective.meter.fail(error)
        evidence.restored = answer_of(evidence.lower)
        evidence.least_violation &= self.feasibility() == VIOLATED
        self.met_least_violation |= evidence.least_violation

    cdef void measure_curvature(self, Evidence* evidence) noexcept nogil:
        """The chart rests on the derivatives, and cannot refine them on its way. So the descent
        first goes on with the best differences, and a stall far from balance has them checked."""
        cdef bint stationary = False, kinked = False
        if not evidence.given and self.method.sharpen(False):
            evidence.sharpened = YES
            return
        evidence.curvature = UNMEASURABLE
        self.constrained.assess(False)
        if self.lagrangian.is_unbalanced():
            self.check_derivatives(evidence)
            if evidence.derivatives_agree == NO:
                return
        self.method.sharpen(True)
        self.constrained.assess(False)
        with gil:
            try:
                (
                    self.found_split, stationary, evidence.lower, evidence.saddle, evidence.trend,
                    self.found_direction, kinked,
                ) = self.examine(evidence.reports_saddle)
                if self.found_split is not None:
                    evidence.curvature = SEMIDEFINITE if self.found_split[1].size else DEFINITE
            except Halted:
                pass
            except BaseException as error:
                self.objective.meter.fail(error)
        self.constrained.assess(False)
        if kinked:
            evidence.roughness, evidence.lower = KINK, False
        elif stationary:  # the run in the chart has asked all the rest
            evidence.stationary = answer_of(self.lagrangian.is_consistent())
            evidence.scales_hold = evidence.smooth = YES
            evidence.roughness = evidence.roughness or SMOOTH
            if not self.constrained.program.is_derived():
                evidence.derivatives_agree = YES
        elif not evidence.lower and self.feasibility() == FEASIBLE:
            self.test_slope(evidence)

    cdef void check_scales(self, Evidence* evidence) noexcept nogil:
        self.constrained.assess(False)
        if self.lagrangian.balanced or not self.constrained.driver.smooth:
            evidence.scales_hold = YES  # no test that follows depends on them
        else:
            ProbedView.check_scales(self, evidence)

    cdef void check_derivatives(self, Evidence* evidence) noexcept nogil:
        """A row shows in the Lagrangian only by its multiplier, so discarded ones are tried too."""
        self.constrained.assess(False)
        if not self.constrained.driver.smooth:
            evidence.derivatives_agree = YES  # its kinks would pass for errors
            return
        ProbedView.check_derivatives(self, evidence)
        if evidence.derivatives_agree == YES and self.lagrangian.is_unbalanced() and (
            self.lagrangian.reinstate_multipliers()
        ):
            ProbedView.check_derivatives(self, evidence)
            self.constrained.assess(False)

    cdef void test_slope(self, Evidence* evidence) noexcept nogil:
        if not self.constrained.driver.smooth:  # its own test allows for kinks
            evidence.stationary, evidence.smooth = answer_of(self.constrained.driver.passed), YES
        elif not self.lagrangian.is_consistent():
            evidence.stationary = NO
        elif self.lagrangian.balanced:
            evidence.stationary = evidence.smooth = YES
        else:
            ProbedView.test_slope(self, evidence)

    cdef void probe_roughness(self, Evidence* evidence) noexcept nogil:
        """A row's kink shows only by its multiplier, which may have been discarded."""
        if self.lagrangian.holds_clearly() and not (self.lagrangian.derived or evidence.fell_back):
            evidence.roughness = SMOOTH  # or a kink that only the run in the chart could find
            return
        self.lagrangian.reinstate_multipliers()
        ProbedView.probe_roughness(self, evidence)
        self.constrained.assess(False)
