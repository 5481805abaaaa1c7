"""Indices in blocks, and the block-diagonal matrices that go with them."""

cdef Py_ssize_t LARGEST_BLOCK = 32  # of several; one block alone may have any size


@cython.final
cdef class Partition:
    """The indices below n, listed block by block.

    A block-diagonal matrix over it takes n × `height` doubles, in which `square` finds each block.
    """

    cdef Py_ssize_t n, count
    cdef Py_ssize_t height  # the size of the largest block
    cdef Py_ssize_t* members
    cdef Py_ssize_t* starts  # of each block among the members, and then n
    cdef Py_ssize_t* tally
    cdef double* part  # a vector's entries in one block, and their image
    cdef double* image

    def __cinit__(self, Py_ssize_t n, Arena arena not None):
        """The arena must outlive it."""
        self.members, self.starts = <Py_ssize_t*>arena.take(n), <Py_ssize_t*>arena.take(n + 1)
        self.tally = <Py_ssize_t*>arena.take(2 * n + 2)
        self.part, self.image = arena.take(n), arena.take(n)

    cdef void unite(self, Py_ssize_t n) noexcept nogil:
        """Make one block of n indices."""
        cdef Py_ssize_t i
        self.n, self.count, self.height, self.starts[0], self.starts[1] = n, 1, n, 0, n
        for i in range(n):
            self.members[i] = i

    cdef void group(self, Py_ssize_t n, const Py_ssize_t* labels, Py_ssize_t limit) noexcept nogil:
        """Make a block of each label in use, by a stable counting sort. They are below `limit`."""
        cdef Py_ssize_t i, size, listed = 0
        self.n, self.count, self.height = n, 0, 0
        memset(self.tally, 0, limit * sizeof(Py_ssize_t))
        for i in range(n):
            self.tally[labels[i]] += 1
        for i in range(limit):
            size, self.tally[i] = self.tally[i], listed
            if size:
                self.starts[self.count], self.height = listed, max(self.height, size)
                self.count, listed = self.count + 1, listed + size
        self.starts[self.count] = n
        for i in range(n):
            self.members[self.tally[labels[i]]] = i
            self.tally[labels[i]] += 1

    cdef inline Py_ssize_t size(self, Py_ssize_t block) noexcept nogil:
        return self.starts[block + 1] - self.starts[block]

    cdef inline Py_ssize_t* rows(self, Py_ssize_t block) noexcept nogil:
        return self.members + self.starts[block]

    cdef inline double* square(self, double* matrix, Py_ssize_t block) noexcept nogil:
        return matrix + self.starts[block] * self.height

    cdef inline void gather(self, Py_ssize_t block, const double* v, double* out) noexcept nogil:
        cdef Py_ssize_t i
        cdef const Py_ssize_t* rows = self.rows(block)
        for i in range(self.size(block)):
            out[i] = v[rows[i]]

    cdef inline void scatter(self, Py_ssize_t block, const double* v, double* out) noexcept nogil:
        cdef Py_ssize_t i
        cdef const Py_ssize_t* rows = self.rows(block)
        for i in range(self.size(block)):
            out[rows[i]] = v[i]

    cdef double norm(self, Py_ssize_t block, const double* v) noexcept nogil:
        self.gather(block, v, self.part)
        return norm(self.size(block), self.part)

    cdef double dot(self, Py_ssize_t block, const double* u, const double* v) noexcept nogil:
        self.gather(block, u, self.part)
        self.gather(block, v, self.image)
        return dot(self.size(block), self.part, self.image)

    cdef void stretch(self, Py_ssize_t block, double factor, double* v) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(self.size(block)):
            v[self.rows(block)[i]] *= factor

    cdef void clear(self, Py_ssize_t block, double* v) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(self.size(block)):
            v[self.rows(block)[i]] = 0

    cdef void indicate(self, Py_ssize_t j, double* out) noexcept nogil:
        """1 at member j of every block, and 0 elsewhere: one product gives column j of all."""
        cdef Py_ssize_t block
        fill(self.n, 0, out)
        for block in range(self.count):
            if j < self.size(block):
                out[self.rows(block)[j]] = 1

    cdef void set_column(self, double* matrix, Py_ssize_t j, const double* product) noexcept nogil:
        cdef Py_ssize_t block
        for block in range(self.count):
            if j < self.size(block):
                self.gather(block, product, self.square(matrix, block) + j * self.size(block))

    cdef void multiply(
        self, double* matrix, bint transposed, const double* v, double* out
    ) noexcept nogil:
        cdef Py_ssize_t block, size
        for block in range(self.count):
            size = self.size(block)
            self.gather(block, v, self.part)
            if transposed:
                project(size, size, self.square(matrix, block), self.part, self.image)
            else:
                combine(size, size, self.square(matrix, block), self.part, self.image)
            self.scatter(block, self.image, out)

    cdef void diagonal(self, double* matrix, double* out) noexcept nogil:
        cdef Py_ssize_t block, i
        for block in range(self.count):
            for i in range(self.size(block)):
                out[self.rows(block)[i]] = self.square(matrix, block)[i * (self.size(block) + 1)]

    cdef double largest(self, double* matrix) noexcept nogil:
        """The greatest magnitude of an entry."""
        cdef Py_ssize_t block, size
        cdef double largest = 0
        for block in range(self.count):
            size = self.size(block)
            largest = max(largest, max_abs(size * size, self.square(matrix, block)))
        return largest

    cdef void spread(self, double* matrix, const double* v, double* out) noexcept nogil:
        """The size of each row's product with a vector of independent errors of sizes v."""
        cdef Py_ssize_t block, i, j, size
        cdef const double* square
        cdef double largest = max(self.largest(matrix), 1e-300), weight
        for block in range(self.count):
            size, square = self.size(block), self.square(matrix, block)
            fill(size, 0, self.image)
            for j in range(size):
                weight = v[self.rows(block)[j]] / largest
                for i in range(size):
                    self.image[i] += (square[i + j * size] * weight) ** 2
            for i in range(size):
                out[self.rows(block)[i]] = largest * sqrt(self.image[i])

    cdef void scale(self, double* matrix, double factor) noexcept nogil:
        cdef Py_ssize_t block, size
        for block in range(self.count):
            size = self.size(block)
            scale(size * size, factor, self.square(matrix, block), self.square(matrix, block))

    cdef bint decompose(self, double* matrix, double* values, Eigensolver eigen) noexcept nogil:
        """Replace a matrix by the eigenvectors of its symmetric part, by descending |λ|."""
        cdef Py_ssize_t block, i, j, n
        cdef double* square
        for block in range(self.count):
            n, square = self.size(block), self.square(matrix, block)
            for j in range(n):
                for i in range(j, n):
                    eigen.matrix[i + j * n] = (square[i + j * n] + square[j + i * n]) / 2
            if not eigen.decompose(n):
                return False
            eigen.sort_by_magnitude()
            copy(n * n, eigen.vectors, square)
            self.scatter(block, eigen.values, values)
        return True

    cdef void recompose(
        self, double* matrix, const double* values, Eigensolver eigen
    ) noexcept nogil:
        """Replace those eigenvectors by the matrix that has these eigenvalues."""
        cdef Py_ssize_t block, j, n
        cdef double* square
        for block in range(self.count):
            n, square = self.size(block), self.square(matrix, block)
            copy(n * n, square, eigen.vectors)
            for j in range(n):
                scale(n, values[self.rows(block)[j]], square + j * n, eigen.matrix + j * n)
            gemm(False, True, n, n, n, eigen.matrix, eigen.vectors, square)

    cdef void broyden(
        self, Py_ssize_t block, double* inverse, const double* move, const double* change
    ) noexcept nogil:
        """Make one block of an inverse Jacobian take `change` to `move`, after Broyden (1965)."""
        cdef Py_ssize_t j, n = self.size(block)
        cdef double* square = self.square(inverse, block)
        cdef double* s = self.part
        self.gather(block, change, self.part)
        combine(n, n, square, self.part, self.image)
        self.gather(block, move, s)
        cdef double overlap = dot(n, s, self.image)
        if not fabs(overlap) > 1e-3 * norm(n, s) * norm(n, self.image):
            return
        add(n, s, -1, self.image, self.image)
        for j in range(n):
            axpy(n, dot(n, square + j * n, s) / overlap, self.image, square + j * n)
