# The robust losses ρ(z), where z is a squared residual in units of the loss's scale.


cdef enum LossKind:  # in the order of `squares.LOSSES`
    LINEAR
    SOFT_L1
    HUBER
    CAUCHY
    ARCTAN
    CALLABLE


cdef struct Rho:
    double value
    double slope  # ρ′(z)
    double curvature  # ρ″(z)


cdef inline Rho rho(LossKind kind, double z) noexcept nogil:
    cdef double t
    if kind == SOFT_L1:  # 2 (√(1 + z) − 1), without its cancellation
        t = sqrt(1 + z)
        return Rho(2 * z / (t + 1), 1 / t, -0.5 / (t * t * t))
    if kind == HUBER and z > 1:
        t = sqrt(z)
        return Rho(2 * t - 1, 1 / t, -0.5 / (t * z))
    if kind == CAUCHY:
        t = 1 / (1 + z)
        return Rho(log1p(z), t, -t * t)
    if kind == ARCTAN:
        t = 1 / (1 + z * z)
        return Rho(atan(z), t, -2 * z * t * t)
    return Rho(z, 1, 0)
