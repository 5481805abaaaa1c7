"""What the caller has asked for."""


cdef class Goal:
    """A run's tolerances and its limit of iterations. The meter holds those of calls and time.

    With no `gtol` the run goes as far as floating point allows. `ftol` and `xtol` bring the
    judgement forward, and do not replace it.
    """

    def __cinit__(
        self, maxiter=None, gtol=None, double norm=INFINITY, double ftol=0, double xtol=0,
        bint examines=False, bint insists=False, bint forgoes_probes=False,
    ):
        self.maxiter = LLONG_MAX if maxiter is None else min(maxiter, LLONG_MAX)
        self.has_tolerance, self.gtol = gtol is not None, NAN if gtol is None else gtol
        self.norm, self.ftol, self.xtol, self.examines = norm, ftol, xtol, examines
        self.insists, self.forgoes_probes = insists, forgoes_probes
