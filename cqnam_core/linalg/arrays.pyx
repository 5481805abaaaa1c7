"""The border between NumPy's arrays and the kernels' pointers. Matrices are column-major."""

cdef extern from *:
    """
    #define cqnam_is_weakly_held(array) (((PyArrayObject_fields *)(array))->weakreflist != NULL)
    """
    bint is_weakly_held "cqnam_is_weakly_held"(object array)

cnp.import_array()

cdef Py_ssize_t SMALL_MATRIX = 4096  # entries; up to here a plain loop beats the call to NumPy


cdef object new_vector(Py_ssize_t n, const double* source):
    """A fresh array with a copy of `source`, or uninitialised if that is null."""
    cdef cnp.npy_intp size = n
    cdef cnp.ndarray array = cnp.PyArray_EMPTY(1, &size, cnp.NPY_DOUBLE, 0)
    if source:
        memcpy(cnp.PyArray_DATA(array), source, n * sizeof(double))
    return array


cdef object renew_vector(PyObject* held, Py_ssize_t n, const double* source):
    """As `new_vector`, but in one that it has made before, if nobody could tell the difference.

    The caller holds one reference to that, or passes None.
    """
    if _Py_REFCNT(held) > 1:
        return new_vector(n, source)
    used = <object>held
    cdef double* entries = <double*>plain_vector(used, n)
    if not (entries and cnp.PyArray_ISWRITEABLE(used)) or is_weakly_held(used):
        return new_vector(n, source)
    copy(n, source, entries)
    return used


cdef object new_matrix(Py_ssize_t rows, Py_ssize_t columns, const double* source):
    """As `new_vector`, for a matrix."""
    cdef cnp.npy_intp[2] shape = [rows, columns]
    cdef cnp.ndarray array = cnp.PyArray_EMPTY(2, shape, cnp.NPY_DOUBLE, 1)
    if source:
        memcpy(cnp.PyArray_DATA(array), source, rows * columns * sizeof(double))
    return array


cdef object view_rows(Py_ssize_t rows, Py_ssize_t columns, void* source, bint single, object owner):
    """A row-major matrix over `source` itself, which `owner` keeps alive; float32 if `single`."""
    cdef cnp.npy_intp[2] shape = [rows, columns]
    cdef cnp.ndarray array = cnp.PyArray_SimpleNewFromData(
        2, shape, cnp.NPY_FLOAT if single else cnp.NPY_DOUBLE, source
    )
    cnp.set_array_base(array, owner)
    return array


cdef inline bint is_plain(object array) noexcept:
    return (
        cnp.PyArray_Check(array)
        and cnp.PyArray_TYPE(<cnp.ndarray>array) == cnp.NPY_DOUBLE
        and cnp.PyArray_ISFARRAY_RO(<cnp.ndarray>array)
    )


cdef double* data(object array, Py_ssize_t count) except NULL:
    """The memory of a column-major float64 array, which must have `count` entries."""
    if not is_plain(array) or cnp.PyArray_SIZE(<cnp.ndarray>array) != count:
        raise ValueError(f"expected a column-major float64 array of {count} entries")
    return <double*>cnp.PyArray_DATA(<cnp.ndarray>array)


cdef const double* plain_vector(object returned, Py_ssize_t n) noexcept:
    """The entries of a float64 array of the shape (n,), if they have no gaps; otherwise null."""
    if type(returned) is not cnp.ndarray or not is_plain(returned):
        return NULL
    cdef cnp.ndarray array = <cnp.ndarray>returned
    return <double*>cnp.PyArray_DATA(array) if array.ndim == 1 and array.shape[0] == n else NULL


cdef object as_real(object returned, str name, str expected):
    """What a user's function returned, as a float64 array."""
    try:
        if np.ma.isMaskedArray(returned):  # a masked entry is a value that does not exist
            returned = returned.astype(float).filled(np.nan)
        array = np.asarray(returned)
        if array.dtype.kind in "fiub" or (array.dtype.kind == "O" and None not in array.flat):
            return np.asarray(array, dtype=float, order="F")
    except (TypeError, ValueError):
        pass
    raise TypeError(f"{name} must return {expected}, but it returned {returned!r:.80}")


cdef int read_vector(object returned, Py_ssize_t n, double* out, str name) except -1:
    """Copy the n numbers that the user's function `name` returned."""
    cdef const double* entries = plain_vector(returned, n)
    if entries:
        copy(n, entries, out)
        return 0
    if n == 1 and isinstance(returned, float):
        out[0] = returned
        return 0
    returned = as_real(returned, name, f"an array of {n} real numbers")
    cdef cnp.ndarray array = returned
    if cnp.PyArray_SIZE(array) != n or (array.ndim > 1 and n not in returned.shape):
        raise ValueError(
            f"{name} must return an array of shape ({n},), but it returned shape {returned.shape}"
        )
    memcpy(out, cnp.PyArray_DATA(array), n * sizeof(double))
    return 0


cdef int read_matrix(
    object returned, Py_ssize_t rows, Py_ssize_t columns, double* out, str name
) except -1:
    """Copy the matrix that `name` returned. A single row or column may come as a vector."""
    if rows * columns <= SMALL_MATRIX and read_plain_rows(returned, rows, columns, out):
        return 0
    if not (type(returned) is cnp.ndarray and cnp.PyArray_ISFLOAT(<cnp.ndarray>returned)):
        returned = as_real(returned, name, "a matrix of real numbers")
    if returned.ndim < 2 and returned.size == rows * columns and min(rows, columns) == 1:
        returned = returned.reshape(rows, columns)
    if returned.shape != (rows, columns):
        raise ValueError(
            f"{name} must return a matrix of shape ({rows}, {columns}), "
            f"but it returned shape {returned.shape}"
        )
    view_rows(columns, rows, out, False, returned).T[...] = returned
    return 0


cdef bint read_plain_rows(
    object returned, Py_ssize_t rows, Py_ssize_t columns, double* out
) noexcept:
    """Copy a row-major float64 array of the right shape, and say whether it was one."""
    if type(returned) is not cnp.ndarray:
        return False
    cdef cnp.ndarray array = returned
    cdef const double* entries = <double*>cnp.PyArray_DATA(array)
    cdef Py_ssize_t i, j
    if not (
        cnp.PyArray_TYPE(array) == cnp.NPY_DOUBLE and cnp.PyArray_ISCARRAY_RO(array)
        and cnp.PyArray_SIZE(array) == rows * columns
        and (array.shape[0] == rows if array.ndim == 2 else array.ndim == min(rows, columns) == 1)
    ):
        return False
    for j in range(columns):
        for i in range(rows):
            out[i + j * rows] = entries[j + i * columns]
    return True


cdef double read_number(object returned, str name) except? -1:
    """The one number that the user's function `name` returned."""
    if isinstance(returned, float):
        return PyFloat_AS_DOUBLE(returned)
    if isinstance(returned, tuple) and len(returned) == 2:
        raise TypeError(
            f"{name} must return one real number, but it returned a pair; "
            "if that is (value, gradient), pass jac=True"
        )
    array = as_real(returned, name, "one real number")
    if array.size != 1:
        raise ValueError(f"{name} must return one real number, but it returned shape {array.shape}")
    return array.item()
