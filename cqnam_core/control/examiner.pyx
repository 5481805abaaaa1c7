"""Gathering the evidence: first what costs nothing, then what the judge asks for."""

# The change of f over the variables' scales, to first order, as a share of the run's whole drop.
# A far start makes any slope gentle, so it must also not be steep beside f, unless f tends to zero.
cdef double STEEP = 1e-3
cdef double GENTLE = 1e-6
cdef double FAR_OUT = 1e9  # times the size of the start; so far out, rounding can hide a slope


@cython.final
cdef class Examiner:
    def __cinit__(self, View view not None):
        self.view, self.method = view, view.method

    cdef void begin(self) noexcept nogil:
        """Begin on the point where a descent has ended."""
        cdef Evidence* evidence = &self.evidence
        memset(evidence, 0, sizeof(Evidence))
        evidence.fell_back = self.view.fallback.ground != SMOOTH
        evidence.seeks_root = self.view.seeks_root
        evidence.paused = self.method.stall.pause != NO_PAUSE
        evidence.passed = evidence.fell_back and self.view.fallback.passed
        if self.view.fallback.ground == NOISE:  # which no tiny move could see through
            evidence.roughness, evidence.sharpened = NOISE, NO
            evidence.scales_hold = evidence.derivatives_agree = evidence.smooth = YES
            evidence.stationary = YES if evidence.passed else UNKNOWN
        self.read_point()
        if self.method.goal.examines or self.method.goal.forgoes_probes:
            self.read_slope()
        self.read_trend()

    cdef void answer(self, Question question) noexcept nogil:
        """Spend calls on one question.

        Probes that a limit has cut short prove nothing, and take back nothing that was shown.
        """
        cdef Evidence* evidence = &self.evidence
        cdef Evidence before = self.evidence
        self.view.objective.meter.probing = True
        if question == SHARPENING:
            evidence.sharpened = answer_of(self.method.sharpen(False))
            evidence.paused = evidence.sharpened == YES and self.method.stall.pause_to_sharpen()
        elif question == RESTORATION:
            self.view.restore(evidence)
        elif question == CURVATURE:
            self.view.measure_curvature(evidence)
        elif question == SCALING:
            self.view.check_scales(evidence)
        elif question == DERIVATIVES:
            self.view.check_derivatives(evidence)
        elif question == SLOPE:
            self.view.test_slope(evidence)
        elif question == JUMP:
            self.view.seek_kink(evidence)
        elif question == ROUGHNESS:
            self.view.probe_roughness(evidence)
        elif question == ROOT:
            self.view.test_root(evidence)
        elif question == SEARCH:
            self.view.search(evidence)
        elif question == ESCAPE:
            evidence.lower = self.method.escape()
            evidence.escaped = answer_of(evidence.lower)
        self.view.objective.meter.probing = False
        if self.view.objective.halted():
            before.lower = evidence.lower or self.has_seen_lower()
            self.evidence = before
        else:
            self.read_point()
        self.read_trend()

    cdef bint has_seen_lower(self) noexcept nogil:
        """Whether some probe had a value clearly below the iterate's."""
        cdef double f = self.view.point.f
        return self.view.objective.least_value() < f - self.view.objective.tolerance(f) - (
            GENTLE * fabs(self.method.monitor.first_value - f)
        )

    cdef void read_point(self) noexcept nogil:
        cdef Evidence* evidence = &self.evidence
        evidence.within_tolerance = self.method.within_tolerance()
        evidence.coarse = self.method.is_coarse() and not evidence.fell_back
        evidence.feasibility = self.view.feasibility()
        evidence.infeasible = self.view.seems_infeasible()
        evidence.gained = self.view.has_gained()
        evidence.has_fallback = self.view.fallback.serves(evidence.roughness) and not (
            evidence.gained and evidence.roughness == self.view.fallback.ground
        )

    cdef void read_slope(self) noexcept nogil:
        """Differences count as steep too if the values have few digits, or if all were zero."""
        cdef Py_ssize_t i
        cdef const Point* point = self.view.point
        if self.view.objective.halted() or self.evidence.within_tolerance:
            return
        cdef const double* lengths = self.method.scales.at(point.x)
        cdef double slope = 0, drop = fabs(self.method.monitor.first_value - point.f)
        for i in range(self.method.n):
            slope += fabs(self.view.objective.free_slope(point, i)) * lengths[i]
        self.evidence.steep = slope > STEEP * drop or (
            self.view.objective.derived and (self.view.objective.accuracy > 0 or not drop)
        )
        self.evidence.settled = not (self.evidence.fell_back or self.evidence.paused) and (
            slope < GENTLE * drop
            and (slope < STEEP * fabs(point.f) or fabs(point.f) < GENTLE * GENTLE * drop)
        )

    cdef void read_trend(self) noexcept nogil:
        cdef Evidence* evidence = &self.evidence
        cdef const Point* point = self.view.point
        evidence.halt = self.view.objective.meter.reason
        evidence.minus_infinity = self.view.objective.meter.saw_minus_infinity
        evidence.changed = point.f != self.method.monitor.first_value
        evidence.fell_lately = self.method.monitor.is_falling(
            point, self.method.monitor.earlier_value - point.f
        )
        evidence.rose = point.f > self.method.monitor.first_value
        evidence.far = evidence.feasibility != VIOLATED and (
            self.method.monitor.is_far(point, FAR_OUT)
        )
        evidence.falling = (evidence.far or evidence.halt == DIVERGED) and (
            self.method.monitor.is_falling(point, self.view.fall_rate(evidence.halt == DIVERGED))
        )
