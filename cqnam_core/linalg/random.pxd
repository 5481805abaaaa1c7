# Seeded random numbers whose whole state is one word that the caller owns.


cdef inline double uniform(uint64_t* state) noexcept nogil:
    """Uniform in (0, 1), by SplitMix64 (Steele, Lea and Flood, 2014)."""
    state[0] += 0x9E3779B97F4A7C15ULL
    cdef uint64_t z = state[0]
    z = (z ^ (z >> 30)) * 0xBF58476D1CE4E5B9ULL
    z = (z ^ (z >> 27)) * 0x94D049BB133111EBULL
    return (<double>((z ^ (z >> 31)) >> 12) + 0.5) / 4503599627370496.0


cdef inline double normal(uint64_t* state) noexcept nogil:
    """Standard normal, by Box and Muller's transform."""
    cdef double radius = sqrt(-2 * log(uniform(state)))
    return radius * cos(2 * M_PI * uniform(state))


cdef inline double away_from_zero(uint64_t* state) noexcept nogil:
    """Uniform in ±(1/2, 1): an entry of a probing direction that neglects no coordinate."""
    cdef double u = uniform(state)
    return u if u > 0.5 else u - 1
