"""Solving H p = −g on a face of the box, for each form in which the user may give H."""

# Shifts of a Hessian that is not positive definite, as shares of its diagonal. Beyond the greatest,
# little of H is left in the sum.
cdef double LEAST_SHIFT = 1e-12
cdef double GREATEST_SHIFT = 1
cdef double SHIFT_GROWTH = 10
# A dense Hessian and its factors cost about as much as one quasi-Newton step for so many variables.
cdef double VARIABLES_TO_A_STEP = 16
cdef double LEAST_PRICE = 2  # steps, however few the variables
cdef double PRODUCTS_TO_A_STEP = 2  # a step costs a value, a gradient and the model's algebra
cdef double CG_FORCING = 0.03  # of the gradient: what conjugate gradients may leave of it
cdef double CG_PRICE = 100  # steps; a shorter run loses more by their restarts than it gains


cdef class NewtonSystem(Curvature):
    """The inverse of the user's Hessian, where that was last placed, as a model."""

    cdef Hessian hessian
    cdef Arena arena
    cdef double price  # of loading and factoring, in quasi-Newton steps
    cdef bint lasts  # whether the factors can serve later steps, at little cost
    cdef bint factored  # whether the last attempt has succeeded
    cdef double shift
    cdef const double* diagonal  # the quasi-Newton model's scaling of the variables, or null

    def __init__(self, Hessian hessian not None, double price, bint lasts=True):
        self.n, self.hessian, self.arena = hessian.n, hessian, Arena()
        self.price, self.lasts = price, lasts

    cdef bint load(self) noexcept nogil:
        return True

    cdef bint factor_with(self, const double* face, double shift) noexcept nogil:
        """Factor H + shift |diag H| where `face` is 1, and say if that is positive definite."""
        return False

    cdef bint factor(self, const double* face) noexcept nogil:
        """With about the least shift that will do, which is sought from below the last one."""
        cdef double shift = self.shift / SHIFT_GROWTH if self.shift > LEAST_SHIFT else 0
        self.factored = False
        while not self.factor_with(face, shift):
            shift = max(SHIFT_GROWTH * shift, LEAST_SHIFT)
            if shift > GREATEST_SHIFT or self.hessian.objective.halted():
                return False
        self.shift, self.factored = shift, True
        return True


cdef class DenseSystem(NewtonSystem):
    """By Cholesky's factorisation. Variables off the face have their diagonal entries alone."""

    cdef double* matrix
    cdef double* factors
    cdef double* units  # in which the diagonal's entries have the size 1
    cdef double* work
    cdef Py_ssize_t* index  # of the face's variables
    cdef Py_ssize_t order

    def __init__(self, Hessian hessian, bint by_products):
        cdef Py_ssize_t n = hessian.n
        cdef double price = LEAST_PRICE + n / VARIABLES_TO_A_STEP
        NewtonSystem.__init__(self, hessian, price + by_products * n / PRODUCTS_TO_A_STEP)
        self.matrix, self.factors = self.arena.take(n * n), self.arena.take(n * n)
        self.units, self.work = self.arena.take(n), self.arena.take(n)
        self.index = <Py_ssize_t*>self.arena.take(n)

    cdef bint load(self) noexcept nogil:
        cdef Py_ssize_t j, n = self.n
        cdef double largest = 0
        for j in range(n):
            if not self.hessian.given_column(j, self.matrix + j * n):
                return False
            largest = max(largest, fabs(self.matrix[j * (n + 1)]))
        for j in range(n):
            self.units[j] = 1 / sqrt(fabs(self.matrix[j * (n + 1)]) or largest)
        return largest > 0

    cdef bint factor_with(self, const double* face, double shift) noexcept nogil:
        cdef Py_ssize_t i, j, k = 0
        cdef const double* column
        for j in range(self.n):
            if face[j]:
                self.index[k], self.work[k], k = j, self.units[j], k + 1
        for j in range(k):
            column = self.matrix + self.index[j] * self.n
            for i in range(j, k):
                self.factors[i + j * k] = column[self.index[i]] * self.work[i] * self.work[j]
        self.order = k
        return not k or factor_shifted(k, self.factors, shift, self.factors)

    cdef void direction(self, const double* g, double* out) noexcept nogil:
        cdef Py_ssize_t j, k = self.order
        multiply(self.n, self.units, g, out)
        for j in range(k):
            self.work[j] = out[self.index[j]]
        if k:
            solve_lower(k, self.factors, self.work)
            solve_upper(k, self.factors, self.work)
        for j in range(k):
            out[self.index[j]] = self.work[j]
        for j in range(self.n):
            out[j] *= -self.units[j]


