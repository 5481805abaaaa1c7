"""A user's function with m entries, and the one way to it."""

cdef extern from "numpy/arrayobject.h":
    object PyArray_Scalar(const void* entry, cnp.dtype kind, void* base)

cdef cnp.dtype DOUBLE = np.dtype(np.float64), SINGLE = np.dtype(np.float32)


class WrongShape:
    """Stands for a model's output that does not fit the data. Only a probe may get one."""

    def __init__(self, message):
        self.message = message


def conform(returned, ydata):
    """What a model returned, with the shape of the data; or a `WrongShape`."""
    returned = np.asanyarray(returned)
    if returned.squeeze().shape == ydata.squeeze().shape:
        return returned.reshape(ydata.shape)
    try:
        return np.broadcast_to(returned, ydata.shape)
    except ValueError:
        return WrongShape(
            f"f must return an array with the shape of ydata, {ydata.shape}, "
            f"but it returned shape {returned.shape}"
        )


cdef class VectorFunction:
    """One raw call. Each method fills its output or halts the meter."""

    cdef void call(self, const double* x, double* out) noexcept nogil:
        pass

    cdef void differentiate(self, const double* x, Jacobian out) noexcept nogil:
        pass

    cdef void complex_step(self, const double* x, const double* step, double* out) noexcept nogil:
        """Im r(x + i step)."""


cdef class PythonVectorFunction(VectorFunction):
    """`fun(x)` and `jac(x)`. Each call gets an array of its own, and its result is copied at once.

    Only a call shows m and the form of the Jacobian, so the caller may have made the first of
    each. What they returned then stands in for the run's first calls.
    """

    cdef object fun, jac, first_value, first_jacobian
    cdef public str name  # of `fun`, in errors

    def __init__(
        self, Meter meter not None, Py_ssize_t m, Py_ssize_t n, fun, jac=None, first_value=None,
        first_jacobian=None,
    ):
        self.meter, self.m, self.n, self.fun, self.jac = meter, m, n, fun, jac
        self.first_value, self.first_jacobian = first_value, first_jacobian
        self.precision, self.name = DBL_EPSILON, "fun"

    cdef void call(self, const double* x, double* out) noexcept nogil:
        with gil:
            try:
                returned, self.first_value = self.first_value, None
                if returned is None:
                    self.first_jacobian = None  # the run has left the start
                    returned = self.apply(new_vector(self.n, x))
                if plain_vector(returned, self.m) or not self.excuse(returned, out):
                    self.read(returned, out)
            except BaseException as error:
                self.meter.fail(error)

    cdef void differentiate(self, const double* x, Jacobian out) noexcept nogil:
        with gil:
            try:
                returned, self.first_jacobian = self.first_jacobian, None
                out.read(self.jac(new_vector(self.n, x)) if returned is None else returned)
            except BaseException as error:
                self.meter.fail(error)

    cdef void complex_step(self, const double* x, const double* step, double* out) noexcept nogil:
        with gil:
            try:
                returned = self.apply(new_vector(self.n, x) + 1j * new_vector(self.n, step))
                if self.excuse(returned, out):
                    return
                if not np.iscomplexobj(returned):
                    raise TypeError(
                        f'jac="cs" needs {self.name} to return complex numbers for complex '
                        f"variables, but it returned {returned!r:.80}"
                    )
                self.read(np.imag(returned), out)
            except BaseException as error:
                self.meter.fail(error)

    cdef object apply(self, object x):
        return self.fun(x)

    cdef bint excuse(self, object returned, double* out) except -1:
        """At a probe, take an output of the wrong length for NaN. Say whether it was one.

        An integrator that fails returns a short array, and probes go where no step would.
        """
        if type(returned) is WrongShape:
            if not self.meter.probing:
                raise ValueError(returned.message)
        elif not (
            self.meter.probing and hasattr(returned, "__len__") and np.size(returned) != self.m
        ):
            return False
        fill(self.m, NAN, out)
        return True

    cdef int read(self, object returned, double* out) except -1:
        dtype = None if plain_vector(returned, self.m) else getattr(returned, "dtype", None)
        if dtype is not None and dtype == SINGLE:
            self.precision = FLT_EPSILON
        return read_vector(returned, self.m, out, self.name)


