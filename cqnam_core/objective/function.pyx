"""One raw call of the user's function, be it Python or C. The evaluator does the rest."""

cnp.import_array()


def is_point(x):
    """Whether it is a finite vector that the core can read as it is, so that it needs no check."""
    if type(x) is not cnp.ndarray or cnp.PyArray_TYPE(x) != cnp.NPY_DOUBLE:
        return False
    return cnp.PyArray_NDIM(x) == 1 and cnp.PyArray_ISCARRAY_RO(x) and 0 < len(x) < 2**31 and (
        all_finite(len(x), <double*>cnp.PyArray_DATA(x))
    )


def open_capsule(capsule):
    """A capsule's name, and the addresses of its function and of its data."""
    cdef const char* name = PyCapsule_GetName(capsule)
    cdef size_t address = <size_t>PyCapsule_GetPointer(capsule, name)
    return name.decode() if name else "", address, <size_t>PyCapsule_GetContext(capsule)


cdef class Function:
    cdef void call(self, const double* x, double* value, double* gradient) noexcept nogil:
        """Fill the outputs that are not null, or halt the meter.

        A joint function is asked for both. Any other is asked for one at a time.
        """

    cdef double complex_slope(self, const double* x, Py_ssize_t i, double h) noexcept nogil:
        """Im f(x + i h eᵢ) / h, the complex step of Squire and Trapp (1998)."""
        return NAN


cdef class PythonFunction(Function):
    """`fun(x, *args)`, with a gradient `jac` that is a callable, True (joint) or None.

    Each call gets an array of its own, and what it returns is copied at once.
    """

    cdef object fun, jac
    cdef tuple args
    cdef object argument  # of the last call

    def __cinit__(self, Meter meter not None, Py_ssize_t n, fun, jac=None, tuple args=()):
        self.meter, self.n, self.fun, self.jac, self.args = meter, n, fun, jac, args
        self.joint = jac is True

    def aim(self, fun, jac, tuple args):
        """Turn to other functions, which are joint if these are."""
        self.fun, self.jac, self.args, self.argument = fun, jac, args, None

    cdef void call(self, const double* x, double* value, double* gradient) noexcept nogil:
        with gil:
            try:
                self.read(x, value, gradient)
            except BaseException as error:
                self.meter.fail(error)

    cdef double complex_slope(self, const double* x, Py_ssize_t i, double h) noexcept nogil:
        with gil:
            try:
                z = new_vector(self.n, x).astype(complex)
                z[i] = complex(x[i], h)
                returned = self.apply(self.fun, z)
                if not np.iscomplexobj(returned):
                    raise TypeError(
                        'jac="cs" needs a fun that returns a complex number for a complex x, '
                        f"but it returned {returned!r:.80}"
                    )
                return read_number(np.imag(returned), "fun") / h
            except BaseException as error:
                self.meter.fail(error)
        return NAN

    cdef object apply(self, object function, object x):
        return function(x, *self.args) if self.args else function(x)

    cdef int read(self, const double* x, double* value, double* gradient) except -1:
        self.argument = renew_vector(<PyObject*>self.argument, self.n, x)
        returned = self.apply(self.fun if value else self.jac, self.argument)
        if self.joint:
            if not isinstance(returned, (tuple, list)) or len(returned) != 2:
                raise TypeError(
                    "with jac=True, fun must return the pair (value, gradient), "
                    f"but it returned {returned!r:.80}"
                )
            value[0] = read_number(returned[0], "fun (as its value)")
            read_vector(returned[1], self.n, gradient, "fun (as its gradient)")
        elif value:
            value[0] = read_number(returned, "fun")
        else:
            read_vector(returned, self.n, gradient, "jac")
        return 0


cdef class CompiledFunction(Function):
    """A C function of the type `Callback` at `address`, which `owner` keeps alive."""

    def __cinit__(
        self, Meter meter not None, Py_ssize_t n, size_t address, size_t data, bint joint, owner
    ):
        self.meter, self.n, self.joint, self.owner = meter, n, joint, owner
        self.callback, self.data = <Callback>address, <void*>data
        self.arena = Arena()
        self.scratch = (<Arena>self.arena).take(n)

    def aim(self, size_t address, size_t data):
        """Turn to another function, which the caller keeps alive."""
        self.callback, self.data = <Callback>address, <void*>data

    cdef void call(self, const double* x, double* value, double* gradient) noexcept nogil:
        call_compiled(self, x, value, gradient)


cdef inline void call_compiled(
    CompiledFunction function, const double* x, double* value, double* gradient
) noexcept nogil:
    copy(function.n, x, function.scratch)  # the function may overwrite its argument
    if gradient:
        gradient[0] = NAN  # so that a function which writes no gradient is found out
    if seldom(function.callback(function.n, function.scratch, value, gradient, function.data)):
        function.meter.stop()
