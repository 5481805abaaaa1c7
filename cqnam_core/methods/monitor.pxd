from cqnam_core cimport Point
from cqnam_core.objective cimport Meter, Objective


cdef class Monitor:
    cdef Meter meter
    cdef Objective objective  # whose bounds the measure heeds; the solver sets it
    cdef readonly Py_ssize_t n
    cdef readonly long long nit
    cdef long long maxiter
    cdef readonly double gtol  # NaN if the user set none
    cdef readonly double ftol, xtol  # 0 if the user set none
    cdef double norm
    cdef object observer
    cdef double first_value, horizon

    cdef void start(self, const Point* point) noexcept nogil
    cdef double measure(self, const Point* point) noexcept nogil
    cdef bint satisfied(self, const Point* point) noexcept nogil
    cdef bint may_iterate(self) noexcept nogil
    cdef void record(self, const Point* point) noexcept nogil
    cdef void notify(self, const Point* point) noexcept with gil
