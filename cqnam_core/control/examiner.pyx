"""Gathering the evidence: first what costs nothing, then what the judge asks for."""

cdef double FAR_OUT = 1e9  # times the size of the start; so far out, rounding can hide a slope


@cython.final
cdef class Examiner:
    def __cinit__(self, View view not None):
        self.view, self.method = view, view.method

    cdef void begin(self) noexcept nogil:
        """Begin on the point where a descent has ended."""
        memset(&self.evidence, 0, sizeof(Evidence))
        self.read_point()
        self.read_trend()

    cdef void answer(self, Question question) noexcept nogil:
        """Spend calls on one question.

        Probes that a limit has cut short prove nothing, and take back nothing that was shown.
        """
        cdef Evidence* evidence = &self.evidence
        cdef Evidence before = self.evidence
        if question == SHARPENING:
            evidence.sharpened = answer_of(self.method.sharpen(False))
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
        elif question == KINK:
            self.view.seek_kink(evidence)
        elif question == ESCAPE:
            evidence.lower = self.method.escape()
            evidence.escaped = answer_of(evidence.lower)
        if self.view.objective.halted():
            before.lower = evidence.lower
            self.evidence = before
        else:
            self.read_point()
        self.read_trend()

    cdef void read_point(self) noexcept nogil:
        cdef Evidence* evidence = &self.evidence
        evidence.within_tolerance = self.method.within_tolerance()
        evidence.coarse = self.method.is_coarse()
        evidence.feasibility = self.view.feasibility()
        evidence.infeasible = self.view.seems_infeasible()
        evidence.gained = self.view.has_gained()

    cdef void read_trend(self) noexcept nogil:
        cdef Evidence* evidence = &self.evidence
        cdef const Point* point = self.view.point
        evidence.halt = self.view.objective.meter.reason
        evidence.minus_infinity = self.view.objective.meter.saw_minus_infinity
        evidence.rose = point.f > self.method.monitor.first_value
        evidence.far = evidence.feasibility != VIOLATED and (
            self.method.monitor.is_far(point, FAR_OUT)
        )
        evidence.falling = (evidence.far or evidence.halt == DIVERGED) and (
            self.method.monitor.is_falling(point, self.view.fall_rate(evidence.halt == DIVERGED))
        )
