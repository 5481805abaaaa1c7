"""The space, split into the Hessian's range and the directions that may be its kernel."""


@cython.final
cdef class Split(Curvature):
    """A basis [K W] of flat and of stiff directions, where WᵀHW ≈ I.

    As a model it is the inverse Hessian on the range alone, W Wᵀ. Where the variables fall into
    blocks, each column lies in one, and holds its entries there alone. In a large problem of one
    block the basis holds only the softest directions, and the model is γI on all the others.
    """

    cdef Arena arena
    cdef Arena columns  # owns the four arrays of `room` doubles, which `reserve` may replace
    cdef Eigensolver eigen
    cdef Partition blocks  # of the variables
    cdef Partition groups  # of the columns that were last given to `group`, by their blocks
    cdef Py_ssize_t room
    cdef bint may_grow
    cdef double* basis  # `flat` orthonormal columns, then `count - flat` of unit curvature
    cdef Py_ssize_t* home  # the block of each column
    cdef Py_ssize_t count, flat
    cdef double* spare
    cdef double* explicit  # if count < n, an orthonormal basis of the columns' span
    cdef double* jacobian  # of an equation for the centre, or its inverse
    cdef Py_ssize_t* ranks  # by which `sort` orders columns
    cdef double* work
    cdef double gamma  # the inverse curvature assumed outside that span
    cdef double stiffest  # the greatest curvature
    cdef double flat_curvature  # the least curvature that noise would not have hidden
    cdef long long idle_limit  # steps that a settling may take in a row without progress
    cdef bint indefinite  # whether there is a direction of negative curvature
    cdef double* downhill  # its flat coordinates

    def __cinit__(self, Py_ssize_t n):
        cdef Py_ssize_t dense = min(n, DENSE_UP_TO)
        self.n, self.eigen, self.arena, self.may_grow = n, Eigensolver(dense), Arena(), True
        self.blocks, self.groups = Partition(n, self.arena), Partition(n, self.arena)
        self.enlarge(dense * max(dense, RICHARDSON_ROWS))
        self.home, self.ranks = <Py_ssize_t*>self.arena.take(n), <Py_ssize_t*>self.arena.take(n)
        self.downhill, self.work = self.arena.take(n), self.arena.take(max(n, QR_WORK * dense))

    cdef bint reserve(self, Py_ssize_t height) noexcept nogil:
        """Make room for n times this many entries, if memory allows. Only `explicit` is kept."""
        if self.n * height > self.room and self.may_grow:
            with gil:
                try:
                    self.enlarge(self.n * height)
                except MemoryError:
                    pass
        return self.n * height <= self.room

    cdef void enlarge(self, Py_ssize_t room) except *:
        cdef Arena columns = Arena()
        cdef double* basis = columns.take(room)
        cdef double* spare = columns.take(room)
        cdef double* jacobian = columns.take(room)
        cdef double* explicit = columns.take(room)
        copy(min(self.n * self.count, self.room), self.explicit, explicit)
        self.basis, self.spare, self.jacobian, self.explicit = basis, spare, jacobian, explicit
        self.columns, self.room = columns, room

    # Products with some of the columns.

    cdef inline double* column(self, Py_ssize_t j) noexcept nogil:
        """Its entries in its block, and then zeros up to the blocks' height."""
        return self.basis + j * self.blocks.height

    cdef void project(
        self, Py_ssize_t first, Py_ssize_t count, const double* v, double* out
    ) noexcept nogil:
        """out = columnsᵀ v."""
        cdef Py_ssize_t i, j
        cdef const Py_ssize_t* rows
        cdef const double* column
        cdef double total
        if self.blocks.count == 1:
            project(self.n, count, self.column(first), v, out)
            return
        for j in range(first, first + count):
            rows, column, total = self.blocks.rows(self.home[j]), self.column(j), 0
            for i in range(self.blocks.size(self.home[j])):
                total += column[i] * v[rows[i]]
            out[j - first] = total

    cdef void accumulate(
        self, Py_ssize_t first, Py_ssize_t count, double a, const double* weights, double* out
    ) noexcept nogil:
        """out += a * columns weights."""
        cdef Py_ssize_t i, j
        cdef const Py_ssize_t* rows
        cdef const double* column
        cdef double weight
        if self.blocks.count == 1:
            accumulate(self.n, count, a, self.column(first), weights, out)
            return
        for j in range(first, first + count):
            rows, column = self.blocks.rows(self.home[j]), self.column(j)
            weight = a * weights[j - first]
            for i in range(self.blocks.size(self.home[j])):
                out[rows[i]] += weight * column[i]

    cdef void combine(
        self, Py_ssize_t first, Py_ssize_t count, const double* weights, double* out
    ) noexcept nogil:
        """out = columns weights."""
        fill(self.n, 0, out)
        self.accumulate(first, count, 1, weights, out)

    cdef void expand(self, Py_ssize_t j, double* out) noexcept nogil:
        """One column, with all its n entries."""
        fill(self.n, 0, out)
        self.blocks.scatter(self.home[j], self.column(j), out)

    cdef double spread(self, Py_ssize_t first, Py_ssize_t count, const double* v) noexcept nogil:
        """The size of the columns' products with a vector of independent errors of sizes v."""
        cdef Py_ssize_t i, j, size
        cdef const Py_ssize_t* rows
        cdef double total = 0
        for j in range(first, first + count):
            rows = self.blocks.rows(self.home[j])
            for i in range(self.blocks.size(self.home[j])):
                total += (self.column(j)[i] * v[rows[i]]) ** 2
        if is_safe_square(total):
            return sqrt(total)
        total = 0
        for j in range(first, first + count):
            size = self.blocks.size(self.home[j])
            self.blocks.gather(self.home[j], v, self.work)
            multiply(size, self.column(j), self.work, self.work)
            total = hypot(total, norm(size, self.work))
        return total

    cdef void shares(self, Py_ssize_t first, Py_ssize_t count, double* out) noexcept nogil:
        """The square of each axis's part in the span of some flat columns."""
        cdef Py_ssize_t i, j
        fill(self.n, 0, out)
        for j in range(first, first + count):
            for i in range(self.blocks.size(self.home[j])):
                out[self.blocks.rows(self.home[j])[i]] += self.column(j)[i] ** 2

    cdef double farthest(self, Py_ssize_t j, const double* reach) noexcept nogil:
        """The greatest multiple of a column that is within every variable's reach."""
        cdef Py_ssize_t i
        cdef double most = 0
        for i in range(self.blocks.size(self.home[j])):
            most = max(most, fabs(self.column(j)[i]) / reach[self.blocks.rows(self.home[j])[i]])
        return 1 / most

    # The model.

    cdef void direction(self, const double* g, double* out) noexcept nogil:
        cdef Py_ssize_t n = self.n, stiff = self.count - self.flat
        if self.count < n:
            scale(n, -self.gamma, g, out)
            self.deflate(out)
            self.deflate(out)  # once leaves a rounding of g's flat part, which may be far larger
        else:
            fill(n, 0, out)
        self.project(self.flat, stiff, g, self.work)
        self.accumulate(self.flat, stiff, -1, self.work, out)

    cdef void deflate(self, double* v) noexcept nogil:
        """Remove from v its part in the span of `explicit`."""
        project(self.n, self.count, self.explicit, v, self.work)
        accumulate(self.n, self.count, -1, self.explicit, self.work, v)

    cdef double range_noise(self, const double* noise) noexcept nogil:
        """The Newton decrement √(gᵀH⁻¹g) of a gradient that is only noise."""
        cdef double inside = self.spread(self.flat, self.count - self.flat, noise)
        if self.count < self.n:
            return hypot(sqrt(self.gamma) * norm(self.n, noise), inside)
        return inside

    cdef void export(
        self, const double* unit, const Py_ssize_t* index, Py_ssize_t whole, double* matrix
    ) noexcept nogil:
        """The inverse Hessian in the user's units, with `flat_curvature` in the kernel.

        It goes to the rows and columns `index` of a lower triangle, whose other entries are zeroed.
        """
        cdef Py_ssize_t block, i, j, size
        cdef const Py_ssize_t* rows
        cdef const Py_ssize_t* columns
        cdef double* square = matrix if self.blocks.height == whole else self.eigen.matrix
        cdef double* scaled
        for j in range(whole if square != matrix else 0):
            fill(whole - j, 0, matrix + j * (whole + 1))
        self.group(0, self.n)
        for block in range(self.blocks.count):
            size, rows = self.blocks.size(block), self.blocks.rows(block)
            columns = self.groups.rows(block)
            self.blocks.gather(block, unit, self.work)
            for j in range(size):
                scaled = self.spare + j * size
                multiply(size, self.work, self.column(columns[j]), scaled)
                if columns[j] < self.flat:
                    scale(size, 1 / sqrt(self.flat_curvature), scaled, scaled)
            syrk(size, size, self.spare, square)
            for j in range(size if square != matrix else 0):
                for i in range(j, size):
                    matrix[index[rows[i]] + index[rows[j]] * whole] = square[i + j * size]

    # Changes of basis. None mixes columns of different blocks.

    cdef void group(self, Py_ssize_t first, Py_ssize_t count) noexcept nogil:
        self.groups.group(count, self.home + first, self.blocks.count)

    cdef void rotate(self, Py_ssize_t first, double* q) noexcept nogil:
        """Multiply the flat columns last grouped by an orthogonal matrix over `groups`."""
        cdef Py_ssize_t group, i, j, k, height = self.blocks.height
        cdef const Py_ssize_t* columns
        cdef double* turned
        if self.groups.count == 1:
            k = self.groups.n
            gemm(False, False, height, k, k, self.column(first), q, self.spare)
        for group in range(self.groups.count if self.groups.count > 1 else 0):
            k, columns = self.groups.size(group), self.groups.rows(group)
            for j in range(k):
                turned = self.spare + columns[j] * height
                fill(height, 0, turned)
                for i in range(k):
                    axpy(height, self.groups.square(q, group)[i + j * k],
                         self.column(first + columns[i]), turned)
        copy(height * self.groups.n, self.spare, self.column(first))

    cdef void sort(self, Py_ssize_t first, Py_ssize_t count, double* coordinates) noexcept nogil:
        """Put the columns whose `ranks` are 0 before those with 1, and their coordinates."""
        cdef Py_ssize_t j, source, height = self.blocks.height
        self.groups.group(count, self.ranks, 2)
        for j in range(count):
            source = self.groups.members[j]
            copy(height, self.column(first + source), self.spare + j * height)
            self.ranks[j], self.work[j] = self.home[first + source], coordinates[source]
        copy(height * count, self.spare, self.column(first))
        copy(count, self.work, coordinates)
        memcpy(self.home + first, self.ranks, count * sizeof(Py_ssize_t))

    cdef void adjust(self, const double* chosen, double a, const double* v) noexcept nogil:
        """Add to each chosen flat column a times the part of v in its block."""
        cdef Py_ssize_t j
        for j in range(self.flat):
            if chosen[j]:
                self.blocks.gather(self.home[j], v, self.work)
                axpy(self.blocks.size(self.home[j]), a, self.work, self.column(j))

    cdef void orthonormalise_flat(self) noexcept nogil:
        """Make the flat columns orthonormal. Each leading set of them keeps its span."""
        cdef Py_ssize_t group, j, k, height = self.blocks.height
        cdef const Py_ssize_t* columns
        self.group(0, self.flat)
        for group in range(self.groups.count):
            k, columns = self.groups.size(group), self.groups.rows(group)
            for j in range(k):
                copy(height, self.column(columns[j]), self.spare + j * height)
            if k == 1:
                scale(height, 1 / norm(height, self.spare), self.spare, self.spare)
            else:
                orthonormalise_columns(height, k, self.spare, self.work)
            for j in range(k):
                copy(height, self.spare + j * height, self.column(columns[j]))

    cdef void promote(
        self, Py_ssize_t first, Py_ssize_t group, const double* direction, const double* w
    ) noexcept nogil:
        """Put w, of unit curvature, in the place of one direction among a group's flat columns.

        A reflection turns that direction, given by its coordinates, into the group's last column.
        That is then ranked 1, for `sort` to take it out of the kernel.
        """
        cdef Py_ssize_t j, height = self.blocks.height, last = self.groups.size(group) - 1
        cdef const Py_ssize_t* columns = self.groups.rows(group)
        cdef double* u = self.groups.part
        self.groups.gather(group, direction, u)
        u[last] += copysign(norm(last + 1, u), u[last])
        scale(last + 1, sqrt(2) / norm(last + 1, u), u, u)
        fill(height, 0, self.work)
        for j in range(last + 1):
            axpy(height, u[j], self.column(first + columns[j]), self.work)
        for j in range(last):
            axpy(height, -u[j], self.work, self.column(first + columns[j]))
        self.blocks.gather(self.home[first + columns[0]], w, self.column(first + columns[last]))
        self.ranks[columns[last]] = 1
