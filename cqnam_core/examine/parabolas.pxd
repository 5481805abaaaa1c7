from libc.stdint cimport uint64_t

cdef void refine_by_values(Valley valley, SoftSearch search, uint64_t* random) noexcept nogil
