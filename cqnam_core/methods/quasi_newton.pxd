cdef class Bfgs(Descent):
    cdef object first_matrix
    cdef const double* first_entries
