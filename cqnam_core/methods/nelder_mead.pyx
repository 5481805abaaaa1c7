"""The simplex method of Nelder and Mead (1965), with restarts."""

# SciPy's first simplex moves each variable by this share of itself, or by this much if it is zero.
cdef double FIRST_EDGE_SHARE = 0.05
cdef double FIRST_EDGE_AT_ZERO = 0.00025
cdef double OTHER_TOLERANCE = 1e-4  # SciPy's xatol or fatol, where only the other is given
cdef int ADAPTIVE_FROM = 5  # variables; with fewer, the standard coefficients take fewer calls
cdef double COLLAPSED = 4 * DBL_EPSILON  # of the units: a simplex this small cannot be halved well
# A restart that moves the point by less than this share of the units has only stirred the rounding.
cdef double STAYED_PUT = 1e-11
# A simplex can collapse at a kink or a wall that still leads down, but three that are turned at
# random seldom do so in the same place.
cdef int CONFIRMATIONS = 3
# Where f has not varied, each restart is this much larger, up to this many units.
cdef double PLATEAU_GROWTH = 10
cdef double WIDEST_EDGE = 100


cdef class NelderMead(DirectSearch):
    """The rules for ties are those of Lagarias, Reeds, Wright and Wright (1998), as in SciPy.

    The `adaptive` coefficients are Gao and Han's (2012). A point outside the bounds is moved onto
    them. With a tolerance it takes SciPy's steps, and stops where SciPy does unless the poll leads
    on. An iteration costs O(n²), and one or two calls unless the simplex shrinks.
    """

    cdef double expansion, contraction, shrinkage
    cdef bint has_tolerance
    cdef double xatol, fatol
    cdef double* given  # the caller's first simplex, or null
    cdef bint fresh  # no simplex has been laid since the start
    cdef double* storage  # of the n + 1 vertices
    cdef double** vertices  # from the lowest to the highest
    cdef double* values
    cdef double* turn  # an orthonormal basis
    cdef double* centroid
    cdef double* reflected
    cdef double* other  # an expanded or a contracted point
    cdef double* origin  # where the simplex was last laid

    def __init__(
        self, Objective objective, Goal goal, xatol=None, fatol=None, adaptive=None,
        initial_simplex=None,
    ):
        DirectSearch.__init__(self, objective, goal)
        cdef Py_ssize_t j, n = self.n
        self.has_tolerance = xatol is not None or fatol is not None
        self.xatol = OTHER_TOLERANCE if xatol is None else xatol
        self.fatol = OTHER_TOLERANCE if fatol is None else fatol
        if adaptive is None:
            adaptive = n >= ADAPTIVE_FROM and not self.has_tolerance
        cdef double order = n if adaptive else 2
        self.expansion, self.shrinkage = 1 + 2 / order, 1 - 1 / order
        self.contraction = 0.75 - 1 / (2 * order)
        self.storage, self.values = self.arena.take((n + 1) * n), self.arena.take(n + 1)
        self.vertices, self.turn = <double**>self.arena.take(n + 1), self.arena.take(n * n)
        for j in range(n + 1):
            self.vertices[j] = self.storage + j * n
        self.centroid, self.reflected = self.arena.take(n), self.arena.take(n)
        self.other, self.origin = self.arena.take(n), self.arena.take(n)
        if initial_simplex is not None:
            if initial_simplex.shape != (n + 1, n):
                raise ValueError(
                    f"options['initial_simplex'] must have the shape {(n + 1, n)} to suit x0, "
                    f"but it has {initial_simplex.shape}"
                )
            flat, self.given = initial_simplex.flatten(), self.arena.take((n + 1) * n)
            copy((n + 1) * n, data(flat, (n + 1) * n), self.given)

    def findings(self):
        cdef Py_ssize_t j, n = self.n
        vertices = np.array([new_vector(n, self.vertices[j]) for j in range(n + 1)])
        return {"final_simplex": (vertices, new_vector(n + 1, self.values))}

    cdef bint evaluate_start(self, const double* x0) noexcept nogil:
        if self.given:
            copy(self.n, self.given, self.origin)
            self.fold(self.origin)
            x0 = self.origin
        return ByValues.evaluate_start(self, x0)

    cdef void restart(self, const double* lengths) noexcept nogil:
        cdef Py_ssize_t j
        ByValues.restart(self, lengths)
        self.fresh = lengths == NULL
        for j in range(self.n + 1):
            self.replace(j, self.point.x, INFINITY if j else self.point.f)

    cdef bint search(self) noexcept nogil:
        cdef double before, edge = FIRST_EDGE_SHARE
        cdef int stays = 0
        if self.fresh:
            self.lay_first_simplex()
            self.iterate()
        while stays < CONFIRMATIONS and edge <= WIDEST_EDGE and self.running():
            before = self.point.f
            self.find_units(self.other)
            self.lay_turned_simplex(edge)
            self.iterate()
            stays = stays + 1 if self.varied and self.has_stayed(before) else 0
            edge = FIRST_EDGE_SHARE if self.varied else PLATEAU_GROWTH * edge
        return stays == CONFIRMATIONS

    cdef void iterate(self) noexcept nogil:
        """Step until the simplex meets the tolerances, or has collapsed."""
        self.sort()
        while not self.objective.halted():
            self.met_tolerance = self.has_tolerance and self.is_within_tolerances()
            if self.met_tolerance or not self.monitor.may_iterate():
                return
            self.step()
            self.sort()
            if self.objective.halted():
                return
            self.monitor.record(&self.point)
            if self.has_collapsed():
                self.met_tolerance = self.has_tolerance and self.is_within_tolerances()
                return

    cdef void step(self) noexcept nogil:
        """Replace the highest vertex by a point on its line through the others' centroid."""
        cdef Py_ssize_t i, j, n = self.n
        fill(n, 0, self.centroid)
        for j in range(n):
            axpy(n, 1, self.vertices[j], self.centroid)
        for i in range(n):
            self.centroid[i] /= n
        cdef double f, reflected = self.try_beyond(1, self.reflected)
        if reflected < self.values[0]:
            f = self.try_beyond(self.expansion, self.other)
            self.replace(n, self.other if f < reflected else self.reflected, min(f, reflected))
        elif reflected < self.values[n - 1]:
            self.replace(n, self.reflected, reflected)
        elif reflected < self.values[n]:
            f = self.try_beyond(self.contraction, self.other)
            if f <= reflected:
                self.replace(n, self.other, f)
            else:
                self.shrink()
        else:
            f = self.try_beyond(-self.contraction, self.other)
            if f < self.values[n]:
                self.replace(n, self.other, f)
            else:
                self.shrink()

    cdef double try_beyond(self, double t, double* x) noexcept nogil:
        """f at x = centroid + t (centroid − highest vertex)."""
        scale(self.n, 1 + t, self.centroid, x)
        add(self.n, x, -t, self.vertices[self.n], x)
        return self.value(x)

    cdef void shrink(self) noexcept nogil:
        cdef Py_ssize_t j
        cdef double f
        for j in range(1, self.n + 1):
            add(self.n, self.vertices[j], -1, self.vertices[0], self.other)
            add(self.n, self.vertices[0], self.shrinkage, self.other, self.other)
            f = self.value(self.other)
            if self.objective.halted():
                return
            self.replace(j, self.other, f)

    cdef void replace(self, Py_ssize_t j, const double* x, double f) noexcept nogil:
        copy(self.n, x, self.vertices[j])
        self.values[j] = f

    cdef void sort(self) noexcept nogil:
        """Order the vertices, the older first among equals, and make the lowest the iterate."""
        cdef Py_ssize_t j, k
        for j in range(1, self.n + 1):
            k = j
            while k and self.values[k] < self.values[k - 1]:
                self.values[k], self.values[k - 1] = self.values[k - 1], self.values[k]
                self.vertices[k], self.vertices[k - 1] = self.vertices[k - 1], self.vertices[k]
                k -= 1
        self.move_to(self.vertices[0], self.values[0])

    # New simplices, each with the iterate as a vertex.

    cdef void lay_first_simplex(self) noexcept nogil:
        cdef Py_ssize_t i, n = self.n
        cdef double* vertex
        self.fresh = False
        self.replace(0, self.point.x, self.point.f)
        for i in range(n):
            vertex = self.vertices[i + 1]
            copy(n, self.given + (i + 1) * n if self.given else self.point.x, vertex)
            if not self.given:
                vertex[i] = (1 + FIRST_EDGE_SHARE) * vertex[i] or FIRST_EDGE_AT_ZERO
            self.units[i] = self.units[i] or FIRST_EDGE_AT_ZERO / FIRST_EDGE_SHARE
            self.fold(vertex)
            self.values[i + 1] = self.value(vertex)

    cdef void lay_turned_simplex(self, double edge) noexcept nogil:
        """Its edges from the iterate are orthogonal in the units, each to the lower side."""
        cdef Py_ssize_t i, j, n = self.n
        cdef double* direction
        cdef double f
        cdef int side
        copy(n, self.point.x, self.origin)
        self.replace(0, self.point.x, self.point.f)
        for j in range(n):
            direction = self.turn + j * n
            for i in range(n):
                direction[i] = normal(&self.random)
            orthonormalise(n, j, self.turn, direction, self.other)
            for side in range(1, -2, -2):
                for i in range(n):
                    self.other[i] = self.inward(
                        i, self.origin[i], side * edge * self.units[i] * direction[i]
                    )
                f = self.value(self.other)
                if side > 0 or f < self.values[j + 1]:
                    self.replace(j + 1, self.other, f)

    cdef void fold(self, double* x) noexcept nogil:
        """Mirror x in the upper bounds that it exceeds and then clip it, as SciPy does."""
        cdef Py_ssize_t i
        for i in range(self.n if self.objective.upper else 0):
            if x[i] > self.objective.upper[i]:
                x[i] = 2 * self.objective.upper[i] - x[i]
        self.objective.clip(x)

    # The tests.

    cdef double negligible_gain(self) noexcept nogil:
        return self.fatol

    cdef bint is_within_tolerances(self) noexcept nogil:
        cdef Py_ssize_t i, j
        if not self.values[self.n] - self.values[0] <= self.fatol:
            return False
        for j in range(1, self.n + 1):
            for i in range(self.n):
                if not fabs(self.vertices[j][i] - self.vertices[0][i]) <= self.xatol:
                    return False
        return True

    cdef bint has_collapsed(self) noexcept nogil:
        """Whether the vertices differ by rounding alone, or their values by rounding and noise.

        Equal values do not end the pursuit of a tolerance, which a smaller simplex will meet.
        """
        cdef Py_ssize_t j
        cdef double spread = self.values[self.n] - self.values[0]
        if not self.has_tolerance and spread <= self.objective.tolerance(self.values[0]):
            return True
        for j in range(1, self.n + 1):
            if not self.is_near(self.vertices[j], COLLAPSED):
                return False
        return True

    cdef bint has_stayed(self, double before) noexcept nogil:
        return (
            before - self.point.f <= self.objective.tolerance(before)
            or self.is_near(self.origin, STAYED_PUT)
        )

    cdef bint is_near(self, const double* x, double share) noexcept nogil:
        """Whether x is within this share of the units from the iterate, in every variable."""
        cdef Py_ssize_t i
        for i in range(self.n):
            if not fabs(x[i] - self.point.x[i]) <= share * max(self.units[i], fabs(x[i])):
                return False
        return True
