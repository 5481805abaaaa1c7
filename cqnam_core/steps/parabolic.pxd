from cqnam_core cimport Point
from cqnam_core.objective cimport Objective

cdef double parabolic_search(
    Objective objective, Point* point, const double* direction, double t, double* work
) noexcept nogil
