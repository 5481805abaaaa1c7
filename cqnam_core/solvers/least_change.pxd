from cqnam_core.solvers.descent cimport Descent


cdef class LeastChange(Descent):
    pass
