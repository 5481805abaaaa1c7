from libc.stdint cimport uint64_t

from cqnam_core cimport Point, Reason, Verdict
from cqnam_core.linalg cimport Arena
from cqnam_core.objective cimport Inspector, Objective


cdef class Solver:
    cdef readonly Py_ssize_t n
    cdef readonly Objective objective
    cdef readonly Monitor monitor
    cdef readonly Inspector inspector
    cdef Progress progress
    cdef Arena arena
    cdef public uint64_t seed
    cdef uint64_t random

    cdef Point point, trial
    cdef readonly Reason reason
    cdef readonly Verdict verdict
    cdef readonly bint rose  # whether the last iterate was above the start

    cdef void solve(self, const double* x0) noexcept nogil
    cdef void iterate(self) noexcept nogil
    cdef bint begin(self, const double* x0) noexcept nogil
    cdef void persevere(self) noexcept nogil
    cdef void descend(self) noexcept nogil
    cdef bint take_step(self) noexcept nogil
    cdef void restart(self, const double* lengths) noexcept nogil
    cdef bint running(self) noexcept nogil
    cdef bint advance(self) noexcept nogil
    cdef bint ended(self) noexcept nogil
    cdef bint sharpen(self) noexcept nogil
    cdef bint judge(self) noexcept nogil
    cdef void give_up(self) noexcept nogil
    cdef void conclude(self) noexcept nogil
