"""A positive definite model of a Lagrangian's Hessian, which need not itself be definite."""

from libc.math cimport INFINITY, sqrt

from cqnam_core.curvature.dense cimport direct_bfgs_update
from cqnam_core.linalg.arrays cimport data, new_matrix, new_vector
from cqnam_core.linalg.blas cimport mirror, symv
from cqnam_core.linalg.vector cimport add, dot, fill, scale

cdef double LEAST_SHARE = 0.2  # of the model's curvature along a step, that an update may leave
cdef double FIRST_SHRINKAGE = 1e-2  # the most that a first step with no curvature may scale B by


cdef class DampedBFGS:
    """The direct BFGS update with Powell's damping (1978), scaled before its first step."""

    def __cinit__(self, Py_ssize_t n, double diagonal=1):
        self.n = n
        self.arena = Arena()
        self.matrix, self.work = self.arena.take(n * n), self.arena.take(2 * n)
        self.reset(diagonal)

    def update(self, s, y):
        y = new_vector(self.n, data(y, self.n))
        self.learn(data(s, self.n), data(y, self.n))

    def export(self):
        mirror(self.n, self.matrix)
        return new_matrix(self.n, self.n, self.matrix)

    cdef void reset(self, double diagonal) noexcept nogil:
        cdef Py_ssize_t j
        fill(self.n * self.n, 0, self.matrix)
        for j in range(self.n):
            self.matrix[j * (self.n + 1)] = diagonal
        self.informed = False

    cdef void learn(self, const double* s, double* y) noexcept nogil:
        """Update in 6n² flops, with y first moved towards Bs as far as definiteness needs.

        Negative curvature only shrinks B along s. Powell's mixture would stiffen it across s, and
        without bound if that goes on.
        """
        cdef Py_ssize_t n = self.n
        cdef double seen = dot(n, s, y), square = dot(n, s, s), share
        if not 0 < square < INFINITY:
            return
        if not self.informed:
            share = sqrt(dot(n, y, y) / square)
            self.reset(share if 0 < share < INFINITY else FIRST_SHRINKAGE * self.matrix[0])
            self.informed = True
        symv(n, 1, self.matrix, n, s, self.work)
        cdef double modelled = dot(n, s, self.work)
        if seen < 0:
            scale(n, LEAST_SHARE, self.work, y)
        elif seen < LEAST_SHARE * modelled:
            share = (1 - LEAST_SHARE) * modelled / (modelled - seen)
            scale(n, share, y, y)
            add(n, y, 1 - share, self.work, y)
        direct_bfgs_update(n, self.matrix, n, s, y, self.work)
