/* The loops over one fit's data points, which are often too few to pay for a call of BLAS.
 *
 * By dispatch.h, every instruction set gives the same bits. Columns are padded with zeros to a
 * multiple of LANES, and have no gap between them.
 */
#ifndef CQNAM_COLUMNS_H
#define CQNAM_COLUMNS_H

#include <math.h>
#include <stddef.h>

#include "cqnam_core/linalg/dispatch.h"

#define SUM_OF_LANES(s) (((s[0] + s[4]) + (s[2] + s[6])) + ((s[1] + s[5]) + (s[3] + s[7])))

/* out = (a - b) weights factor, and return out·out. Only `out` is padded. A weight of zero gives
 * zero even from NaN, in a pass of its own, since the test would keep the first from vectorising. */
DISPATCHED static double weighted_difference(ptrdiff_t m, const double *a, const double *b,
                                             const double *weights, double factor,
                                             double *restrict out) {
    double parts[LANES] = {0}, total = 0;
    ptrdiff_t i = 0;
    for (; i + LANES <= m; i += LANES) {
        EACH_LANE {
            out[i + l] = (a[i + l] - b[i + l]) * weights[i + l] * factor;
            parts[l] += out[i + l] * out[i + l];
        }
    }
    for (; i < m; i++) {
        out[i] = (a[i] - b[i]) * weights[i] * factor;
        total += out[i] * out[i];
    }
    total += SUM_OF_LANES(parts);
    if (isnan(total)) {
        for (total = 0, i = 0; i < m; i++) {
            out[i] = weights[i] != 0 ? out[i] : 0;
            total += out[i] * out[i];
        }
    }
    return total;
}

/* out = columnsᵀ v */
DISPATCHED static void column_products(ptrdiff_t m, ptrdiff_t k, const double *columns,
                                       const double *v, double *restrict out) {
    for (ptrdiff_t j = 0; j < k; j++, columns += m) {
        double parts[LANES] = {0};
        for (ptrdiff_t i = 0; i < m; i += LANES)
            EACH_LANE parts[l] += columns[i + l] * v[i + l];
        out[j] = SUM_OF_LANES(parts);
    }
}

/* v -= columns shares. v may be a column whose share is zero. */
DISPATCHED static void subtract_columns(ptrdiff_t m, ptrdiff_t k, const double *columns,
                                        const double *shares, double *v) {
    for (ptrdiff_t j = 0; j < k; j++, columns += m) {
        const double share = shares[j];
        for (ptrdiff_t i = 0; share != 0 && i < m; i += LANES)
            EACH_LANE v[i + l] -= share * columns[i + l];
    }
}

#endif
