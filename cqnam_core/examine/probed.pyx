"""The first-order answers, which all three views give in the same way."""


cdef class ProbedView(View):
    cdef FirstOrderTests tests

    def __init__(self, Method method):
        View.__init__(self, method)
        self.tests = FirstOrderTests(self.objective, method.goal)

    cdef double* lengths(self) noexcept nogil:
        return self.method.scales.at(self.point.x)

    cdef void check_scales(self, Evidence* evidence) noexcept nogil:
        evidence.scales_hold = answer_of(not (
            self.tests.is_too_steep(self.point, self.lengths(), self.method.monitor.first_value)
            and self.method.scales.narrow(self.point.x)
        ))

    cdef void check_derivatives(self, Evidence* evidence) noexcept nogil:
        evidence.derivatives_agree = answer_of(
            not self.tests.gradient_is_wrong(self.point, self.lengths(), evidence)
        )

    cdef void test_slope(self, Evidence* evidence) noexcept nogil:
        cdef const double* lengths = self.lengths()
        evidence.stationary = answer_of(self.tests.is_stationary(self.point, lengths, evidence))
        if evidence.stationary == YES and self.tests.is_rough(self.point, lengths):
            evidence.smooth = NO

    cdef void seek_kink(self, Evidence* evidence) noexcept nogil:
        evidence.smooth = answer_of(not self.tests.slopes_at_a_kink(self.point, self.lengths()))
