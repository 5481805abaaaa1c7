"""The CQNAM paper's step within the Hessian's kernel."""


cdef double cube_root_step(Stencil stencil, double h) noexcept nogil:
    """(−6 φ′ / φ⁗)^(1/3), the paper's (11) with its factor 6 restored; 0 unless φ⁗ > 0.

    On φ = (t − a)⁴ this is exactly a.
    """
    cdef double step = h * cbrt(-6 * stencil.first / stencil.fourth)
    return step if stencil.fourth > 0 and isfinite(step) else 0


cdef bint fourth_order_step(
    Objective objective, const Point* point, Py_ssize_t k, const double* kernel, double h,
    double* out, double* work,
) noexcept nogil:
    """The sum (12) of the cube-root steps along k orthonormal directions, at 4k values.

    Returns whether it is not zero. `work` holds n.
    """
    cdef Py_ssize_t j, n = objective.n
    cdef Stencil stencil
    cdef double step
    cdef bint moves = False
    fill(n, 0, out)
    for j in range(k):
        stencil = stencil_along(objective, point.x, point.f, kernel + j * n, h, work)
        step = cube_root_step(stencil, h)
        axpy(n, step, kernel + j * n, out)
        moves |= step != 0
    return moves
