cdef enum:
    MOST_NODES = 5


cdef struct Variable:
    # What is known of the function along one variable.
    double first  # its size at the start, or 1 if that was zero
    double typical  # the same, unless the columns have refuted it
    bint guessed, retried  # whether `typical` is on trial, and whether this Jacobian made it so
    double relative_step  # the user's choice; 0 if left to us
    double resolution  # a change in it that is lost in the entries' errors
    double span  # the distance over which its column changes; infinite until that is seen
    double ceiling  # on the step, while that is being calibrated

    # The last difference.
    double step
    double up, down  # the room on each side
    double[MOST_NODES] nodes
    bint pending  # whether it is to be taken, or taken again
    double gain  # by which it multiplies the entries' errors
    double last_term  # the norm of what its last node added
    double size, noise, truncation  # the norms of the column and of its two errors


cdef class VectorDifferences:
    cdef VectorEvaluator evaluator
    cdef Jacobian jacobian
    cdef NoiseEstimator estimator
    cdef Arena arena
    cdef Variable* variables
    cdef Py_ssize_t n, groups
    cdef Py_ssize_t* members  # the columns, group after group
    cdef Py_ssize_t* starts
    cdef double* shifted
    cdef double* last_terms
    cdef int order, first_order
    cdef bint rough  # whether two digits of a column are enough
    cdef bint calibrating, noise_measured
    cdef bint noise_is_final  # a long line has shown more of it than a short one could

    cdef void form_groups(self) except *
    cdef void start(self, const double* x) noexcept nogil
    cdef bint take(self, const double* x, const double* values) noexcept nogil
    cdef bint sharpen(self, const double* x, bint fully) noexcept nogil
    cdef void prefer_central(self) noexcept nogil
    cdef void adopt_unit(self, Py_ssize_t j, double unit, double slope) noexcept nogil

    cdef void measure_noise(self, const double* x) noexcept nogil
    cdef double choose_step(self, const Variable* variable, double x) noexcept nogil
    cdef bint difference(
        self, Py_ssize_t group, const double* x, const double* values
    ) noexcept nogil
    cdef void place_nodes(self, Py_ssize_t j, double x, int count) noexcept nogil
    cdef bint add_sample(
        self, Py_ssize_t j, int node, int count, const double* values
    ) noexcept nogil
    cdef double assess(self, Py_ssize_t j, double x) noexcept nogil
    cdef bint revise_size(self, Variable* variable, double x) noexcept nogil
    cdef double calibrated_step(self, Variable* variable, double x) noexcept nogil
