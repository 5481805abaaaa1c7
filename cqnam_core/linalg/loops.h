/* The loops over vectors that every iteration runs many times. vector.pxd describes them.
 *
 * A compiler's vector loop costs more to enter than a few entries cost to compute, and its wide
 * loads stall on numbers that were just stored one by one. So the shortest loops are written out.
 * The arithmetic and its order are the same either way.
 */
#ifndef CQNAM_LOOPS_H
#define CQNAM_LOOPS_H

#include <math.h>
#include <stddef.h>
#include <string.h>

#define WRITTEN_OUT 4

/* Long vectors can afford the jump, and the short ones then keep their numbers in registers. */
#ifdef __GNUC__
#define CQNAM_SELDOM(condition) __builtin_expect(!!(condition), 0)
#else
#define CQNAM_SELDOM(condition) (condition)
#endif

/* Lengths from 2 to WRITTEN_OUT, which one comparison tells from all others. */
static inline int cqnam_is_few(ptrdiff_t n) {
    return !CQNAM_SELDOM(n < 2 || n > WRITTEN_OUT);
}

#define AT(index, statement) { const ptrdiff_t i = index; statement; }
#define EACH_OF_FEW(n, statement) \
    AT(0, statement) AT(1, statement) if (n > 2) { AT(2, statement) if (n > 3) AT(3, statement) }
#define EACH(n, statement)                             \
    if (cqnam_is_few(n)) { EACH_OF_FEW(n, statement) } \
    else for (ptrdiff_t i = 0; i < (n); i++) { statement; }

static inline void cqnam_copy(ptrdiff_t n, const double *x, double *out) {
    double held[WRITTEN_OUT] = {0};
    if (cqnam_is_few(n)) {
        EACH_OF_FEW(n, held[i] = x[i])
        EACH_OF_FEW(n, out[i] = held[i])
    } else if (n == 1) {
        out[0] = x[0];
    } else if (n > 0) {
        memmove(out, x, n * sizeof(double));
    }
}

static inline void cqnam_fill(ptrdiff_t n, double value, double *out) {
    EACH(n, out[i] = value)
}

static inline void cqnam_multiply(ptrdiff_t n, const double *x, const double *y, double *out) {
    EACH(n, out[i] = x[i] * y[i])
}

static inline void cqnam_scale(ptrdiff_t n, double a, const double *x, double *out) {
    EACH(n, out[i] = a * x[i])
}

static inline void cqnam_add(ptrdiff_t n, const double *x, double a, const double *y, double *out) {
    EACH(n, out[i] = x[i] + a * y[i])
}

static inline void cqnam_few_syr2(
    ptrdiff_t n, double a, const double *x, const double *y, double *matrix, ptrdiff_t ld
) {
    _Pragma("GCC unroll 4") for (int j = 0; j < WRITTEN_OUT; j++)
        _Pragma("GCC unroll 4") for (int i = 0; i < WRITTEN_OUT; i++)
            if (j <= i && i < n)
                matrix[i + j * ld] += x[i] * (a * y[j]) + y[i] * (a * x[j]);
}

static inline double cqnam_short_dot(ptrdiff_t n, const double *x, const double *y) {
    double total = n > 0 ? -0.0 : 0.0; /* unlike 0 + a, -0 + a is always a, and so is free */
    EACH(n, total += x[i] * y[i])
    return total;
}

static inline int cqnam_equal(ptrdiff_t n, const double *x, const double *y) {
    EACH(n, if (x[i] != y[i]) return 0)
    return 1;
}

/* Long sums run in separate parts, so that vector instructions reorder no arithmetic. */
#define PARTS 8
#define SUM_OF_SQUARES(n, term)                                           \
    double parts[PARTS] = {0}, total = 0;                                 \
    ptrdiff_t first = 0;                                                  \
    for (; first + PARTS <= (n); first += PARTS) {                        \
        _Pragma("omp simd") for (int part = 0; part < PARTS; part++) {    \
            const ptrdiff_t i = first + part;                             \
            const double a = x[i], b = y[i];                              \
            parts[part] += (term) * (term);                               \
        }                                                                 \
    }                                                                     \
    for (int part = 0; part < PARTS; part++)                              \
        total += parts[part];                                             \
    for (ptrdiff_t i = first; i < (n); i++) {                             \
        const double a = x[i], b = y[i];                                  \
        total += (term) * (term);                                         \
    }

static inline double cqnam_weighted_norm(ptrdiff_t n, const double *x, const double *y) {
    SUM_OF_SQUARES(n, a * b)
    return sqrt(total);
}

static inline double cqnam_masked_norm(ptrdiff_t n, const double *x, const double *y) {
    SUM_OF_SQUARES(n, a * (b != 0 ? 1.0 : 0.0))
    return sqrt(total);
}

#undef PARTS
#undef SUM_OF_SQUARES
#undef AT
#undef EACH_OF_FEW
#undef EACH
#endif
