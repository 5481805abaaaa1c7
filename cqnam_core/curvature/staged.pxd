cdef class StagedBFGS(Curvature):
    cdef Arena arena
    cdef TwoLoopBFGS pairs
    cdef LearntDiagonal scaling
    cdef DenseBFGS dense  # None if there is to be no second stage
    cdef bint is_dense  # whether that has begun
    cdef Py_ssize_t first_stage, steps  # its length, and the steps taken in it
    cdef double* last_s  # the second stage's last pair
    cdef double* last_y
    cdef double last_curvature  # sᵀy of the last pair; 0 if the next is not to be corrected by it

    cdef bint update_pairs(self, const Step* step) noexcept nogil
    cdef bint update_matrix(self, const Step* step) noexcept nogil
    cdef void form_matrix(self) noexcept nogil
