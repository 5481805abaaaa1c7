from cqnam_core.objective cimport Lagrangian, Program


cdef class Driver:
    cdef Program program
    cdef int patience  # stalled iterations in a row that end it
    cdef readonly bint smooth  # if not, it has a test of stationarity of its own
    cdef double optimality  # that test's measure
    cdef bint vouches  # whether that test has passed

    cdef void restart(self) noexcept nogil
    cdef void resume(self) noexcept nogil
    cdef bint step(self) noexcept nogil


cdef class Generated(Driver):
    cdef object factory, iterates

    cdef bint take_next(self) except -1


cdef class ConstrainedMonitor(Monitor):
    cdef double optimality
    cdef readonly double maxcv


cdef class Constrained(Solver):
    cdef readonly Program program
    cdef readonly Lagrangian lagrangian
    cdef readonly Driver driver
    cdef double* previous
    cdef double aim  # the infeasibility above which a step that lessens it is no stall
    cdef double least_violation  # weighted, in this stretch of iterations

    cdef void pursue(self, long long most) noexcept nogil
    cdef void assess(self, bint absolute) noexcept nogil
    cdef bint has_outgrown_units(self) noexcept nogil
    cdef bint derivatives_are_wrong(self) noexcept nogil
    cdef bint settled(self) noexcept nogil
    cdef bint is_consistent(self) noexcept nogil
    cdef bint is_coarse(self) noexcept nogil
    cdef bint record(self, double before) noexcept nogil
    cdef double height(self) noexcept nogil
    cdef bint is_far_down(self, double share) noexcept nogil
    cdef void recall_best(self) noexcept nogil
