"""Quasi-Newton methods with a dense matrix."""

from cqnam_core.curvature.dense cimport DenseBFGS
from cqnam_core.linalg.arrays cimport data
from cqnam_core.linalg.vector cimport copy
from cqnam_core.objective.base cimport Objective
from cqnam_core.solvers.monitor cimport Monitor


cdef class Bfgs(Descent):
    """BFGS from `hess_inv0`, or else from I scaled by the first step (Shanno and Phua, 1978)."""

    def __init__(
        self, Objective objective, Monitor monitor, hess_inv0=None, double theta=0, **search
    ):
        cdef Py_ssize_t n = objective.n
        Descent.__init__(self, objective, monitor, DenseBFGS(n, False, theta), **search)
        if hess_inv0 is not None:
            if hess_inv0.shape != (n, n):
                raise ValueError(
                    f"options['hess_inv0'] must have shape {(n, n)}, but it has {hess_inv0.shape}"
                )
            self.first_matrix, self.first_entries = hess_inv0, data(hess_inv0, n * n)

    cdef void iterate(self) noexcept nogil:
        if self.first_entries:
            copy(self.n * self.n, self.first_entries, self.model.overwrite())
        self.persevere()


cdef class Broyden(Bfgs):
    """The update (1 − θ) BFGS + θ DFP of the inverse Hessian."""

    def __init__(self, Objective objective, Monitor monitor, theta=0.5, **options):
        Bfgs.__init__(self, objective, monitor, theta=theta, **options)


cdef class Dfp(Bfgs):
    """Davidon, Fletcher and Powell's update. It mends a poor H slowly, so it searches closely."""

    def __init__(self, Objective objective, Monitor monitor, c2=0.1, **options):
        Bfgs.__init__(self, objective, monitor, theta=1, c2=c2, **options)
