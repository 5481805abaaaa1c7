"""Second derivatives at a point, as a matrix or as products, from whatever the user has given."""


cdef class Hessian:
    """Differences of the gradient. Subclasses fall back on them where their own are not finite."""

    def __init__(self, Objective objective not None, bint central=False):
        self.objective, self.n, self.central = objective, objective.n, central
        self.arena = Arena()
        self.point, self.probe = self.arena.point(self.n), self.arena.point(self.n)
        self.sizes, self.axis = self.arena.take(self.n), self.arena.zeros(self.n)

    def known_operator(self):
        """The sparse matrix or the operator that the user last gave, if any. It makes no call."""

    def fetch_operator(self):
        """The same, at the present point."""

    cdef void place(self, const Point* point, const double* lengths) noexcept nogil:
        """Choose the point, at no cost in calls. `lengths` are the variables' scales, or null."""
        cdef Py_ssize_t i
        if not (self.placed and equal(self.n, point.x, self.point.x)):
            self.leave_for(point)
        copy_point(self.n, point, &self.point)
        self.placed = True
        for i in range(self.n):
            self.sizes[i] = max(fabs(point.x[i]), lengths[i] if lengths else 1)

    cdef bint product(self, const double* v, double* out) noexcept nogil:
        """out = H v. Returns whether that is to be had, and finite."""
        return self.given_product(v, out) or self.difference(v, out)

    cdef bint matrix(self, double* out) noexcept nogil:
        """Fill the lower triangle of an n-by-n array, and spoil the upper."""
        cdef Py_ssize_t i, j, n = self.n
        cdef bint found, exact = True
        for j in range(n):
            if not self.given_column(j, out + j * n):
                self.axis[j] = 1
                found, exact = self.difference(self.axis, out + j * n), False
                self.axis[j] = 0
                if not found:
                    return False
        for j in range(0 if exact else n):
            for i in range(j + 1, n):
                out[i + j * n] = 0.5 * (out[i + j * n] + out[j + i * n])
        return True

    cdef void leave_for(self, const Point* point) noexcept nogil:
        """Drop what is known at the old point."""

    cdef bint given_product(self, const double* v, double* out) noexcept nogil:
        """As `product`, but from the user's second derivatives alone."""
        return False

    cdef bint given_column(self, Py_ssize_t j, double* out) noexcept nogil:
        self.axis[j] = 1
        cdef bint found = self.given_product(self.axis, out)
        self.axis[j] = 0
        return found

    cdef bint difference(self, const double* v, double* out) noexcept nogil:
        """H v by a step that moves no variable by more than a share of its size.

        The share balances truncation against the gradient's own error. Where f ends on one side,
        the other side is taken alone.
        """
        cdef Py_ssize_t i, n = self.n
        cdef double error = self.objective.precision(), longest = 0
        for i in range(n):
            longest = max(longest, fabs(v[i]) / self.sizes[i])
        if not longest:
            fill(n, 0, out)
            return True
        if self.objective.derived:
            error = sqrt(error)
        cdef double t = (cbrt(error) if self.central else sqrt(error)) / longest
        cdef bint ahead = self.gradient_along(v, t)
        copy(n, self.probe.g if ahead else self.point.g, out)
        cdef bint behind = (self.central or not ahead) and self.gradient_along(v, -t)
        if not (ahead or behind):
            return False
        add(n, out, -1, self.probe.g if behind else self.point.g, out)
        scale(n, 1 / (2 * t if ahead and behind else t), out, out)
        return all_finite(n, out)

    cdef bint gradient_along(self, const double* v, double t) noexcept nogil:
        add(self.n, self.point.x, t, v, self.probe.x)
        self.probe.f = NAN
        return self.objective.gradient(&self.probe)


cdef class HessianProducts(Hessian):
    """The user's `hessp(x, v, *args)`. The last product is kept, so none is asked for twice."""

    cdef object function
    cdef tuple args
    cdef bint has_product
    cdef double* last_v
    cdef double* last_product

    def __init__(self, Objective objective, function, tuple args=()):
        Hessian.__init__(self, objective)
        self.function, self.args = function, args
        self.last_v, self.last_product = self.arena.take(self.n), self.arena.take(self.n)

    cdef void leave_for(self, const Point* point) noexcept nogil:
        self.has_product = False

    cdef bint given_product(self, const double* v, double* out) noexcept nogil:
        if not (self.has_product and equal(self.n, v, self.last_v)):
            self.has_product = False
            if not self.objective.meter.admit(0):
                return False
            with gil:
                try:
                    self.multiply(new_vector(self.n, v), self.last_product)
                except BaseException as error:
                    self.objective.meter.fail(error)
            if self.objective.halted():
                return False
            copy(self.n, v, self.last_v)
            self.has_product = True
        return copy_finite(self.n, self.last_product, out)

    cdef int multiply(self, object v, double* out) except -1:
        self.objective.meter.nhev += 1
        returned = self.function(new_vector(self.n, self.point.x), v, *self.args)
        return read_vector(returned, self.n, out, "hessp")


