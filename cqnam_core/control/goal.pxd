cdef class Goal:
    cdef readonly bint has_tolerance
    cdef readonly double gtol  # on the first-order measure and the violation; NaN if there is none
    cdef readonly double norm  # in which the gradient is measured
    cdef readonly double ftol, xtol  # 0 if the caller gave none
    cdef readonly long long maxiter
    cdef readonly bint examines  # whether the curvature is to be examined
    cdef readonly bint insists  # on that, even after a tolerance is met
    cdef readonly bint forgoes_probes  # the run is to end where the descent does
