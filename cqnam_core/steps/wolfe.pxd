cdef extern from *:  # the usual c₁, or Armijo's constant, and c₂ (Nocedal and Wright, section 3.1)
    const double USUAL_DECREASE "1e-4"
    const double USUAL_CURVATURE "0.9"


cdef struct Wolfe:
    double decrease  # c₁ in f(t) ≤ f(0) + c₁ t f′(0)
    double curvature  # c₂ in |f′(t)| ≤ c₂ |f′(0)|
    bint approximate  # whether slopes decide once values differ by rounding only


cdef bint wolfe_search(
    Objective objective, const Wolfe* rule, const double* direction, Step* step
) noexcept nogil
