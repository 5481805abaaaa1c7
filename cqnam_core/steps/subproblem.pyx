"""Steps for the trust-region subproblem: minimise m(p) = gᵀp + ½ pᵀHp subject to ‖p‖ ≤ radius.

H may be indefinite. Each kernel fills `step` and returns the decrease −m(step), which is at least
that of the Cauchy point. `work` holds 3n numbers. Nocedal and Wright (2006) is cited as NW.
"""

cdef int INVERSE_ITERATIONS = 2  # for each shift; the vector carries over to the next
cdef double INSIDE = 0.01  # a safeguarded shift is at least this share of the way up its bracket
cdef double LOOSER = 1.01  # widens the upper bound on the shift, at which H + λI may be singular


cdef struct Bracket:
    double low
    double high


cdef double to_boundary(
    Py_ssize_t n, const double* p, const double* d, double radius
) noexcept nogil:
    """The t ≥ 0 for which ‖p + t d‖ = radius ≥ ‖p‖, free of cancellation and of overflow."""
    cdef double length = norm(n, d), share = min(norm(n, p) / radius, 1)
    cdef double along = dot(n, p, d) / length / radius, room = (1 - share) * (1 + share)
    cdef double root = sqrt(along * along + room)
    return radius / length * (room / (root + along) if along > 0 else root - along)


cdef double decrease(const Quadratic* model, const double* p, double* work) noexcept nogil:
    symv(model.n, 0.5, model.matrix, model.n, p, work)
    return -dot(model.n, model.g, p) - dot(model.n, p, work)


cdef double cauchy_step(
    const Quadratic* model, double radius, double* step, double* work
) noexcept nogil:
    """The least point along −g, NW's (4.11) and (4.12), in 2n² flops. `work` holds n."""
    cdef Py_ssize_t n = model.n
    cdef double slope = norm(n, model.g)
    scale(n, -1 / slope if slope else 0, model.g, step)
    symv(n, 1, model.matrix, n, step, work)
    cdef double curvature = dot(n, step, work)
    cdef double t = min(slope / curvature, radius) if curvature > 0 else radius
    scale(n, t, step, step)
    return t * (slope - 0.5 * t * curvature)


cdef double no_worse_than_cauchy(
    const Quadratic* model, double radius, double* step, double* work
) noexcept nogil:
    """Put the Cauchy point in the step's place if it is lower."""
    cdef double own = decrease(model, step, work)
    cdef double cauchy = cauchy_step(model, radius, work, work + model.n)
    if own >= cauchy:
        return own
    copy(model.n, work, step)
    return cauchy


cdef double dogleg_step(
    const Quadratic* model, const double* newton, double radius, double* step, double* work
) noexcept nogil:
    """Powell's dogleg (1970), NW's (4.16), in 6n² flops.

    The path runs to the Cauchy point and on to `newton`. That is −H⁻¹g or, where H is not positive
    definite, the step of a matrix that is; the path may then rise, and is cut at its corner.
    """
    cdef Py_ssize_t n = model.n
    if norm(n, newton) <= radius:
        copy(n, newton, step)
    else:
        cauchy_step(model, radius, step, work)
        add(n, newton, -1, step, work)
        axpy(n, to_boundary(n, step, work, radius), work, step)
    return no_worse_than_cauchy(model, radius, step, work)


cdef double steihaug_step(
    Py_ssize_t n, const Operator* operator, const double* g, double radius, double forcing,
    Py_ssize_t limit, double* step, double* work,
) noexcept nogil:
    """Steihaug's conjugate gradients (1983), NW's Algorithm 7.2, in at most `limit` products.

    They stop when the residual has fallen to `forcing` times its first size, or at the boundary,
    to which a direction of negative curvature is followed. If the radius is infinite, that
    direction is followed as far as if its curvature were positive. With a projection the step
    stays in its range (Gould, Hribar and Nocedal, 2001). Returns NaN if the first product fails.
    """
    cdef double* residual = work
    cdef double* d = work + n
    cdef double* image = work + 2 * n
    cdef double square = 1, last_square, curvature, t, reach, gain = 0
    fill(n, 0, step)
    copy(n, g, residual)
    if operator.project and not operator.project(operator.context, g, residual):
        return NAN
    cdef double size = norm(n, residual)
    if not size > 0:
        return 0
    scale(n, 1 / size, residual, residual)  # so that no square overflows; `size` scales the steps
    scale(n, -1, residual, d)
    for _ in range(limit):
        if not operator.multiply(operator.context, d, image):
            return gain if gain else NAN
        curvature = dot(n, d, image)
        t = size * square / fabs(curvature)
        reach = to_boundary(n, step, d, radius) if radius < INFINITY else INFINITY
        if t >= reach or (curvature <= 0 and reach < INFINITY):
            t = reach
        if not isfinite(t):
            break
        axpy(n, t, d, step)
        gain += t * (size * square - 0.5 * t * curvature)
        if t == reach or curvature <= 0:
            break
        axpy(n, t / size, image, residual)
        if operator.project:
            copy(n, residual, image)
            if not operator.project(operator.context, image, residual):
                break
        last_square, square = square, dot(n, residual, residual)
        if square <= forcing * forcing:
            break
        scale(n, square / last_square, d, d)
        axpy(n, -1, residual, d)
    return gain


