from cqnam_core cimport Point
from cqnam_core.solvers.cqnam cimport Cqnam


cdef class Examiner(Cqnam):
    cdef Point given
    cdef double* scales
    cdef bint once
    cdef int rounds
