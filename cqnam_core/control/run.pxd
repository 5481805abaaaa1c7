@cython.final
cdef class Run:
    cdef readonly Method method
    cdef readonly View view
    cdef Examiner examiner
    cdef uint64_t seed
    cdef readonly int descents, retries  # of the present method
    cdef bint restarted, reports_saddle

    cdef readonly Reason reason
    cdef readonly Verdict verdict
    cdef readonly object given  # what `diagnose` found at its start

    cdef void solve(self, const double* x0) noexcept nogil
    cdef bint start(self, const double* x0) noexcept nogil
    cdef void iterate(self, bint given) noexcept nogil
    cdef Decision decide(self, bint given) noexcept nogil
    cdef void apply(self, Remedy remedy) noexcept nogil
    cdef void close(self, Decision ending) noexcept nogil
    cdef tuple read(self, const Point* point)
    cdef bint has_examined(self) noexcept nogil
