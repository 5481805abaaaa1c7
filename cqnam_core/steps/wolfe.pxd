from cqnam_core cimport Step
from cqnam_core.linalg cimport add
from cqnam_core.objective cimport Objective


cdef struct Wolfe:
    double decrease  # c₁ in f(t) ≤ f(0) + c₁ t f′(0)
    double curvature  # c₂ in |f′(t)| ≤ c₂ |f′(0)|
    bint approximate  # whether slopes decide once values differ by rounding only


cdef void land(
    Objective objective, const double* x, double t, const double* direction, double* out
) noexcept nogil
cdef bint wolfe_search(
    Objective objective, const Wolfe* rule, const double* direction, Step* step
) noexcept nogil


cdef inline void step_to(
    Objective objective, const double* x, double t, const double* direction, double* out
) noexcept nogil:
    """out = x + t direction, within the bounds."""
    add(objective.n, x, t, direction, out)
    if objective.lower:
        land(objective, x, t, direction, out)
