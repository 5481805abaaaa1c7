"""Passes over the entries of a sparse matrix, for which SciPy would build several matrices."""

cnp.import_array()


cdef class Compressed:
    """A checked view of a real CSR or CSC matrix, whose "lines" are its rows or its columns."""

    def __cinit__(self, matrix):
        cdef cnp.ndarray starts = np.require(matrix.indptr, np.intp, "CA")
        cdef cnp.ndarray places = np.require(matrix.indices, np.intp, "CA")
        cdef cnp.ndarray values = np.require(matrix.data, float, "CA")
        self.lines, self.width = matrix.shape[::1 if matrix.format == "csr" else -1]
        self.arrays, self.count = (starts, places, values), min(places.size, values.size)
        self.starts = <Py_ssize_t*>cnp.PyArray_DATA(starts)
        self.places = <Py_ssize_t*>cnp.PyArray_DATA(places)
        self.values = <double*>cnp.PyArray_DATA(values)
        if starts.size != self.lines + 1 or not is_sound(self):
            raise ValueError("a sparse matrix has indices that do not fit its shape or its data")
        self.count = self.starts[self.lines]

    def scaled(self, by_line, by_place):
        """The entries, each times the factor of its line and that of its place."""
        cdef Py_ssize_t j, k
        cdef const double* outer = data(by_line, self.lines)
        cdef const double* inner = data(by_place, self.width)
        result = new_vector(self.count, NULL)
        cdef double* out = data(result, self.count)
        for j in range(self.lines):
            for k in range(self.starts[j], self.starts[j + 1]):
                out[k] = self.values[k] * inner[self.places[k]] * outer[j]
        return result

    def residual(self, right, shift, v):
        """right − (A − diag(shift)) v, for the symmetric A of which this is one triangle."""
        cdef Py_ssize_t i, j, k, n = max(self.lines, self.width)
        cdef const double* diagonal = data(shift, n)
        cdef const double* x = data(v, n)
        cdef double total
        result = new_vector(n, NULL)
        cdef double* out = data(result, n)
        copy(n, data(right, n), out)
        for j in range(self.lines):
            total = 0
            for k in range(self.starts[j], self.starts[j + 1]):
                i = self.places[k]
                total += self.values[k] * x[i]
                if i != j:
                    out[i] -= self.values[k] * x[j]
            out[j] -= total - diagonal[j] * x[j]
        return result

    cdef void transpose(
        self, Py_ssize_t* starts, Py_ssize_t* places, double* values
    ) noexcept nogil:
        """Write the same matrix with its lines the other way, by a counting sort."""
        cdef Py_ssize_t i, j, k
        for i in range(self.width + 1):
            starts[i] = 0
        for k in range(self.count):
            starts[self.places[k]] += 1
        for i in range(self.width):  # now each line's end, from which it is filled backwards
            starts[i + 1] += starts[i]
        for j in reversed(range(self.lines)):
            for k in range(self.starts[j], self.starts[j + 1]):
                i = self.places[k]
                starts[i] -= 1
                places[starts[i]], values[starts[i]] = j, self.values[k]


cdef bint is_sound(Compressed matrix) noexcept nogil:
    """Whether every index is in range. It also sets `ordered`."""
    cdef Py_ssize_t j, k, last
    matrix.ordered = True
    for j in range(matrix.lines):
        if not 0 <= matrix.starts[j] <= matrix.starts[j + 1] <= matrix.count:
            return False
        last = -1
        for k in range(matrix.starts[j], matrix.starts[j + 1]):
            if not 0 <= matrix.places[k] < matrix.width:
                return False
            matrix.ordered &= matrix.places[k] > last
            last = matrix.places[k]
    return not matrix.starts[0]