cdef class ModelResiduals(PythonVectorFunction):
    """weights (f(xdata, *x) − ydata), with no Python between the solver and the model f.

    `ydata` and `weights` are contiguous, and the model's value is broadcast to their shape.
    """

    cdef object xdata, ydata, weights, weighted

    def __init__(self, Meter meter, Py_ssize_t n, f, xdata, ydata, weights=None):
        PythonVectorFunction.__init__(self, meter, ydata.size, n, f)
        self.name, self.xdata, self.ydata, self.weights = "f", xdata, ydata, weights
        self.weighted = ydata.ravel() if weights is None else weights * ydata.ravel()
        self.offsets = data(self.weighted, self.m)

    cdef void call(self, const double* x, double* out) noexcept nogil:
        with gil:
            try:
                self.subtract(self.fun(*self.arguments(x)), out)
            except BaseException as error:
                self.meter.fail(error)

    cdef tuple arguments(self, const double* x):
        """The parameters are NumPy's scalars, whose arithmetic gives NaN where Python's raises."""
        cdef Py_ssize_t i
        cdef tuple arguments = PyTuple_New(self.n + 1)
        for i in range(self.n + 1):
            argument = PyArray_Scalar(<double*>x + i - 1, DOUBLE, NULL) if i else self.xdata
            Py_INCREF(argument)
            PyTuple_SET_ITEM(arguments, i, argument)
        return arguments

    cdef int subtract(self, object returned, double* out) except -1:
        cdef const double* values = plain_vector(returned, self.m)
        if not values:
            returned, values = self.flatten(returned), out
            if not self.excuse(returned, out):
                PythonVectorFunction.read(self, returned, out)
        if self.weights is not None:
            multiply(self.m, values, data(self.weights, self.m), out)
            values = out
        add(self.m, values, -1, self.offsets, out)
        return 0

    cdef object flatten(self, object returned):
        if type(returned) is cnp.ndarray and returned.shape == (self.m,):
            return returned
        returned = conform(returned, self.ydata)
        return returned if type(returned) is WrongShape else returned.ravel()

    cdef object apply(self, object x):
        return self.flatten(self.fun(self.xdata, *x))

    cdef int read(self, object returned, double* out) except -1:
        PythonVectorFunction.read(self, returned, out)
        if self.weights is not None:
            multiply(self.m, out, data(self.weights, self.m), out)
        return 0


cdef class CompiledVectorFunction(VectorFunction):
    """A C function of the type `VectorCallback` at `address`, which `owner` keeps alive.

    Its outputs are NaN on entry, so that any which it leaves unwritten are noticed.
    """

    cdef VectorCallback callback
    cdef void* data
    cdef object owner
    cdef Arena arena
    cdef double* scratch
    cdef double* spare  # for the entries that come with a Jacobian
    cdef double* rows  # that Jacobian; null if the function gives none

    def __cinit__(
        self, Meter meter not None, int m, int n, size_t address, size_t context,
        bint has_jacobian, owner,
    ):
        self.meter, self.m, self.n, self.precision = meter, m, n, DBL_EPSILON
        self.callback, self.data, self.owner = <VectorCallback>address, <void*>context, owner
        self.arena = Arena()
        self.scratch = self.arena.take(n)
        if has_jacobian:
            self.spare, self.rows = self.arena.take(m), self.arena.take(self.m * self.n)

    cdef void call(self, const double* x, double* out) noexcept nogil:
        self.invoke(x, out, NULL)

    cdef void differentiate(self, const double* x, Jacobian out) noexcept nogil:
        """`out` must be dense."""
        cdef Py_ssize_t i, j
        cdef double* column
        fill(self.m * self.n, NAN, self.rows)
        self.invoke(x, self.spare, self.rows)
        for j in range(self.n):
            column = out.column(j).values
            for i in range(self.m):
                column[i] = self.rows[i * self.n + j]

    cdef void invoke(self, const double* x, double* entries, double* rows) noexcept nogil:
        copy(self.n, x, self.scratch)  # the function may overwrite its argument
        fill(self.m, NAN, entries)
        if self.callback(self.m, self.n, self.scratch, entries, rows, self.data):
            self.meter.stop()


