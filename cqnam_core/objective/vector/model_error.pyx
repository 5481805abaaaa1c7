"""The error of a model that is computed to a tolerance, as by an adaptive integrator.

Such a model is piecewise smooth, so tiny steps see no noise. A long line shows it: the Chebyshev
coefficients of a formula fall geometrically to rounding, and those of a simulator level off at a
*ripple*. Most of its error is smooth, and so cannot be measured, but the ripple bounds that *bias*.
"""

cdef enum:
    DEGREE = 8
    KEPT = 5  # coefficients

cdef int[KEPT] KEPT_DEGREES = [1, 5, 6, 7, 8]

cdef double LONGEST_REACH = 0.2  # of a variable's size, which is its unit if it is linear that far
cdef double MOST_BEND = 0.12  # the half-way point's distance from the chord, over half the chord
cdef int HALVINGS = 16
# A variable near zero may have far more room than its size says. Its reach grows by this factor
# while the residuals respond linearly, and by less than this share of their greatest response.
cdef double EXTENSION = 4
cdef double WEAK_RESPONSE = 0.1
cdef int EXTENSIONS = 16
cdef double ABOVE_ROUNDING = 30  # a smaller multiple of the residuals' known errors is no signal
# Over two degrees, a formula's coefficients fall a hundredfold or more, and a ripple's by less
# than this. A line on which they still fall is shortened, since they may hide a small ripple.
cdef double LEVEL_FALL = 8
cdef double SHORTENING = 4
cdef int LINES = 3
# A model's own kinks are in few of its residuals, and are above this share of its slope.
cdef double FAINT = 3e-4
# On a dozen systems under SciPy's integrators, the error is up to some thousands of ripples. It is
# taken to be no more than their default tolerance, nor than this many times the residuals.
cdef double BIAS_RIPPLES = 1e4
cdef double LOOSEST_TOLERANCE = 1e-3
cdef double BIAS_RESIDUALS = 5


