from cqnam_core cimport Step

cdef double power_law_order(const Step* step, double tolerance) noexcept nogil
cdef double power_law_stretch(const Step* step, double order) noexcept nogil
