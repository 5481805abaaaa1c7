cdef class Fallback:
    cdef Roughness ground  # that its steps are serving; SMOOTH while the method takes its own
    cdef bint used  # in this run
    cdef bint passed

    cdef void start(self) noexcept nogil
    cdef bint serves(self, Roughness ground) noexcept nogil
    cdef void engage(self, Roughness ground) noexcept nogil
    cdef void descend(self) noexcept nogil
