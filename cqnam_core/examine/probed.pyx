"""The first-order answers, which all three views give in the same way."""


cdef class ProbedView(View):
    cdef FirstOrderTests tests

    def __init__(self, Method method):
        View.__init__(self, method)
        self.tests = FirstOrderTests(self.objective, method.goal)

    cdef double* lengths(self) noexcept nogil:
        return self.method.scales.at(self.point.x)

    cdef double cancelling_terms(self) noexcept nogil:
        """The size, over the scales, of any terms that are known to cancel in the objective."""
        return 0

    cdef void check_scales(self, Evidence* evidence) noexcept nogil:
        evidence.scales_hold = answer_of(self.method.has_own_test or not (
            self.tests.is_too_steep(self.point, self.lengths(), self.method.monitor.first_value)
            and self.method.scales.narrow(self.point.x)
        ))

    cdef void check_derivatives(self, Evidence* evidence) noexcept nogil:
        evidence.derivatives_agree = answer_of(
            self.method.has_own_test
            or not self.tests.gradient_is_wrong(self.point, self.lengths(), evidence)
        )

    cdef void test_slope(self, Evidence* evidence) noexcept nogil:
        if self.method.has_own_test:
            evidence.stationary, evidence.smooth = answer_of(self.method.passed), YES
            return
        cdef const double* lengths = self.lengths()
        evidence.stationary = answer_of(self.tests.is_stationary(self.point, lengths, evidence))
        if evidence.stationary == YES and self.tests.is_rough(self.point, lengths):
            evidence.smooth = NO

    cdef void seek_kink(self, Evidence* evidence) noexcept nogil:
        evidence.smooth = answer_of(not self.tests.slopes_at_a_kink(self.point, self.lengths()))

    cdef void probe_roughness(self, Evidence* evidence) noexcept nogil:
        cdef Py_ssize_t i
        cdef double* lengths = self.lengths()
        for i in range(self.objective.n if self.fallback.used else 0):
            lengths[i] = max(lengths[i], fabs(self.point.x[i]))  # a kink may have held it still
        evidence.roughness = probe_roughness(
            self.tests, self.point, lengths, self.method.monitor.first_value,
            self.cancelling_terms(), self.fallback.serves(NOISE), self.fallback.used,
        )
        if evidence.roughness == SMOOTH and evidence.smooth == UNKNOWN:
            evidence.smooth = YES
