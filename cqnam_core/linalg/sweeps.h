/* The loops over a limited-memory history, which stream from main memory. */
#ifndef CQNAM_SWEEPS_H
#define CQNAM_SWEEPS_H

#include <math.h>
#include <stddef.h>
#include <stdlib.h>

#include "cqnam_core/linalg/dispatch.h"

/* The hardware stops reading ahead at the end of each page. Asking past an array does no harm. */
#ifdef __GNUC__
#define READ_AHEAD(entry) __builtin_prefetch((const void *)((size_t)(entry) + 1024))
#else
#define READ_AHEAD(entry)
#endif

#define DEFINE_SWEEPS(T)                                                                          \
    /* column = (a - b) scale, as it is stored; kept = the same numbers as doubles. */            \
    DISPATCHED static void store_##T(ptrdiff_t n, const double *a, const double *b, double scale, \
                                     T *restrict column, double *restrict kept) {                 \
        for (ptrdiff_t i = 0; i < n; i++) {                                                       \
            column[i] = (T)((a[i] - b[i]) * scale);                                               \
            kept[i] = column[i];                                                                  \
        }                                                                                         \
    }                                                                                             \
                                                                                                  \
    /* sums += (s·u, y·u, s·v, y·v) */                                                            \
    DISPATCHED static void products_##T(ptrdiff_t n, const T *s, const T *y, const double *u,     \
                                        const double *v, double *sums) {                          \
        ptrdiff_t i = 0;                                                                          \
        if (n >= 8 * LANES) {                                                                     \
            double su[LANES] = {0}, yu[LANES] = {0}, sv[LANES] = {0}, yv[LANES] = {0};            \
            for (; i + LANES <= n; i += LANES) {                                                  \
                READ_AHEAD(s + i);                                                                \
                READ_AHEAD(y + i);                                                                \
                EACH_LANE {                                                                       \
                    su[l] += s[i + l] * u[i + l];                                                 \
                    yu[l] += y[i + l] * u[i + l];                                                 \
                    sv[l] += s[i + l] * v[i + l];                                                 \
                    yv[l] += y[i + l] * v[i + l];                                                 \
                }                                                                                 \
            }                                                                                     \
            for (int l = 0; l < LANES; l++)                                                       \
                sums[0] += su[l], sums[1] += yu[l], sums[2] += sv[l], sums[3] += yv[l];           \
        }                                                                                         \
        double a = 0, b = 0, c = 0, d = 0;                                                        \
        for (; i < n; i++)                                                                        \
            a += s[i] * u[i], b += y[i] * u[i], c += s[i] * v[i], d += y[i] * v[i];               \
        sums[0] += a, sums[1] += b, sums[2] += c, sums[3] += d;                                   \
    }                                                                                             \
                                                                                                  \
    /* out += a s + b y */                                                                        \
    DISPATCHED static void add_pair_##T(ptrdiff_t n, double a, const T *s, double b, const T *y,  \
                                        double *restrict out) {                                   \
        ptrdiff_t i = 0;                                                                          \
        for (; i + LANES <= n; i += LANES) {                                                      \
            READ_AHEAD(s + i);                                                                    \
            READ_AHEAD(y + i);                                                                    \
            EACH_LANE out[i + l] += a * s[i + l] + b * y[i + l];                                  \
        }                                                                                         \
        for (; i < n; i++)                                                                        \
            out[i] += a * s[i] + b * y[i];                                                        \
    }

DEFINE_SWEEPS(float)
DEFINE_SWEEPS(double)

/* y += a x, and return y·z. Two sets of parts hide the latency of the additions. */
DISPATCHED static double axpy_dot(ptrdiff_t n, double a, const double *x, double *restrict y,
                                  const double *z) {
    double even[LANES] = {0}, odd[LANES] = {0}, total = 0;
    ptrdiff_t i = 0;
    for (; i + 2 * LANES <= n; i += 2 * LANES) {
        EACH_LANE {
            y[i + l] += a * x[i + l];
            even[l] += y[i + l] * z[i + l];
        }
        EACH_LANE {
            y[i + LANES + l] += a * x[i + LANES + l];
            odd[l] += y[i + LANES + l] * z[i + LANES + l];
        }
    }
    for (; i < n; i++) {
        y[i] += a * x[i];
        total += y[i] * z[i];
    }
    EACH_LANE even[l] += odd[l];
    return total + (((even[0] + even[4]) + (even[2] + even[6])) +
                    ((even[1] + even[5]) + (even[3] + even[7])));
}

/* Add a s² and b y² to two fading sums, and move each entry of the diagonal to the root of their
 * ratio, with the weight `inertia` for its old value. One that would leave the range stays. */
DISPATCHED static void balance(ptrdiff_t n, const double *s, double a, const double *y, double b,
                               double fading, double inertia, double *restrict moves,
                               double *restrict changes, double *restrict diagonal) {
    _Pragma("omp simd") for (ptrdiff_t i = 0; i < n; i++) {
        const double old = diagonal[i];
        moves[i] = fading * moves[i] + a * s[i] * s[i];
        changes[i] = fading * changes[i] + b * y[i] * y[i];
        const double entry = sqrt((moves[i] + inertia * old) * old / (changes[i] * old + inertia));
        diagonal[i] = (entry > 0) & (entry < INFINITY) ? entry : old;
    }
}

#endif
