cdef class LimitedMemory(Descent):
    pass


cdef void use_limited_memory(Descent solver, Py_ssize_t memory, object single) except *
