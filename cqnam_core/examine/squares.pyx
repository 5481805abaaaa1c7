"""The view of a sum of squares, whose Jacobian gives most of the curvature for nothing."""


cdef void record_regular(Evidence* evidence) noexcept nogil:
    evidence.curvature, evidence.stationary, evidence.smooth = DEFINITE, YES, YES
    evidence.roughness = evidence.roughness or SMOOTH
    evidence.scales_hold = evidence.derivatives_agree = YES


cdef class SquaresView(BoxView):
    """The free coordinates are those in which the Jacobian's columns are orthonormal.

    Where there are none, as at a degenerate minimum, it is the view of any other function.
    `model` is the method's own, or None if that holds no factorisation.
    """

    cdef SumOfSquares squares
    cdef SingularValues model
    cdef RegularFit regular_fit  # or None
    cdef NoisyFit noisy_fit  # None until it is needed
    cdef bint regular, noisy  # whether one of those has settled the last point examined

    def __init__(self, Method method, SingularValues model=None, bint thrifty=False):
        ProbedView.__init__(self, method)  # most fits need no general finish, so it is made late
        self.start_x = method.arena.take(method.n)
        self.fallback = StandIns(method, for_noise=False)  # residuals tell more than their sum
        self.squares, self.model = method.objective, model
        if model is not None:
            self.regular_fit = RegularFit(model, thrifty)

    def split(self):
        if self.regular:
            return self.regular_fit.rank, np.empty((self.objective.n, 0)), None, 0
        return self.noisy_fit.split() if self.noisy else BoxView.split(self)

    def normal_inverse(self):
        """(JᵀJ)⁻¹, if the run has left a factor of it that holds at its end; otherwise None."""
        if self.regular and self.regular_fit.kept_jacobian:
            return self.regular_fit.normal_inverse()

    def singular_floor(self):
        """After a run on residuals with few digits, the variables' units and the floor under the
        singular values that count in those. Otherwise None.
        """
        cdef bint is_settled = self.noisy or self.regular
        if not (is_settled or self.model is None or self.method.goal.forgoes_probes):
            if self.is_suspect():
                self.squares.measure_model_error(self.point)
            self.noisy = (
                self.squares.has_few_digits() and self.prepare_noisy_fit()
                and self.noisy_fit.find_rank(self.point)
            )
            self.objective.meter.reraise()
        if self.noisy:
            units = [self.squares.model_error.unit(j) for j in range(self.squares.n)]
            return np.array(units), self.noisy_fit.floor

    cdef Py_ssize_t rank(self) noexcept nogil:
        if self.regular:
            return self.regular_fit.rank
        return self.noisy_fit.rank if self.noisy else BoxView.rank(self)

    cdef void mark(self) noexcept nogil:
        self.regular = self.noisy = False
        BoxView.mark(self)

    cdef void probe_roughness(self, Evidence* evidence) noexcept nogil:
        """A simulator's jumps are noise, and no walls."""
        if self.model is not None and self.finds_model_error(evidence):
            return
        if self.squares.has_few_digits():
            evidence.roughness = NOISE
        else:
            BoxView.probe_roughness(self, evidence)

    cdef void measure_curvature(self, Evidence* evidence) noexcept nogil:
        self.regular = self.noisy = False
        if self.model is not None and self.finish_by_jacobian(evidence):
            return
        if self.finish is None:
            with gil:
                try:
                    self.prepare_finish()
                except BaseException as error:
                    self.objective.meter.fail(error)
                    return
        BoxView.measure_curvature(self, evidence)

    cdef bint finish_by_jacobian(self, Evidence* evidence) noexcept nogil:
        """Say whether that answers the question, or else the general finish must."""
        if (evidence.retries or self.is_suspect()) and self.finds_model_error(evidence):
            return True
        if not self.squares.has_few_digits():
            self.finish_regular(evidence)
            if self.regular and not self.regular_fit.is_far_from_linear():
                return True
        if self.finds_model_error(evidence):
            self.regular, evidence.curvature, evidence.stationary = False, UNEXAMINED, UNKNOWN
            return True
        if self.regular or (self.squares.has_few_digits() and self.finish_noisy(evidence)):
            return True
        if evidence.retries:
            return False
        evidence.curvature = UNMEASURABLE  # the descent has left early, for those finishes alone
        self.method.sharpen(True)  # so that one more descent is enough
        return True

    cdef bint is_suspect(self) noexcept nogil:
        """Whether the model has shown an error, or one would matter."""
        return self.squares.accuracy or self.squares.evaluator.noise or (
            self.model.is_ill_conditioned(self.point.x)
        )

    cdef bint finds_model_error(self, Evidence* evidence) noexcept nogil:
        """If so, the derivatives are better for it, and the descent should go on with them."""
        if not self.squares.measure_model_error(self.point):
            return False
        evidence.sharpened = YES
        return True

    cdef void finish_regular(self, Evidence* evidence) noexcept nogil:
        copy_point(self.objective.n, self.point, &self.method.trial)
        self.regular = self.regular_fit.run(&self.method.trial)
        self.take_trial()
        if self.regular:  # the residuals have followed the Jacobian over every probe
            record_regular(evidence)

    cdef bint prepare_noisy_fit(self) noexcept nogil:
        if self.noisy_fit is None:
            with gil:
                try:
                    self.noisy_fit = NoisyFit(self.model)
                except MemoryError as error:
                    self.objective.meter.fail(error)
                    return False
        self.method.sharpen(True)
        return True

    cdef bint finish_noisy(self, Evidence* evidence) noexcept nogil:
        if not self.prepare_noisy_fit():
            return False
        copy_point(self.objective.n, self.point, &self.method.trial)
        cdef Outcome outcome = self.noisy_fit.run(&self.method.trial)
        self.take_trial()
        self.noisy = outcome == SOLVED
        if self.noisy:
            evidence.curvature = SEMIDEFINITE if self.rank() < self.noisy_fit.free else DEFINITE
            evidence.stationary = evidence.smooth = evidence.scales_hold = YES
            evidence.roughness = NOISE
        elif outcome != SKIPPED:
            evidence.curvature, evidence.lower = UNMEASURABLE, True
        return outcome != SKIPPED
