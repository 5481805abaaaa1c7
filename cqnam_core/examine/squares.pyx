"""The view of a sum of squares, whose Jacobian gives most of the curvature for nothing."""


cdef class SquaresView(BoxView):
    """The free coordinates are those in which the Jacobian's columns are orthonormal.

    Where there are none, as at a degenerate minimum, it is the view of any other function.
    `model` is the method's own, or None if that holds no factorisation.
    """

    cdef RegularFit regular_fit  # or None
    cdef bint regular  # whether that has settled the last point examined

    def __init__(self, Method method, SingularValues model=None, bint thrifty=False):
        ProbedView.__init__(self, method)  # most fits need no general finish, so it is made late
        self.start_x = method.arena.take(method.n)
        self.fallback = StandIns(method, for_noise=False)  # residuals tell more than their sum
        if model is not None:
            self.regular_fit = RegularFit(model, thrifty)

    def split(self):
        if self.regular:
            return self.regular_fit.rank, np.empty((self.objective.n, 0)), None, 0
        return BoxView.split(self)

    def normal_inverse(self):
        """(JᵀJ)⁻¹, if the run has left a factor of it that holds at its end; otherwise None."""
        if self.regular and self.regular_fit.kept_jacobian:
            return self.regular_fit.normal_inverse()

    cdef Py_ssize_t rank(self) noexcept nogil:
        return self.regular_fit.rank if self.regular else BoxView.rank(self)

    cdef void mark(self) noexcept nogil:
        self.regular = False
        BoxView.mark(self)

    cdef void measure_curvature(self, Evidence* evidence) noexcept nogil:
        if self.regular_fit is not None:
            copy_point(self.objective.n, self.point, &self.method.trial)
            self.regular = self.regular_fit.run(&self.method.trial)
            self.take_trial()
            if self.regular:  # the residuals have followed the Jacobian over every probe
                evidence.curvature, evidence.stationary, evidence.smooth = DEFINITE, YES, YES
                evidence.roughness = evidence.roughness or SMOOTH
                evidence.scales_hold = evidence.derivatives_agree = YES
                return
            if not evidence.retries:  # the descent has left early, for that finish alone
                evidence.curvature = UNMEASURABLE
                self.method.sharpen(True)  # so that one more descent is enough
                return
        if self.finish is None:
            with gil:
                try:
                    self.prepare_finish()
                except BaseException as error:
                    self.objective.meter.fail(error)
                    return
        BoxView.measure_curvature(self, evidence)
