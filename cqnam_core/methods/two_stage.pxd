from cqnam_core.examine cimport Finish, Outcome


cdef class TwoStage(Solver):
    cdef Finish finish  # None for a method that stops at first order
    cdef long long finish_calls  # how many of the run's calls stage two has made
    cdef bint examined  # whether the finish's split describes the final point

    cdef void add_finish(self) except *
    cdef void stage_one(self, bint thorough) noexcept nogil
    cdef Outcome stage_two(self) noexcept nogil
    cdef void learn_from_finish(self, Outcome outcome) noexcept nogil
    cdef void declare(self) noexcept nogil