cdef class VectorEvaluator(Objective):
    """Counts the calls of a `VectorFunction`, obeys the meter, and knows the entries' errors.

    It never calls twice in a row at one point, nor at a point that is not finite or is out of
    bounds. Its value as an objective is the entries' sum under fixed random signs, so that a
    `NoiseEstimator` finds the norm of their noise.
    """

    def __cinit__(self, VectorFunction function not None, bint counted=True):
        self.counted = counted
        self.function, self.meter, self.m, self.n = function, function.meter, function.m, function.n
        self.arena = Arena()
        self.last_x, self.last = self.arena.take(self.n), self.arena.take(self.m)
        self.errors = self.arena.zeros(self.m)

    cdef void start(self, const double* x) noexcept nogil:
        Objective.start(self, x)
        self.meter.maxfev -= self.exempted
        self.has_value, self.exempted = False, 0

    cdef double value(self, const double* x) noexcept nogil:
        cdef Py_ssize_t i
        cdef uint64_t random = 0
        cdef double total = 0
        if not self.sample(x, True):
            return NAN
        for i in range(self.m):
            total += self.last[i] if uniform(&random) < 0.5 else -self.last[i]
        return total

    cdef double precision(self) noexcept nogil:
        return max(self.function.precision, self.accuracy)

    cdef bint sample(self, const double* x, bint exempt) noexcept nogil:
        """Put the entries at x, which need not be finite, in `last`; or return false.

        An `exempt` call is counted, but is not charged to the limit on calls.
        """
        if self.has_value and equal(self.n, x, self.last_x):
            return True
        if not (self.contains(x) and self.admit(exempt)):
            return False
        self.function.call(x, self.last)
        copy(self.n, x, self.last_x)
        self.has_value = not self.halted()
        return self.has_value

    cdef bint sample_complex(self, const double* x, const double* step) noexcept nogil:
        """Put Im r(x + i step) in `last`, by an exempt call."""
        self.has_value = False
        if self.admit(True):
            self.function.complex_step(x, step, self.last)
        return not self.halted()

    cdef bint admit(self, bint exempt) noexcept nogil:
        if exempt and self.counted and self.meter.maxfev < LLONG_MAX:
            self.meter.maxfev += 1
            self.exempted += 1
        return self.meter.admit(self.counted)

    cdef void model_errors(
        self, const double* x, const double* values, Jacobian jacobian
    ) noexcept nogil:
        """Set `errors` to half a rounding of each entry's terms, plus its share of `noise`.

        An entry is often a small difference of large terms, whose size |J| |x| shows.
        """
        cdef Py_ssize_t i, j, k
        cdef Column column
        cdef double* errors = self.errors
        cdef const double* offsets = self.function.offsets
        cdef double size, rounding = max(self.function.precision / 2, self.accuracy)
        cdef double floor = self.noise / sqrt(self.m)
        for i in range(self.m):
            errors[i] = floor + rounding * (fabs(values[i]) + (fabs(offsets[i]) if offsets else 0))
        for j in range(self.n):
            column, size = jacobian.column(j), rounding * fabs(x[j])
            if column.rows:
                for k in range(column.count):
                    errors[column.rows[k]] += size * fabs(column.values[k])
            else:
                for i in range(column.count):
                    errors[i] += size * fabs(column.values[i])
