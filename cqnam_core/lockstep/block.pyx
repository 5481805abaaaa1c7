"""The loop over a block of fits. Each round, every fit names one point, and one call serves all.

A fit that ends leaves its place to the next row. No fit's arithmetic depends on its neighbours.
"""


cdef struct Rows:
    const double* first
    Py_ssize_t stride  # 0 if all are the same


cdef Rows rows_of(array, Py_ssize_t k, Py_ssize_t width) except *:
    """Those of a row-major matrix, or of a vector that has been broadcast to one."""
    if array.strides[0] or len(array) != k:
        return Rows(data(array.T, k * width), width)
    return Rows(data(array[0], width), 0)


cdef inline const double* row_of(Rows rows, Py_ssize_t i) noexcept nogil:
    return rows.first + i * rows.stride


@cython.final
cdef class Block:
    """Fits the rows of `y` with `weights` from `starts`, `size` of them at a time.

    A row that is settled gets its entries of `x`, `covariance`, `chi2` and, last, `verdicts`.
    Those of any other row are left as they are.
    """

    cdef Design design
    cdef Goal goal
    cdef Py_ssize_t k
    cdef Rows y, weights, starts
    cdef double* x
    cdef double* covariance
    cdef double* chi2
    cdef unsigned char* verdicts
    cdef list owned  # the arrays and the fits
    cdef PyObject** fits  # the first `live` of them wait for the model
    cdef Py_ssize_t size, live, admitted
    cdef Rows opening  # the values that every fit wants first, if all start alike
    cdef Py_ssize_t opening_count
    cdef object jacobian

    def __init__(
        self, Design design not None, Py_ssize_t size, y, weights, starts, x, covariance, chi2,
        verdicts,
    ):
        cdef Py_ssize_t place, k = len(y), n = design.n, m = design.m
        if (verdicts.dtype, verdicts.shape, verdicts.flags.carray) != (np.uint8, (k,), True):
            raise ValueError(f"expected a writable uint8 array of {k} verdicts")
        self.design, self.goal, self.k, self.size = design, Goal(examines=True), k, min(size, k)
        self.y, self.weights = rows_of(y, k, m), rows_of(weights, k, m)
        self.starts, self.x = rows_of(starts, k, n), data(x.T, k * n)
        self.covariance, self.chi2 = data(covariance.T, k * n * n), data(chi2, k)
        self.verdicts = <unsigned char*><size_t>verdicts.ctypes.data
        self.owned = [y, weights, starts, x, covariance, chi2, verdicts]
        self.fits = <PyObject**>design.arena.take(self.size)
        for place in range(self.size):
            fit = RowFit(design)
            self.owned.append(fit)
            self.fits[place] = <PyObject*>fit

    def solve(self, model, jacobian=None):
        """`model(points)` has a row of values for each column of `points`.

        `jacobian(x)` has a row for each parameter. Without it, differences are taken.
        """
        cdef const double* entries
        self.jacobian, self.design.exact = jacobian, jacobian is not None
        if self.k and not self.starts.stride:
            self.open(model)
        for _ in range(self.size):
            self.live += self.admit(<RowFit>self.fits[self.live])
        while self.live:
            values = model(self.points())
            entries = data(values.T, self.live * self.design.m)
            with nogil:
                self.advance(entries)

    cdef points(self):
        cdef Py_ssize_t j, place, n = self.design.n
        points = new_matrix(self.live, n, NULL)
        cdef double* entries = data(points, self.live * n)
        for place in range(self.live):
            for j in range(n):
                entries[j * self.live + place] = (<RowFit>self.fits[place]).point[j]
        return points.T

    cdef open(self, model):
        """Evaluate the common start and its differences once for all."""
        cdef RowFit fit = <RowFit>self.fits[0]
        cdef Py_ssize_t j, n = self.design.n
        if not fit.start_at(self.starts.first):
            return
        points = [new_vector(n, fit.point)]
        for j in range(0 if self.design.exact else n):
            if self.design.movable[j]:
                fit.aim_difference(j)
                points.append(new_vector(n, fit.point))
        values = model(np.column_stack(points)).copy()  # since a model may reuse its output
        self.owned.append(values)
        self.opening, self.opening_count = rows_of(values, len(points), self.design.m), len(points)

    cdef int advance(self, const double* values) except -1 nogil:
        """Give each fit its values. Going backwards, a fit that moves up has had its own."""
        cdef Py_ssize_t place
        cdef PyObject* fit
        for place in range(self.live - 1, -1, -1):
            fit = self.fits[place]
            (<RowFit>fit).take(values + place * self.design.m)
            if not (self.goes_on(<RowFit>fit) or self.admit(<RowFit>fit)):
                self.live -= 1
                self.fits[place] = self.fits[self.live]
        return 0

    cdef bint admit(self, RowFit fit) except -1 nogil:
        """Give `fit` the next row that needs the model. Returns whether there was one."""
        while self.admitted < self.k:
            fit.row = self.admitted
            self.admitted += 1
            if self.begin(fit, self.design.has_structure):
                return True
        return False

    cdef bint begin(self, RowFit fit, bint presumes) except -1 nogil:
        cdef Py_ssize_t i = fit.row
        fit.begin(row_of(self.y, i), row_of(self.weights, i), row_of(self.starts, i), presumes)
        for i in range(self.opening_count):
            if fit.stage != GIVEN_UP:
                fit.take(row_of(self.opening, i))
        return self.goes_on(fit)

    cdef bint goes_on(self, RowFit fit) except -1 nogil:
        """Serve what else the fit needs, and say whether it then waits for the model."""
        if fit.stage == JACOBIAN:
            self.give_jacobian(fit)
        if fit.stage < JACOBIAN:
            return True
        if fit.stage == AT_REST and self.record(fit):
            return False
        return fit.presumes and fit.moves and self.begin(fit, False)  # that may have misled it

    cdef int give_jacobian(self, RowFit fit) except -1 with gil:
        columns = self.jacobian(new_vector(self.design.n, fit.x))
        fit.take_jacobian(data(columns.T, self.design.n * self.design.m))
        return 0

    cdef bint record(self, RowFit fit) noexcept nogil:
        """Enter the fit's result, unless the judge wants more than its evidence."""
        cdef Py_ssize_t i = fit.row, n = self.design.n
        cdef Decision decision = judge(&fit.evidence, self.goal)
        if decision.question != NO_QUESTION or decision.remedy != NO_REMEDY:
            return False
        self.chi2[i] = fit.conclude(self.x + i * n, self.covariance + i * n * n)
        self.verdicts[i] = decision.verdict
        return True