@cython.final
cdef class ModelError:
    """Probes a point in 2n + 16 calls or so.

    All go towards zero, where a parameter seldom leaves its domain or makes a system stiff.
    """

    def __cinit__(self, VectorEvaluator evaluator not None):
        cdef Py_ssize_t n = evaluator.n
        self.evaluator, self.m, self.n, self.arena = evaluator, evaluator.m, n, Arena()
        self.x, self.reach = self.arena.take(n), self.arena.take(n)
        self.response, self.bend = self.arena.take(n), self.arena.take(n)
        self.probe, self.line = self.arena.take(n), self.arena.take(n)
        self.coefficients = self.arena.take(KEPT * self.m)

    cdef bint is_near(self, const double* x) noexcept nogil:
        """Whether the last survey holds at x."""
        cdef Py_ssize_t j
        for j in range(self.n if self.surveyed else 0):
            if self.response[j] and fabs(x[j] - self.x[j]) > self.unit(j) / 2:
                return False
        return self.surveyed and self.evaluator.noise <= ABOVE_ROUNDING * self.known_noise

    cdef double unit(self, Py_ssize_t j) noexcept nogil:
        """The length over which a variable changes the model as a whole."""
        return fabs(self.reach[j]) / LONGEST_REACH

    # How far each variable can move.

    cdef void survey(self, const double* x, const double* r) noexcept nogil:
        """Set the reaches and `scale` at x, where the residuals are r."""
        cdef Py_ssize_t j
        cdef const double* offsets = self.evaluator.function.offsets
        copy(self.n, x, self.x)
        for j in range(self.n):
            self.find_reach(j, r)
        self.surveyed, self.scale = True, max_abs(self.n, self.response) / LONGEST_REACH
        if offsets and norm(self.m, offsets):
            self.scale = min(self.scale, norm(self.m, offsets))

    cdef void find_reach(self, Py_ssize_t j, const double* r) noexcept nogil:
        """Halve a move until its half-way point is near the chord."""
        cdef double x = self.x[j], move = -LONGEST_REACH * (x if x else -self.sizes[j])
        cdef double* whole = self.coefficients
        cdef double* half = self.coefficients + self.m
        cdef double back = self.evaluator.clipped(j, x - move) - x
        cdef double floor = ABOVE_ROUNDING * norm(self.m, self.evaluator.errors)
        move = self.evaluator.clipped(j, x + move) - x
        move = back if fabs(back) > 2 * fabs(move) else move
        self.reach[j], self.response[j], self.bend[j] = move, 0, 0
        cdef bint finite = move and self.change_along(j, move, r, whole), halved
        cdef double response, bend
        for _ in range(HALVINGS if move else 0):
            halved = self.change_along(j, move / 2, r, half)
            if finite and halved:
                response = norm(self.m, whole)
                axpy(self.m, -2, half, whole)
                bend = norm(self.m, whole)
                if bend <= MOST_BEND * response + floor:
                    self.reach[j], self.response[j] = move, response
                    self.bend[j] = bend if bend > floor else 0
                    return
            move, finite, whole, half = move / 2, halved, half, whole

    cdef void extend_reaches(self, const double* r) noexcept nogil:
        """Give more room, away from zero, to the variables that have hardly moved the model."""
        cdef Py_ssize_t j
        cdef double* last = self.coefficients
        cdef double* change = self.coefficients + self.m
        cdef double move, response, noise = 3 * EXTENSION * self.evaluator.noise
        cdef double enough = max(WEAK_RESPONSE * LONGEST_REACH * self.scale, noise)
        for j in range(self.n):
            if self.response[j] >= enough:
                continue
            move = copysign(self.reach[j], self.x[j])
            if self.response[j] <= noise and move:  # as it was at the start, if it has collapsed
                move = copysign(max(fabs(move), LONGEST_REACH * self.sizes[j] / EXTENSION), move)
            if not (move and self.change_along(j, move, r, last)):
                continue
            for _ in range(EXTENSIONS):
                move *= EXTENSION
                if norm(self.m, last) <= noise and fabs(move) > self.sizes[j]:
                    break  # with no sign that the variable counts, it would be sent far for nothing
                if not self.change_along(j, move, r, change):
                    break
                response = norm(self.m, change)
                add(self.m, change, -EXTENSION, last, last)
                if norm(self.m, last) > 2 * MOST_BEND * response + noise:
                    break
                self.reach[j], self.response[j] = move, response
                if response >= enough:
                    break
                copy(self.m, change, last)

    cdef bint change_along(
        self, Py_ssize_t j, double move, const double* r, double* out
    ) noexcept nogil:
        copy(self.n, self.x, self.probe)
        self.probe[j] += move
        if not self.evaluator.sample(self.probe, True):
            return False
        add(self.m, self.evaluator.last, -1, r, out)
        return all_finite(self.m, out)

    # The ripple.

    cdef double ripple(self, const double* r) noexcept nogil:
        """Its norm, or 0. Two lines must show it, since one may cross a kink by chance."""
        cdef double share = 1, found = 0
        cdef double floor = ABOVE_ROUNDING * (
            norm(self.m, self.evaluator.errors) - self.evaluator.noise
        )
        cdef Spectrum spectrum
        self.random = 0
        for _ in range(LINES + 1 if max_abs(self.n, self.bend) else 0):
            spectrum = self.expand(r, share)
            if not spectrum.top > floor:
                break
            if spectrum.middle > LEVEL_FALL * spectrum.top:
                share /= SHORTENING
            elif spectrum.rough_share < 0.5 and spectrum.top > FAINT * spectrum.slope:
                break
            elif found:
                return max(found, 2 * spectrum.top)  # noise of size 1 gives coefficients of 1 / 2
            else:
                found = 2 * spectrum.top
        return 0

    cdef Spectrum expand(self, const double* r, double share) noexcept nogil:
        """Sample a random line from x, in the nonlinear variables, at Chebyshev points."""
        cdef Py_ssize_t i, j, m = self.m, varying = 0, rough = 0
        cdef double* c = self.coefficients
        cdef double angle, weight, middle, top
        cdef int node, k
        for j in range(self.n):
            self.line[j] = share * fabs(away_from_zero(&self.random)) * self.reach[j]
            self.line[j] *= self.bend[j] > 0
        fill(KEPT * m, 0, c)
        for node in range(1, DEGREE + 1):
            angle = M_PI * node / DEGREE
            add(self.n, self.x, (1 - cos(angle)) / 2, self.line, self.probe)
            if not self.evaluator.sample(self.probe, True):
                return Spectrum(0, 0, 0, 0)
            for k in range(KEPT):
                weight = cos(KEPT_DEGREES[k] * angle) * (1 + (node < DEGREE)) / DEGREE
                for i in range(m):
                    c[i + k * m] += weight * (self.evaluator.last[i] - r[i])
        for i in range(m):
            middle, top = hypot(c[i + m], c[i + 2 * m]), hypot(c[i + 3 * m], c[i + 4 * m])
            varying += c[i] != 0
            rough += middle < LEVEL_FALL * top and top > ABOVE_ROUNDING * (
                self.evaluator.errors[i] - self.evaluator.noise / sqrt(m)
            )
        return Spectrum(
            norm(m, c), norm(2 * m, c + m) / sqrt(2), norm(2 * m, c + 3 * m) / sqrt(2),
            <double>rough / max(varying, 1),
        )

    cdef double bias(self, double ripple, const double* r) noexcept nogil:
        """A bound on the whole error's norm. Data that the model has made itself give none."""
        cdef double misfit = norm(self.m, r)
        return min(
            BIAS_RIPPLES * ripple, LOOSEST_TOLERANCE * self.scale,
            BIAS_RESIDUALS * misfit if misfit > ripple else INFINITY,
        )
