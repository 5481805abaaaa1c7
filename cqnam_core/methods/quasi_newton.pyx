"""Quasi-Newton methods with a dense matrix."""


cdef class BroydenModel(DenseBFGS):
    """The inverse H of B = (1 − θ) BFGS + θ DFP, which is (5) of Wang (2023).

    Among the updates of H, DFP's then has the weight θμ / (1 − θ + θμ), where μ is
    yᵀHy sᵀBs / (sᵀy)² ≥ 1. The step must lie along Hg, so that sᵀBs = sᵀg sᵀy / gᵀHy.
    """

    cdef double direct_theta

    def __cinit__(self, Py_ssize_t n, bint self_scaling, double theta):
        self.direct_theta = theta

    cdef bint update(self, const Step* step) noexcept nogil:
        cdef Py_ssize_t n = self.n
        cdef double theta = self.direct_theta, curvature = secant_pair(n, step, self.s, self.y)
        if not curvature:
            return False
        symv(n, 1, self.matrix, n, self.y, self.product)
        cdef double mu = dot(n, self.y, self.product) / dot(n, step.start.g, self.product)
        mu *= dot(n, self.s, step.start.g) / curvature
        self.theta = theta * mu / (1 - theta + theta * mu) if 1 < mu < INFINITY else theta
        return self.learn(step.stretch)


cdef class Bfgs(Descent):
    """BFGS from `hess_inv0`, or else from I scaled by the first step (Shanno and Phua, 1978)."""

    def __init__(
        self, Objective objective, Goal goal, hess_inv0=None, double theta=0, **search
    ):
        cdef Py_ssize_t n = objective.n
        model = (BroydenModel if 0 < theta < 1 else DenseBFGS)(n, False, theta)
        Descent.__init__(self, objective, goal, model, **search)
        if hess_inv0 is not None:
            if hess_inv0.shape != (n, n):
                raise ValueError(
                    f"options['hess_inv0'] must have shape {(n, n)}, but it has {hess_inv0.shape}"
                )
            self.warm(hess_inv0)


cdef class Broyden(Bfgs):
    """The update (1 − θ) BFGS + θ DFP of the Hessian."""

    def __init__(self, Objective objective, Goal goal, theta=0.5, **options):
        Bfgs.__init__(self, objective, goal, theta=theta, **options)


cdef class Dfp(Bfgs):
    """Davidon, Fletcher and Powell's update. It mends a poor H slowly, so it searches closely."""

    def __init__(self, Objective objective, Goal goal, c2=0.1, **options):
        Bfgs.__init__(self, objective, goal, theta=1, c2=c2, **options)
