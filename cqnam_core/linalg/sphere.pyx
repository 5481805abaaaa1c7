"""The least value of a small quadratic on a sphere: problem (11) of Wang (2023).

With A = V diag(λ) Vᵀ and β = Vᵀb / Δ, the minimiser of ½ wᵀAw + bᵀw on ‖w‖ = Δ is Δ V z, where
zᵢ = −βᵢ / (λᵢ − λ₁ + μ) and μ > 0 makes ‖z‖ = 1. The three methods differ in how they find μ.
"""

# At worst Newton's method halves μ or raises it by half, over a bracket of 16 decades.
cdef int ITERATIONS = 200
cdef double ACCURACY = 16 * DBL_EPSILON  # of ‖z‖², which is a sum of a few rounded terms
cdef double YE_RATIO = 1 + 1.0 / 12  # in a bracket this narrow, Newton's method is quadratic


cdef struct Residual:
    double value  # ‖z‖² − 1, which is convex and falls as μ grows
    double slope


cdef Residual residual(const Secular* equation, double mu) noexcept nogil:
    cdef Residual r = Residual(-1, 0)
    cdef Py_ssize_t i
    cdef double z
    for i in range(equation.n):
        z = equation.beta[i] / (equation.gaps[i] + mu)
        r.value += z * z
        r.slope -= 2 * z * z / (equation.gaps[i] + mu)
    return r


cdef double more_sorensen(const Secular* equation) noexcept nogil:
    """Newton's method on the nearly linear 1/‖z‖ = 1 (Moré and Sorensen, 1983).

    That function is concave, so from the left the iterates rise to the root and never pass it.
    """
    cdef double mu = equation.low
    cdef Residual r
    for _ in range(ITERATIONS):
        r = residual(equation, mu)
        if r.value <= ACCURACY:
            break
        mu -= 2 * (1 + r.value) * (sqrt(1 + r.value) - 1) / r.slope
    return mu


cdef double ye(const Secular* equation) noexcept nogil:
    """Bisection of log μ, and then Newton's method on ‖z‖² = 1 from the left (Ye, 1992)."""
    cdef double mu = equation.low, high = equation.high, middle
    while high > YE_RATIO * mu:
        middle = sqrt(mu * high)
        if residual(equation, middle).value > 0:
            mu = middle
        else:
            high = middle
    return damped_newton(equation, mu)


cdef double newton(const Secular* equation) noexcept nogil:
    """Newton's method on ‖z‖² = 1 from the right, with only a line search to guard it."""
    return damped_newton(equation, equation.high)


cdef double damped_newton(const Secular* equation, double mu) noexcept nogil:
    """Each step is halved until it keeps μ positive and lowers the residual."""
    cdef Residual r = residual(equation, mu), trial
    cdef double step
    for _ in range(ITERATIONS):
        if fabs(r.value) <= ACCURACY:
            break
        step = -r.value / r.slope
        while True:
            if not DBL_EPSILON * mu < fabs(step) or not isfinite(step):
                return mu
            if mu + step > 0:
                trial = residual(equation, mu + step)
                if fabs(trial.value) <= fabs(r.value):
                    break
            step /= 2
        mu, r = mu + step, trial
    return mu


cdef class SphereSolver:
    """One workspace for all problems up to the order `capacity`. Each costs O(n³)."""

    def __cinit__(self, Py_ssize_t capacity, str method):
        self.arena, self.eigen = Arena(), Eigensolver(capacity)
        self.matrix, self.beta = self.eigen.matrix, self.arena.take(capacity)
        if method == "more-sorensen":
            self.find_root = more_sorensen
        elif method == "ye":
            self.find_root = ye
        elif method == "newton":
            self.find_root = newton
        else:
            raise ValueError(f"no solver of the sphere problem is called {method!r}")

    cdef bint solve(self, Py_ssize_t n, const double* b, double radius, double* out) noexcept nogil:
        """Minimise ½ wᵀ matrix w + bᵀw on ‖w‖ = radius. Returns false if the data are not finite.

        In the hard case β₁ = 0 and there may be no root. Giving β₁ the size of one rounding error
        brings the root back, and changes the problem no more than the eigensolver has.
        """
        cdef Py_ssize_t i
        cdef double* beta = self.beta
        cdef double* gaps = self.eigen.values
        if not self.eigen.decompose(n):
            return False
        project(n, n, self.eigen.vectors, b, beta)
        cdef double least = gaps[0], size = norm(n, beta) / radius + gaps[n - 1] - least, low = 0
        if not isfinite(size):
            return False
        size = size or 1
        for i in range(n):
            gaps[i], beta[i] = (gaps[i] - least) / size, beta[i] / radius / size
        beta[0] = copysign(max(fabs(beta[0]), DBL_EPSILON), beta[0])
        for i in range(n):
            low = max(low, fabs(beta[i]) - gaps[i])

        cdef Secular equation = Secular(n, gaps, beta, low, norm(n, beta))
        cdef double mu = self.find_root(&equation)
        for i in range(n):
            beta[i] /= gaps[i] + mu
        combine(n, n, self.eigen.vectors, beta, out)
        scale(n, -radius / norm(n, out), out, out)
        return True