cdef class ComplexStep(HessianProducts):
    """H v = Im g(x + i t v) / t (Squire and Trapp, 1998). A `joint` function returns (f, g)."""

    cdef bint joint

    def __init__(self, Objective objective, function, tuple args=(), bint joint=False):
        HessianProducts.__init__(self, objective, function, args)
        self.joint = joint

    cdef int multiply(self, object v, double* out) except -1:
        if not self.objective.meter.admit(self.joint):
            return 0
        self.objective.meter.njev += 1
        t = COMPLEX_STEP / (np.abs(v / new_vector(self.n, self.sizes)).max() or 1)
        returned = self.function(new_vector(self.n, self.point.x) + 1j * t * v, *self.args)
        gradient = returned[1] if self.joint else returned
        if not np.iscomplexobj(gradient):
            raise TypeError(
                'hess="cs" needs a gradient that is complex for a complex x, '
                f"but it was {gradient!r:.80}"
            )
        return read_vector(np.imag(gradient) / t, self.n, out, "jac")


cdef class HessianMatrix(HessianProducts):
    """The user's `hess(x, *args)`, called once at a point and only when it is needed.

    It may return an array, a sparse matrix or an operator. The last two are only multiplied.
    """

    cdef bint fetched
    cdef object operator  # None while the matrix is in `entries`
    cdef double* entries  # allocated when the first array comes
    cdef double* source  # the x at which the one or the other was returned

    def __init__(self, Objective objective, function, tuple args=()):
        HessianProducts.__init__(self, objective, function, args)
        self.whole, self.source = True, self.arena.take(self.n)
        fill(self.n, NAN, self.source)

    def at(self, x, bint may_call):
        """The Hessian at the end of a run. None if that needs a call, and none is allowed."""
        if not equal(self.n, data(x, self.n), self.source):
            if not may_call:
                return None
            copy(self.n, data(x, self.n), self.point.x)
            self.keep(self.evaluate())
        return self.last_kept()

    def known_operator(self):
        return self.operator

    def fetch_operator(self):
        return self.operator if self.fetch() else None

    cdef object last_kept(self):
        if self.operator is not None or not self.entries:
            return self.operator
        return new_matrix(self.n, self.n, self.entries)

    cdef void leave_for(self, const Point* point) noexcept nogil:
        self.fetched = self.has_product = False

    cdef bint given_product(self, const double* v, double* out) noexcept nogil:
        if not self.fetch():
            return False
        if self.operator is not None:
            return HessianProducts.given_product(self, v, out)
        symv(self.n, 1, self.entries, self.n, v, out)
        return all_finite(self.n, out)

    cdef bint given_column(self, Py_ssize_t j, double* out) noexcept nogil:
        if not self.fetch():
            return False
        if self.operator is not None:
            return Hessian.given_column(self, j, out)
        return copy_finite(self.n, self.entries + j * self.n, out)

    cdef int multiply(self, object v, double* out) except -1:
        return read_vector(self.operator.dot(v), self.n, out, "the operator from hess")

    cdef bint fetch(self) noexcept nogil:
        if not self.fetched and self.objective.meter.admit(0):
            with gil:
                try:
                    self.keep(self.evaluate())
                    self.fetched = True
                except BaseException as error:
                    self.objective.meter.fail(error)
        return self.fetched

    cdef object evaluate(self):
        self.objective.meter.nhev += 1
        return self.function(new_vector(self.n, self.point.x), *self.args)

    cdef int keep(self, object returned) except -1:
        cdef Py_ssize_t n = self.n
        copy(n, self.point.x, self.source)
        if isinstance(returned, np.ndarray):
            if returned.shape == (n, n) and returned.flags.c_contiguous:
                returned = returned.T  # the same matrix, in the order that copies fastest
        elif hasattr(returned, "tocsr") or hasattr(returned, "matvec"):
            if returned.shape != (n, n):
                raise ValueError(
                    f"hess must return a matrix of shape ({n}, {n}), "
                    f"but it returned shape {returned.shape}"
                )
            self.operator = returned.tocsr(copy=True) if hasattr(returned, "tocsr") else returned
            return 0
        if not self.entries:
            self.entries = self.arena.take(n * n)
        self.operator = None
        return read_matrix(returned, n, n, self.entries, "hess")


cdef class UpdatedHessian(HessianMatrix):
    """The matrix of a SciPy `HessianUpdateStrategy`, which is told each move of the point."""

    cdef bint moved
    cdef double* s
    cdef double* y

    def __init__(self, Objective objective, strategy):
        HessianMatrix.__init__(self, objective, strategy)
        self.whole = False
        self.s, self.y = self.arena.take(self.n), self.arena.take(self.n)

    def at(self, x, bint may_call):
        """The last estimate; None if the run needed none."""
        return self.last_kept()

    cdef void leave_for(self, const Point* point) noexcept nogil:
        HessianMatrix.leave_for(self, point)
        self.moved = self.placed
        if self.moved:
            add(self.n, point.x, -1, self.point.x, self.s)
            add(self.n, point.g, -1, self.point.g, self.y)

    cdef object evaluate(self):
        if not self.moved:
            self.function.initialize(self.n, "hess")
        elif (y := new_vector(self.n, self.y)).any():
            self.function.update(new_vector(self.n, self.s), y)
        return self.function.get_matrix()
