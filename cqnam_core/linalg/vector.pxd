# Loops over vectors, inline so that a problem with two variables pays for no calls.

cdef enum:
    SHORT_VECTOR = 24  # up to this length a loop beats the call to BLAS
    CACHED = 8192  # entries that stay in the second-level cache between two passes
    FRACTION_BITS = 52  # of a double

cdef extern from "cqnam_core/linalg/loops.h" nogil:
    # The condition, which the compiler is to expect to be false.
    bint seldom "CQNAM_SELDOM"(bint condition)
    # Whether the loops are written out for this length.
    bint is_few "cqnam_is_few"(Py_ssize_t n)
    # out = x, and the two may overlap.
    void copy "cqnam_copy"(Py_ssize_t n, const double* x, double* out)
    void fill "cqnam_fill"(Py_ssize_t n, double value, double* out)
    # out = x y, entry by entry.
    void multiply "cqnam_multiply"(Py_ssize_t n, const double* x, const double* y, double* out)
    # out = a x.
    void scale "cqnam_scale"(Py_ssize_t n, double a, const double* x, double* out)
    # out = x + a y.
    void add "cqnam_add"(Py_ssize_t n, const double* x, double a, const double* y, double* out)
    # As `syr2`, where `is_few(n)`.
    void few_syr2 "cqnam_few_syr2"(
        Py_ssize_t n, double a, const double* x, const double* y, double* matrix, Py_ssize_t ld
    )
    double short_dot "cqnam_short_dot"(Py_ssize_t n, const double* x, const double* y)
    bint equal "cqnam_equal"(Py_ssize_t n, const double* x, const double* y)
    # The norm of x y, entry by entry.
    double weighted_norm "cqnam_weighted_norm"(Py_ssize_t n, const double* x, const double* y)
    # The norm of the entries of x at which y is not zero.
    double masked_norm "cqnam_masked_norm"(Py_ssize_t n, const double* x, const double* y)


cdef inline bint is_long(Py_ssize_t n) noexcept nogil:
    """Whether BLAS should take it. The shortest pay only for the test that their loop needs."""
    return not is_few(n) and n > SHORT_VECTOR


cdef inline void axpy(Py_ssize_t n, double a, const double* x, double* y) noexcept nogil:
    """y += a x."""
    if is_long(n):
        long_axpy(n, a, x, y)
    else:
        add(n, y, a, x, y)


cdef inline double dot(Py_ssize_t n, const double* x, const double* y) noexcept nogil:
    return long_dot(n, x, y) if is_long(n) else short_dot(n, x, y)


cdef inline bint is_safe_square(double square) noexcept nogil:
    """Whether a sum of squares is too far from overflow and underflow to have lost any digit."""
    return 1e-280 < square < 1e280


cdef inline double norm(Py_ssize_t n, const double* x) noexcept nogil:
    """The Euclidean norm. The slow, safe way is taken only near overflow or underflow."""
    cdef double square = dot(n, x, x)
    return safe_norm(n, x) if seldom(not is_safe_square(square)) else sqrt(square)


cdef inline double max_abs(Py_ssize_t n, const double* x) noexcept nogil:
    """The largest magnitude, or NaN if there is one."""
    cdef Py_ssize_t i
    cdef double largest = 0
    for i in range(n):
        if not fabs(x[i]) <= largest:
            largest = fabs(x[i])
            if isnan(largest):
                break
    return largest


cdef inline double clamp(double value, double low, double high) noexcept nogil:
    """The nearest number in [low, high]; `low` for NaN."""
    return min(value, high) if value > low else low


cdef inline double power_of_two(double value) noexcept nogil:
    """The greatest power of two that does not exceed the value."""
    cdef int exponent
    cdef uint64_t bits
    if DBL_MIN <= value < INFINITY:  # clear the fraction
        memcpy(&bits, &value, sizeof(double))
        bits = bits >> FRACTION_BITS << FRACTION_BITS
        memcpy(&value, &bits, sizeof(double))
        return value
    frexp(value, &exponent)
    return ldexp(0.5, exponent)


cdef inline bint all_finite(Py_ssize_t n, const double* x) noexcept nogil:
    return not seldom(not (is_few(n) and isfinite(short_dot(n, x, x)))) or long_all_finite(n, x)


cdef inline double copy_dot(
    Py_ssize_t n, const double* x, const double* y, double* out
) noexcept nogil:
    """out = x. Returns xᵀy, from the same pass over main memory."""
    cdef double total = 0
    if is_few(n):  # with the product first, x is read only once
        total = short_dot(n, x, y)
        copy(n, x, out)
        return total
    while seldom(n > CACHED):
        copy(CACHED, x, out)
        total += dot(CACHED, x, y)
        n, x, y, out = n - CACHED, x + CACHED, y + CACHED, out + CACHED
    copy(n, x, out)
    return total + dot(n, x, y)


cdef inline bint copy_finite(Py_ssize_t n, const double* x, double* out) noexcept nogil:
    """out = x, and whether that is finite."""
    return isfinite(copy_dot(n, x, x, out)) or isfinite(max_abs(n, x))


cdef inline void copy_point(Py_ssize_t n, const Point* point, Point* out) noexcept nogil:
    copy(n, point.x, out.x)
    copy(n, point.g, out.g)
    out.f = point.f


cdef inline void swap_points(Point* a, Point* b) noexcept nogil:
    a[0], b[0] = b[0], a[0]
