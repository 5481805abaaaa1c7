"""The interface of every model H of the inverse Hessian."""

from libc.math cimport INFINITY

from cqnam_core.linalg.vector cimport add, dot


cdef class Curvature:
    cdef void reset(self, const double* diagonal) noexcept nogil:
        """Forget all steps. H becomes the diagonal matrix, or I if that is null, up to scale."""

    cdef void direction(self, const double* g, double* out) noexcept nogil:
        """out = −H g."""

    cdef bint update(self, const Step* step) noexcept nogil:
        """Learn from a step. Returns false, and stays as it was, if the step teaches nothing."""
        return False

    cdef double* overwrite(self) noexcept nogil:
        """An n-by-n array into whose lower triangle the caller must put a new H, or else null."""
        return NULL

    def inverse_hessian(self):
        """H as an array, or as a description of its factors where n is too large for that."""
        raise NotImplementedError


cdef double secant_pair(Py_ssize_t n, const Step* step, double* s, double* y) noexcept nogil:
    """Fill the changes of x and of the gradient. Return sᵀy, or 0 unless that is positive."""
    add(n, step.end.x, -1, step.start.x, s)
    add(n, step.end.g, -1, step.start.g, y)
    cdef double curvature = dot(n, s, y)
    return curvature if 1e-300 < curvature < INFINITY else 0
