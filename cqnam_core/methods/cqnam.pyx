"""The default method: self-scaling BFGS, then the split of the Hessian and the finish."""

from libc.math cimport exp, fabs, log

from cqnam_core.curvature cimport Curvature, DenseBFGS, SubspaceBFGS, TwoLoopBFGS
from cqnam_core.examine cimport DENSE_UP_TO, Outcome
from cqnam_core.objective cimport Hessian, Objective
from cqnam_core.steps cimport ActiveSetStep

cdef Py_ssize_t SUBSPACE_FROM = 24  # variables; below this a dense step costs less
cdef Py_ssize_t BOXED_DENSE_UP_TO = 200  # with bounds, a dense step may cost a factorisation

# The start's magnitudes are taken as the variables' units if that lowers the variance of
# log |gᵢ| by this much, as it does when units differ by a factor of about 20.
cdef double UNITS_EVIDENCE = 2


cdef class Cqnam(Descent):
    """Stage one of `TwoStage`, with the cheapest form of BFGS for the problem's size.

    Where that is limited-memory BFGS, it keeps `maxcor` pairs.
    """

    def __init__(
        self, Objective objective, Monitor monitor, Py_ssize_t maxcor=20, Hessian hessian=None,
        **search,
    ):
        cdef Py_ssize_t n = objective.n
        Descent.__init__(self, objective, monitor, Curvature(), **search)
        if objective.lower and n > BOXED_DENSE_UP_TO:
            use_limited_memory(self, maxcor, None)
        elif objective.lower:
            self.model = DenseBFGS(n, True)
            self.box_step = ActiveSetStep(objective, self.model)
            self.trusts_bounds = True
        elif n > DENSE_UP_TO:
            self.model = TwoLoopBFGS(n, maxcor)
        else:
            self.model = DenseBFGS(n, True) if n < SUBSPACE_FROM else SubspaceBFGS(n)
        self.uses_values = True
        self.add_finish()
        if hessian is not None:
            self.finish.frame.use(hessian)

    cdef void iterate(self) noexcept nogil:
        self.try_hessian()
        self.choose_units()
        Descent.iterate(self)

    cdef void learn_from_finish(self, Outcome outcome) noexcept nogil:
        if self.finish.export_model(self.model):
            self.last_shape.flatness = 0
        else:
            Descent.learn_from_finish(self, outcome)

    cdef void try_hessian(self) noexcept nogil:
        """Call the user's Hessian once, so that a mistake in it shows before the work is done."""
        if self.finish.frame.hessian is not None:
            self.finish.frame.hessian.placed = False
            self.finish.frame.hessian.place(&self.point, NULL)
            self.finish.frame.hessian.given_column(0, self.direction)

    cdef void choose_units(self) noexcept nogil:
        """Scale the model by the start's magnitudes, if the gradient confirms them as units.

        In a variable's own units gᵢ xᵢ is of a like size for all i, while gᵢ is not.
        """
        cdef Py_ssize_t i, count = 0
        cdef double a, b, sum_x = 0, sum_g = 0, squares = 0, products = 0
        for i in range(self.n):
            if self.point.x[i] and self.point.g[i]:
                a, b = log(fabs(self.point.x[i])), log(fabs(self.point.g[i]))
                count, sum_x, sum_g = count + 1, sum_x + a, sum_g + b
                squares, products = squares + a * a, products + a * b
        if count < 2:
            return
        a, b = sum_x / count, sum_g / count
        # var(log g) − var(log g + log x)
        if -(squares / count - a * a) - 2 * (products / count - a * b) > UNITS_EVIDENCE:
            for i in range(self.n):
                self.direction[i] = fabs(self.point.x[i]) if self.point.x[i] else exp(a)
            self.restart(self.direction)
