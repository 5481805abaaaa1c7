cdef class Arena:
    cdef void* blocks  # a linked list; a block's first word points to the next
    cdef double* spare  # the unused end of the newest shared block
    cdef Py_ssize_t spare_count

    cdef double* take(self, Py_ssize_t count) except NULL
    cdef double* zeros(self, Py_ssize_t count) except NULL
    cdef Point point(self, Py_ssize_t n) except *
    cdef double* block(self, Py_ssize_t count) except NULL
