from cqnam_core.solvers.descent cimport Descent


cdef class LeastChange(Descent):
    cdef double* judged  # the point that the inspector last passed
