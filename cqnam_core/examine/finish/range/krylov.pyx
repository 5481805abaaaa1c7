"""Finding the few soft directions of a large Hessian from its products, in O(n) memory each.

Conjugate gradients on ½uᵀHu are the Lanczos process without its stored basis. From a random u
they remove the part in H's range and leave the part in its kernel. If they remove all of u, no
soft direction is left.
"""

cdef double SOFT = 1e-6  # a direction is soft below this share of the greatest curvature
# So is one below this share that a gap parts from the rest: u has kept its length while its
# residual fell by GAP, and that now falls no more. So it is with a flat direction off the centre.
cdef double ISOLATED = 1e-4
cdef double GAP = 100
# u starts with a standard normal part along every eigenvector. Once its whole length is below
# this, a soft direction has been missed with about this probability.
cdef double REMOVED = 1e-3
cdef double NEWTON_RESIDUAL = 1e-2  # of the gradient: the residual that ends a Newton step
cdef double STEADY_RATIO = 1e3  # the other curvatures must hold for a step this many times as long


cdef enum Filtered:
    FOUND
    NONE_LEFT
    INCONCLUSIVE


cdef class SoftSearch:
    cdef ReducedProblem problem
    cdef HessianEstimator estimator
    cdef Split split
    cdef Arena arena
    cdef double* u
    cdef double* residual
    cdef double* p
    cdef double* image
    cdef double* sample
    cdef double* sample_image
    cdef double shortest  # that u has been; noise may then lengthen it along a soft direction
    cdef long long products, limit

    def __cinit__(self, HessianEstimator estimator not None, Split split not None):
        cdef Py_ssize_t n = split.n
        self.problem, self.estimator, self.split = estimator.problem, estimator, split
        self.arena = Arena()
        self.u, self.residual = self.arena.take(n), self.arena.take(n)
        self.p, self.image = self.arena.take(n), self.arena.take(n)
        self.sample, self.sample_image = self.arena.take(n), self.arena.take(n)

    cdef bint measure(
        self, Point* point, Py_ssize_t capacity, long long limit, long long earned,
        uint64_t* random,
    ) noexcept nogil:
        """Fill the split with up to `capacity` soft directions, as flat, in `limit` products.

        Each direction found adds `earned` to that limit, and twice as much to the allowance.
        """
        cdef Py_ssize_t i, n = self.problem.n
        cdef Filtered outcome = FOUND
        cdef double* found
        cdef double left
        self.widen_outliers(point, random)
        self.products, self.limit = 0, limit
        self.split.count, self.split.stiffest, self.split.indefinite = 0, 0, False
        while not self.split.indefinite:
            outcome = self.filter(point, random)
            if outcome != FOUND:
                break
            # ‖u‖² is χ² with as many degrees of freedom as there are soft directions left.
            left = 0 if self.split.indefinite else self.shortest ** 2 / 4  # or more, surely
            if self.split.count + max(left, 1) > capacity or (
                left * (self.products / (self.split.count + 1.0) - earned) > self.limit
            ):
                return False
            if not (
                n * (self.split.count + 1) <= self.split.room
                or self.split.reserve(min(2 * self.split.count + 1, capacity))
            ):
                return False
            self.limit += earned
            self.problem.last_gradient += 2 * earned
            found = self.split.explicit + self.split.count * n
            copy(n, self.u, found)
            orthonormalise(n, self.split.count, self.split.explicit, found, self.split.work)
            self.split.count += 1
        if outcome == INCONCLUSIVE or not self.split.stiffest > 0:
            return False

        self.split.flat, self.split.gamma = self.split.count, 1 / self.split.stiffest
        if not self.split.indefinite:
            self.split.gamma = max(self.split.gamma, dot(n, self.sample, self.sample_image) / (
                dot(n, self.sample_image, self.sample_image)
            ))
        self.split.idle_limit = 2 + self.products // (self.split.count + 1) // 3
        self.split.flat_curvature = SOFT * self.split.stiffest
        for i in range(self.split.count):  # the last found, whose curvature may be < 0, is first
            copy(n, self.split.explicit + i * n, self.split.column(self.split.count - 1 - i))
            self.split.home[i], self.split.downhill[i] = 0, i == 0
        for i in range(n):
            self.problem.gradient_noise[i] = max(
                self.problem.known_noise[i],
                0.25 * self.problem.precision() * self.split.stiffest * fabs(point.x[i]),
            )
        return self.split.indefinite or self.rest_is_steady(point)

    cdef void widen_outliers(self, Point* point, uint64_t* random) noexcept nogil:
        """Among many variables, some have hardly moved by chance, and so have too small a unit.

        Each would pass for a soft direction. Two products tell them from variables that are small.
        """
        cdef Py_ssize_t i, n = self.problem.n
        cdef double factor
        for i in range(n):
            self.u[i] = self.problem.unit[i] < self.problem.common_unit
        if not max_abs(n, self.u):
            return
        random_direction(n, random, self.p)
        if not self.estimator.product(point, self.p, self.estimator.step, self.image):
            return
        cdef double usual = norm(n, self.image) / norm(n, self.p)
        if not self.estimator.product(point, self.u, FIRST_DISTANCE, self.image):
            return
        for i in range(n):
            if self.u[i] and fabs(self.image[i]) < usual / 4:
                factor = sqrt(usual / fabs(self.image[i]))
                factor = min(factor, self.problem.common_unit / self.problem.unit[i])
                self.problem.widen(i, power_of_two(factor), point)

    cdef Filtered filter(self, const Point* point, uint64_t* random) noexcept nogil:
        """Look for one more soft direction, and leave it in `u`."""
        cdef Py_ssize_t i, n = self.problem.n
        cdef double square, curvature, size, measured = INFINITY
        cdef double ratio, least = INFINITY  # the residual over u's length, and its last halving
        cdef double kept = INFINITY, kept_from = 0  # u's length at its last halving, and the ratio
        cdef long long first = self.products, idle = 0
        cdef bint fresh = True  # whether the residual has just been measured, not recurred
        for i in range(n):
            self.u[i] = normal(random)
        self.split.deflate(self.u)
        self.shortest = INFINITY
        while True:
            if fresh:
                if not self.apply(point, self.u, self.estimator.step):
                    return INCONCLUSIVE
                if self.products == first + 1:
                    self.keep_sample()
                scale(n, -1, self.image, self.residual)
                copy(n, self.residual, self.p)
                square = dot(n, self.p, self.p)
            size = norm(n, self.u)
            ratio, self.shortest = sqrt(square) / size, min(self.shortest, size)
            if size < REMOVED or (ratio > ISOLATED * self.split.stiffest and self.would_go(size)):
                return NONE_LEFT
            if size < kept / 2:
                kept, kept_from = size, ratio
            idle += 1
            if ratio < least / 2:
                least, idle = ratio, 0
            if ratio < min(ISOLATED * self.split.stiffest, kept_from / GAP) and (
                5 * idle > self.products - first
            ):
                return FOUND
            if fresh:  # a small residual that a whole cycle has not halved is the products' noise
                if measured / 2 < ratio < sqrt(SOFT) * self.split.stiffest:
                    return FOUND
                measured = ratio
            if ratio <= SOFT * self.split.stiffest:
                if fresh:
                    return FOUND
                fresh = True
                continue

            if not self.apply(point, self.p, self.estimator.step):
                return INCONCLUSIVE
            curvature, size = dot(n, self.p, self.image), dot(n, self.p, self.p)
            self.split.stiffest = max(self.split.stiffest, fabs(curvature) / size)
            if curvature <= SOFT * SOFT * self.split.stiffest * size:
                self.split.indefinite = curvature < -SOFT * self.split.stiffest * size
                scale(n, 1 / sqrt(size), self.p, self.u)
                return FOUND
            self.advance(&square, curvature)
            fresh = False

    cdef bint would_go(self, double size) noexcept nogil:
        """Whether the best step forwards along p would remove u, which saves the last product.

        Such a step keeps u's part in the kernel, and adds to any of negative curvature.
        """
        cdef double along = dot(self.problem.n, self.u, self.p) / norm(self.problem.n, self.p)
        return along < 0 and (size + along) * (size - along) < REMOVED * REMOVED

    cdef void keep_sample(self) noexcept nogil:
        """Keep the random u and its image. In the last filter, they are of the stiff rest alone."""
        cdef Py_ssize_t n = self.problem.n
        copy(n, self.u, self.sample)
        copy(n, self.image, self.sample_image)

    cdef bint rest_is_steady(self, const Point* point) noexcept nogil:
        """Whether the curvature outside the soft directions holds over a longer step.

        It does not where f is flat in all directions at once, so that none is soft by comparison.
        """
        cdef Py_ssize_t n = self.problem.n
        cdef double step = max(min(STEADY_RATIO * self.estimator.step, FAR), 1e-4)
        self.limit += 1
        if not self.apply(point, self.sample, step):
            return False
        axpy(n, -1, self.sample_image, self.image)
        return norm(n, self.image) < CURVATURE_CHANGE * norm(n, self.sample_image)

    cdef bint newton_direction(self, const Point* point) noexcept nogil:
        """Leave −H⁻¹g in `u`, scaled to unit curvature, in as many products as the search took."""
        cdef Py_ssize_t n = self.problem.n
        cdef double curvature, square = dot(n, point.g, point.g)
        cdef double goal = NEWTON_RESIDUAL * NEWTON_RESIDUAL * square
        self.limit, self.products = self.products, 0
        fill(n, 0, self.u)
        scale(n, -1, point.g, self.residual)
        copy(n, self.residual, self.p)
        while square > goal and self.apply(point, self.p, self.estimator.step):
            curvature = dot(n, self.p, self.image)
            if not curvature > 0:
                break
            self.advance(&square, curvature)
        self.products, curvature = self.limit, -dot(n, point.g, self.u)
        scale(n, 1 / sqrt(curvature), self.u, self.u)
        return curvature > 0

    cdef void advance(self, double* square, double curvature) noexcept nogil:
        """One step of conjugate gradients, given the residual's square and pᵀHp."""
        cdef Py_ssize_t n = self.problem.n
        cdef double last = square[0]
        axpy(n, last / curvature, self.p, self.u)
        axpy(n, -last / curvature, self.image, self.residual)
        square[0] = dot(n, self.residual, self.residual)
        add(n, self.residual, square[0] / last, self.p, self.p)

    cdef bint apply(self, const Point* point, const double* v, double step) noexcept nogil:
        """image = H v, without the directions found so far.

        Every entry of the gradient adds noise, so a v with few large entries gets a longer step.
        """
        cdef Py_ssize_t n = self.problem.n
        if not self.estimator.exact:
            step *= sqrt(max_abs(n, v) * sqrt(n) / norm(n, v))
        self.products += 1
        if self.products > self.limit or not self.estimator.product(point, v, step, self.image):
            return False
        self.split.deflate(self.image)
        return True
