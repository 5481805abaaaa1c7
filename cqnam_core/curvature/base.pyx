"""The interface of every model H of the inverse Hessian."""


cdef class Curvature:
    cdef void reset(self, const double* diagonal) noexcept nogil:
        """Forget all steps. H becomes the diagonal matrix, or I if that is null, up to scale."""

    cdef void direction(self, const double* g, double* out) noexcept nogil:
        """out = −H g."""

    cdef bint update(self, const Step* step) noexcept nogil:
        """Learn from a step. Returns false, and stays as it was, if the step teaches nothing."""
        return False

    cdef void inherit(self, const Step* step, const double* diagonal) noexcept nogil:
        """Take a pair from an earlier model, which began from this diagonal if that is known."""
        self.update(step)

    cdef bint has_matrix(self) noexcept:
        """Whether `overwrite` gives an array."""
        return False

    cdef double* overwrite(self) noexcept nogil:
        """An n-by-n array into whose lower triangle the caller must put a new H, or else null."""
        return NULL

    def inverse_hessian(self):
        """H as an array, or as a description of its factors where n is too large for that."""
        raise NotImplementedError