cdef class SparseSystem(NewtonSystem):
    """By `factors`, a Python object with the same three operations on a sparse matrix."""

    cdef object factors

    def __init__(self, Hessian hessian, factors):
        NewtonSystem.__init__(self, hessian, factors.price)
        self.factors = factors

    cdef bint load(self) noexcept nogil:
        with gil:
            try:
                return self.factors.load(self.hessian.fetch_operator())
            except BaseException as error:
                self.hessian.objective.meter.fail(error)
        return False

    cdef bint factor_with(self, const double* face, double shift) noexcept nogil:
        with gil:
            try:
                return self.factors.factor(new_vector(self.n, face), shift)
            except BaseException as error:
                self.hessian.objective.meter.fail(error)
        return False

    cdef void direction(self, const double* g, double* out) noexcept nogil:
        with gil:
            try:
                solution = self.factors.solve(new_vector(self.n, g))
                scale(self.n, -1, data(solution, self.n), out)
            except BaseException as error:
                self.hessian.objective.meter.fail(error)
                fill(self.n, 0, out)


cdef class IterativeSystem(NewtonSystem):
    """By truncated conjugate gradients, in the units that the quasi-Newton steps have found."""

    cdef double* units  # 0 off the face
    cdef double* g
    cdef double* stretched
    cdef double* work

    def __init__(self, Hessian hessian):
        cdef Py_ssize_t n = hessian.n
        NewtonSystem.__init__(self, hessian, CG_PRICE, False)
        self.units, self.g = self.arena.take(n), self.arena.take(n)
        self.stretched, self.work = self.arena.take(n), self.arena.take(3 * n)

    cdef bint factor_with(self, const double* face, double shift) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(self.n):
            self.units[i] = face[i] * (sqrt(self.diagonal[i]) if self.diagonal else 1)
        return True

    cdef void direction(self, const double* g, double* out) noexcept nogil:
        cdef Operator hessian = Operator(apply_in_units, NULL, <void*>self)
        multiply(self.n, self.units, g, self.g)
        steihaug_step(self.n, &hessian, self.g, INFINITY, CG_FORCING, self.n, out, self.work)
        multiply(self.n, self.units, out, out)


cdef bint apply_in_units(void* context, const double* v, double* out) noexcept nogil:
    cdef Py_ssize_t n = (<IterativeSystem>context).n
    multiply(n, (<IterativeSystem>context).units, v, (<IterativeSystem>context).stretched)
    if not (<IterativeSystem>context).hessian.given_product(
        (<IterativeSystem>context).stretched, out
    ):
        return False
    multiply(n, (<IterativeSystem>context).units, out, out)
    return True


cdef NewtonSystem system_for(Hessian hessian, object sparse_factors):
    """`sparse_factors(matrix)` gives those of a sparse matrix, or None if they are too dear."""
    operator = hessian.known_operator()
    if hessian.whole and operator is None:
        return DenseSystem(hessian, False)
    if hasattr(operator, "tocsr") and (factors := sparse_factors(operator)) is not None:
        return SparseSystem(hessian, factors)
    return DenseSystem(hessian, True) if hessian.n <= DENSE_UP_TO else IterativeSystem(hessian)
