"""The scaling of the variables that the steps reveal, as a diagonal inverse Hessian."""

cdef extern from "cqnam_core/linalg/sweeps.h" nogil:
    void balance(
        Py_ssize_t, const double*, double, const double*, double, double, double, double*, double*,
        double*,
    )

cdef double FADING = 0.9  # of a step's weight, at each later step
cdef double INERTIA = 0.01  # the weight of the last estimate, which holds a variable that is idle
# The estimate is used while its advantage exceeds this. With that fading, it must then fit each
# step e^0.8 times as well as the given diagonal. Steps that merely keep to a few dense directions
# earn up to e^0.45 for a diagonal that is noise, and would spoil the spectrum's clusters.
cdef double CLEAR_ADVANTAGE = 2
cdef double ADVANTAGE_FADING = 0.6


cdef class LearntDiagonal:
    """Dᵢ = √(Σ sᵢ² / Σ yᵢ²) over the recent steps, which minimises Σ ‖s − D y‖² in D⁻¹'s metric.

    A diagonal's misfit to a step is sᵀD⁻¹s yᵀDy, which is least if D y is parallel to s. Each step
    tests the estimate before it enters it, so only a scaling that predicts is ever used.
    """

    def __cinit__(self, Py_ssize_t n):
        self.n, self.arena = n, Arena()
        self.entries, self.work = self.arena.take(n), self.arena.take(n)
        self.moves, self.changes = self.arena.take(n), self.arena.take(n)

    cdef void reset(self, const double* given) noexcept nogil:
        self.given, self.advantage = given, 0
        if given:
            copy(self.n, given, self.entries)
        else:
            fill(self.n, 1, self.entries)
        fill(self.n, 0, self.moves)
        fill(self.n, 0, self.changes)

    cdef const double* learn(self, const double* s, const double* y) noexcept nogil:
        """Take in a step, and return the better diagonal: the estimate or the given one."""
        cdef Py_ssize_t n = self.n
        cdef double move = inverse_square(n, s, self.entries, self.work)
        cdef double change = square(n, y, self.entries, self.work)
        cdef double gain = log(
            inverse_square(n, s, self.given, self.work) / move
            * (square(n, y, self.given, self.work) / change)
        )
        if fabs(gain) < INFINITY:
            self.advantage = ADVANTAGE_FADING * self.advantage + gain
            balance(
                n, s, 1 / move, y, 1 / change, FADING, INERTIA / n, self.moves, self.changes,
                self.entries,
            )
        if self.advantage > CLEAR_ADVANTAGE:
            return self.entries
        return self.given


cdef inline double square(
    Py_ssize_t n, const double* v, const double* diagonal, double* work
) noexcept nogil:
    """vᵀDv, where a null D is I."""
    if not diagonal:
        return dot(n, v, v)
    multiply(n, diagonal, v, work)
    return dot(n, v, work)


cdef inline double inverse_square(
    Py_ssize_t n, const double* v, const double* diagonal, double* work
) noexcept nogil:
    """vᵀD⁻¹v."""
    cdef Py_ssize_t i
    if not diagonal:
        return dot(n, v, v)
    for i in range(n):
        work[i] = v[i] / diagonal[i]
    return dot(n, v, work)