cdef double exact_step(
    const Quadratic* model, double radius, double accuracy, int limit, double* step,
    double* factor, double* work,
) noexcept nogil:
    """The step of Moré and Sorensen (1983), in at most `limit` factorisations of n³/3 flops.

    Newton's method on 1/‖p‖ = 1/radius finds the shift λ ≥ 0 in (H + λI) p = −g. In the hard case
    no shift reaches the boundary, and a direction z of least curvature makes up the length. The
    decrease is at least (1 − accuracy)² of the greatest possible. `factor` holds n².
    """
    cdef Py_ssize_t i, n = model.n
    cdef double* z = work + n
    cdef double length, energy, curvature, t, following
    cdef uint64_t random = 0
    cdef Bracket bracket = shift_bracket(model, radius, work)
    cdef double shift = inside(bracket) if bracket.low else 0
    fill(n, 0, step)
    for i in range(n):
        z[i] = away_from_zero(&random)
    for _ in range(limit):
        following = NAN
        if not factor_shifted(n, model.matrix, shift, factor):
            bracket.low = shift
        else:
            scale(n, -1, model.g, step)
            solve_lower(n, factor, step)
            energy = dot(n, step, step)  # pᵀ(H + λI)p
            solve_upper(n, factor, step)
            length = norm(n, step)
            copy(n, step, work)
            solve_lower(n, factor, work)
            following = shift + (length / norm(n, work)) ** 2 * (length - radius) / radius
            if length > radius:
                scale(n, radius / length, step, step)
                if length <= (1 + accuracy) * radius:
                    break
                bracket.low = shift
            else:
                # No step can lower the model by more than half of energy + λ radius².
                if length >= (1 - accuracy) * radius or shift * radius ** 2 <= accuracy * energy:
                    break
                curvature = least_curvature(n, factor, z)
                bracket = Bracket(max(bracket.low, shift - curvature), shift)
                if curvature < (1 - INSIDE) * shift:  # H itself has zᵀHz < 0
                    scale(n, 1 if dot(n, step, z) > 0 else -1, z, z)
                    t = to_boundary(n, step, z, radius)
                    if t * t * curvature <= accuracy * (energy + shift * radius * radius):
                        axpy(n, t, z, step)
                        break
                if not following > bracket.low:  # which z has brought close to −λ₁
                    following = bracket.low + accuracy * (shift - bracket.low)
        if not bracket.high - bracket.low > DBL_EPSILON * bracket.high:
            break
        shift = following if bracket.low < following < bracket.high else inside(bracket)
    return no_worse_than_cauchy(model, radius, step, work)


cdef Bracket shift_bracket(const Quadratic* model, double radius, double* sums) noexcept nogil:
    """Bounds on the shift, from the diagonal and Gershgorin's discs."""
    cdef Py_ssize_t i, j, n = model.n
    cdef double pull = norm(n, model.g) / radius, entry, diagonal
    cdef double least_diagonal = INFINITY, least = INFINITY, greatest = -INFINITY
    fill(n, 0, sums)
    for j in range(n):
        diagonal = model.matrix[j * (n + 1)]
        for i in range(j + 1, n):
            entry = fabs(model.matrix[i + j * n])
            sums[i] += entry
            sums[j] += entry
        least_diagonal = min(least_diagonal, diagonal)
        least, greatest = min(least, diagonal - sums[j]), max(greatest, diagonal + sums[j])
    return Bracket(max(0, -least_diagonal, pull - greatest), LOOSER * (pull + max(0, -least)))


cdef inline double inside(Bracket bracket) noexcept nogil:
    return max(
        sqrt(bracket.low) * sqrt(bracket.high), bracket.low + INSIDE * (bracket.high - bracket.low)
    )


cdef double least_curvature(Py_ssize_t n, const double* factor, double* z) noexcept nogil:
    """Turn z towards the least eigenvector of L Lᵀ by inverse iteration, and return ‖Lᵀz‖²."""
    cdef double growth = 1
    for _ in range(INVERSE_ITERATIONS):
        solve_lower(n, factor, z)
        scale(n, 1 / norm(n, z), z, z)
        solve_upper(n, factor, z)
        growth = norm(n, z)
        scale(n, 1 / growth, z, z)
    return 1 / (growth * growth)
