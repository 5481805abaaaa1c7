"""Linear models of n equations in n variables, for Newton's method in a trust region."""

# The model is singular, for all that differences can tell, if a pivot is below this once each row's
# and each column's greatest entry is 1.
cdef double LEAST_PIVOT = 1e-6


cdef class RootModel:
    """r + J p. The region is ‖D p‖ ≤ radius, where D holds each column's greatest norm so far."""

    cdef SumOfSquares objective
    cdef Arena arena
    cdef Py_ssize_t n
    cdef double* norms  # D
    cdef double* newton  # −J⁻¹r
    cdef bint is_fresh  # whether J has been measured at the present point
    cdef bint is_regular

    def __init__(self, SumOfSquares objective not None):
        self.objective, self.n, self.arena = objective, objective.n, Arena()
        self.norms, self.newton = self.arena.zeros(self.n), self.arena.take(self.n)

    def jacobian(self):
        """J, if it is dense."""

    cdef bint refresh(self, Point* point) noexcept nogil:
        """Measure J at the point."""
        cdef Py_ssize_t j
        self.is_fresh = self.objective.gradient(point)
        for j in range(self.n if self.is_fresh else 0):
            self.norms[j] = max(self.norms[j], self.objective.column_norm(j)) or 1
        return self.is_fresh

    cdef double length(self, const double* step) noexcept nogil:
        return weighted_norm(self.n, self.norms, step)

    cdef bint solve(self, const double* r) noexcept nogil:
        """Set `newton` and `is_regular`, or return false."""
        return False

    cdef void step(self, const double* r, double radius, double* out) noexcept nogil:
        """After `solve`, a step within the region: by default Newton's, cut to fit."""
        scale(self.n, min(radius / self.length(self.newton), 1), self.newton, out)

    cdef void apply(self, const double* v, double* out) noexcept nogil:
        pass

    cdef void apply_transpose(self, const double* u, double* out) noexcept nogil:
        pass

    cdef void learn(self, const double* step, const double* miss) noexcept nogil:
        """Take up by how much the residuals missed the model over a step, if it can."""


cdef class BroydenRootModel(RootModel):
    """A dense J that follows the steps by Broyden's update (1965). Each step takes 5n³/3 flops."""

    cdef double* matrix
    cdef double* factors
    cdef double* scaled
    cdef double* rows  # the reciprocals of the rows' greatest entries
    cdef double* slope
    cdef double* target
    cdef double* work
    cdef lapack_int* pivots

    def __init__(self, SumOfSquares objective not None):
        cdef Py_ssize_t n = objective.n
        RootModel.__init__(self, objective)
        self.matrix, self.factors = self.arena.zeros(n * n), self.arena.take(n * n)
        self.scaled, self.pivots = self.arena.take(n * n), <lapack_int*>self.arena.take(n)
        self.rows, self.slope = self.arena.take(n), self.arena.take(n)
        self.target, self.work = self.arena.take(n), self.arena.take(2 * n)

    def jacobian(self):
        return new_matrix(self.n, self.n, self.matrix)

    cdef bint refresh(self, Point* point) noexcept nogil:
        if not RootModel.refresh(self, point):
            return False
        copy(self.n * self.n, self.objective.jacobian.column(0).values, self.matrix)
        return True

    cdef bint solve(self, const double* r) noexcept nogil:
        """A pivot of zero is taken for a rounding, so that the step runs to the region's edge."""
        cdef Py_ssize_t i, j, n = self.n
        cdef double* columns = self.work
        fill(n, 0, self.rows)
        for j in range(n):
            for i in range(n):
                self.rows[i] = max(self.rows[i], fabs(self.matrix[i + j * n]) / self.norms[j])
        for i in range(n):
            self.rows[i] = 1 / self.rows[i] if self.rows[i] > DBL_MIN else 1
        for j in range(n):
            multiply(n, self.rows, self.matrix + j * n, self.factors + j * n)
            columns[j] = 1 / max(max_abs(n, self.factors + j * n), DBL_EPSILON * self.norms[j])
            scale(n, columns[j], self.factors + j * n, self.factors + j * n)
        lu_factor(n, self.factors, self.pivots)
        self.is_regular = True
        for j in range(n):
            self.is_regular &= fabs(self.factors[j * (n + 1)]) > LEAST_PIVOT
            self.factors[j * (n + 1)] = self.factors[j * (n + 1)] or DBL_EPSILON
            self.newton[j] = -self.rows[j] * r[j]
        lu_solve(n, self.factors, self.pivots, self.newton)
        multiply(n, columns, self.newton, self.newton)
        return all_finite(n, self.newton)

    cdef void step(self, const double* r, double radius, double* out) noexcept nogil:
        """The dogleg, in the variables D p / ‖r‖."""
        cdef Py_ssize_t j, n = self.n
        cdef double size = norm(n, r)
        if self.length(self.newton) <= radius:
            copy(n, self.newton, out)
            return
        for j in range(n):
            scale(n, 1 / self.norms[j], self.matrix + j * n, self.scaled + j * n)
            self.slope[j] = dot(n, self.scaled + j * n, r) / size
            self.target[j] = self.newton[j] * self.norms[j] / size
        gemm(True, False, n, n, n, self.scaled, self.scaled, self.factors)
        cdef Quadratic quadratic = Quadratic(n, self.slope, self.factors)
        if dogleg_step(&quadratic, self.target, radius / size, out, self.work) > 0:
            for j in range(n):
                out[j] *= size / self.norms[j]
        else:  # a singular model may promise nothing, and only a step can teach it better
            RootModel.step(self, r, radius, out)

    cdef void apply(self, const double* v, double* out) noexcept nogil:
        combine(self.n, self.n, self.matrix, v, out)

    cdef void apply_transpose(self, const double* u, double* out) noexcept nogil:
        project(self.n, self.n, self.matrix, u, out)

    cdef void learn(self, const double* step, const double* miss) noexcept nogil:
        """J += miss (D²p)ᵀ / ‖D p‖²."""
        cdef Py_ssize_t j
        cdef double length = self.length(step)
        for j in range(self.n):
            self.work[j] = self.norms[j] * step[j] / length * self.norms[j] / length
        ger(self.n, self.n, 1, miss, self.work, self.matrix)
        self.is_fresh = False


cdef class SparseRootModel(RootModel):
    """A sparse J, which is measured at each iterate.

    `solver(J, r)` returns J⁻¹r and the least relative pivot, or None if J is singular.
    """

    cdef object solver

    def __init__(self, SumOfSquares objective not None, solver):
        RootModel.__init__(self, objective)
        self.solver = solver

    cdef bint solve(self, const double* r) noexcept nogil:
        with gil:
            try:
                answer = self.solver(self.objective.jacobian.export(), new_vector(self.n, r))
                if answer is None:
                    return False
                scale(self.n, -1, data(answer[0], self.n), self.newton)
                self.is_regular = answer[1] > LEAST_PIVOT
            except BaseException as error:
                self.objective.meter.fail(error)
                return False
        return all_finite(self.n, self.newton)

    cdef void apply(self, const double* v, double* out) noexcept nogil:
        self.objective.jacobian.apply(v, out)

    cdef void apply_transpose(self, const double* u, double* out) noexcept nogil:
        self.objective.jacobian.apply_transpose(u, out)
