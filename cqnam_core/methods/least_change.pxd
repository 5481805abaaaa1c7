cdef class LeastChange(Descent):
    cdef double* judged  # the point that the inspector last passed
