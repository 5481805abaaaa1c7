"""Four directional derivatives from five values: the CQNAM paper's (13)–(16), corrected."""


cdef Stencil five_point(
    double far_left, double left, double centre, double right, double far_right
) noexcept nogil:
    """The stencil from φ at −2h, −h, 0, h and 2h. It is exact for polynomials of degree four.

        φ′h  = (−φ(2h) + 8φ(h) − 8φ(−h) + φ(−2h)) / 12
        φ″h² = (−φ(2h) + 16φ(h) − 30φ(0) + 16φ(−h) − φ(−2h)) / 12
        φ‴h³ = (φ(2h) − 2φ(h) + 2φ(−h) − φ(−2h)) / 2
        φ⁗h⁴ = φ(2h) − 4φ(h) + 6φ(0) − 4φ(−h) + φ(−2h)

    Neighbouring values are subtracted first, which is exact when they are close.
    """
    cdef double odd = right - left, far_odd = far_right - far_left
    cdef double even = (right - centre) + (left - centre)
    cdef double far_even = (far_right - centre) + (far_left - centre)
    return Stencil(
        (8 * odd - far_odd) / 12, (16 * even - far_even) / 12, (far_odd - 2 * odd) / 2,
        far_even - 4 * even,
    )


cdef Stencil stencil_along(
    Objective objective, const double* x, double f, const double* direction, double h, double* work
) noexcept nogil:
    """The stencil of φ(t) = f(x + t direction), where φ(0) = f. Four calls; `work` holds n."""
    cdef double[5] values
    cdef int j
    if objective.meter.lookahead is not None:
        with gil:
            announce(objective, x, direction, h, work)
    for j in range(5):
        add(objective.n, x, (j - 2) * h, direction, work)
        values[j] = f if j == 2 else objective.value(work)
    return five_point(values[0], values[1], values[2], values[3], values[4])


cdef void announce(
    Objective objective, const double* x, const double* direction, double h, double* work
) noexcept:
    """Let the four calls of `stencil_along` be made at once."""
    cdef int j
    try:
        points = []
        for j in (-2, -1, 1, 2):
            add(objective.n, x, j * h, direction, work)
            if objective.contains(work):
                points.append(new_vector(objective.n, work))
        objective.meter.announce(points)
    except BaseException as error:
        objective.meter.fail(error)
