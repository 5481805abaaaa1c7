"""The few terms in which a message spells out a direction."""


def simplest(basis, double negligible):
    """Rows with the same span as the columns, each with a variable that the others lack.

    They come in the order of their first entries that are not negligible.
    """
    rows = np.array(basis, order="F")
    cdef Py_ssize_t i, j, pivot, n = rows.shape[0], k = rows.shape[1]
    cdef double* matrix = data(rows, n * k)
    cdef double* row
    for j in range(k):
        row = matrix + j * n
        pivot = first_above(n, row, 0.5 * max_abs(n, row))
        scale(n, 1 / row[pivot], row, row)
        for i in range(k):
            if i != j:
                axpy(n, -matrix[pivot + i * n], row, matrix + i * n)
    order = sorted([(first_above(n, matrix + j * n, negligible), j) for j in range(k)])
    return [rows[:, j] for _, j in order]


def leading_terms(direction, double negligible, Py_ssize_t most):
    """The indices of the `most` largest entries, in order, and how many entries there are.

    Those below this share of the largest count in neither.
    """
    cdef Py_ssize_t i, j, n = len(direction), count = 0
    cdef const double* row = data(direction, n)
    cdef double least = negligible * max_abs(n, row)
    cdef list chosen = []  # the largest first
    for i in range(n):
        if fabs(row[i]) > least:
            count, j = count + 1, len(chosen)
            while j and fabs(row[i]) > fabs(row[<Py_ssize_t>chosen[j - 1]]):
                j -= 1
            if j < most:
                chosen.insert(j, i)
                del chosen[most:]
    return sorted(chosen), count


cdef Py_ssize_t first_above(Py_ssize_t n, const double* x, double size) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        if fabs(x[i]) > size:
            return i
    return 0
