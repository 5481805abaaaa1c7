cdef class Cqnam(Descent):
    cdef void try_hessian(self) noexcept nogil
    cdef void choose_units(self) noexcept nogil
