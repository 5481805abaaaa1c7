cdef struct Scatter:
    double noise  # summed over the entries, each in units of f
    double variation  # likewise, the largest change along the line
    bint usable  # every sample was finite
    bint varied  # most samples differed from their neighbour


cdef class NoiseEstimator:
    cdef Arena arena
    cdef Point probe
    cdef double* direction
    cdef double* differences
    cdef double* trial_noise
    cdef double* gradient_noise  # the standard deviation of each entry of the gradient
    cdef uint64_t random

    cdef void measure_values(
        self, Objective objective, const Point* point, const double* lengths
    ) noexcept nogil
    cdef void measure_gradient(
        self, Objective objective, const Point* point, const double* lengths
    ) noexcept nogil
    cdef double measure(
        self, Objective objective, const Point* point, const double* lengths, bint gradient,
        double* out,
    ) noexcept nogil
    cdef Scatter sample(
        self, Objective objective, const Point* point, const double* lengths, bint gradient,
        double spacing,
    ) noexcept nogil
