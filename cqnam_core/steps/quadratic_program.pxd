cdef struct Entrant:
    # A limit whose multiplier is to change, until the limit is met or the multiplier reaches `end`.
    Py_ssize_t index
    int side  # 1 for the upper limit, −1 for the lower
    int sense  # the sign of the change
    double end


cdef class QuadraticProgram:
    cdef Arena arena
    cdef readonly Py_ssize_t n, m

    # The problem. Limits are numbered from the m rows on through the n variables.
    cdef double* g
    cdef double* normals  # a column for each row, of length 1 or 0
    cdef double* low
    cdef double* high
    cdef double* caps  # on the multipliers' sizes; infinite for the variables
    cdef double* margins  # by which each limit may be missed, beside `accuracy` ‖d‖
    cdef double accuracy

    # The solution.
    cdef double* d
    cdef double* v
    cdef double* values  # each limit's function at d
    cdef double* sides  # ±1 for a limit in the working set, and otherwise 0

    # With N the working set's normals: J Jᵀ = B⁻¹ and Jᵀ N = [R; 0].
    cdef Py_ssize_t count
    cdef Py_ssize_t* working
    cdef Py_ssize_t standing  # the columns of R that no change of J has spoilt
    cdef double* basis  # J
    cdef double* triangle  # R
    cdef double* image  # Jᵀa for the entrant's normal a
    cdef double* primal  # J₂ J₂ᵀ a
    cdef double* dual  # R⁻¹ J₁ᵀ a

    cdef bint factor(self, const double* matrix, double shift) noexcept nogil
    cdef void reset(self, double diagonal) noexcept nogil
    cdef bint revise(
        self, double scaling, const double* s, const double* turn, const double* product
    ) noexcept nogil
    cdef bint solve(self) noexcept nogil
    cdef bint is_saturated(self, Py_ssize_t i) noexcept nogil
    cdef double target(self, Py_ssize_t i, double side) noexcept nogil
    cdef void correction(self, double* residuals, double* out) noexcept nogil

    cdef void warm_start(self) noexcept nogil
    cdef void take_up_working_set(self) noexcept nogil
    cdef void solve_working_set(self) noexcept nogil
    cdef Entrant most_violated(self) noexcept nogil
    cdef void enter(self, Entrant entrant) noexcept nogil
    cdef double end_of(self, Py_ssize_t i, double side, double sense) noexcept nogil
    cdef double value_of(self, Py_ssize_t i) noexcept nogil
    cdef double express(self, Py_ssize_t i) noexcept nogil
    cdef void add(self, Py_ssize_t i, double side, double square) noexcept nogil
    cdef void drop(self, Py_ssize_t place) noexcept nogil
    cdef void solve_triangle(self, double* x) noexcept nogil
