from cqnam_core.solvers.descent cimport Descent


cdef class Bfgs(Descent):
    cdef object first_matrix
    cdef const double* first_entries
