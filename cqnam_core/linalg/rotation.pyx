"""Plane rotations, by which Jacobi's methods decompose the smallest matrices."""

cdef int JACOBI_SWEEPS = 30  # they converge quadratically, in five or so
# The squares of numbers between these, and products of those, neither overflow nor underflow.
cdef double SAFE_LEAST = 1e-60
cdef double SAFE_GREATEST = 1e60


cdef inline double jacobi_tangent(double a, double b, double c) noexcept nogil:
    """The tangent of the least rotation that makes [[a, b], [b, c]] diagonal.

    The diagonal is then a − tangent b and c + tangent b.
    """
    cdef double half = (c - a) / 2
    return b / (half + copysign(sqrt(half * half + b * b), half))


cdef inline void rotate(
    Py_ssize_t n, double cosine, double sine, double* x, double* y, Py_ssize_t stride
) noexcept nogil:
    """Turn n pairs of entries, which are `stride` apart."""
    for _ in range(n):
        x[0], y[0] = cosine * x[0] - sine * y[0], sine * x[0] + cosine * y[0]
        x, y = x + stride, y + stride
