from cqnam_core cimport Point


cdef class Examiner(Cqnam):
    cdef Point given
    cdef double* scales
    cdef bint once
    cdef int rounds
