"""Ways to choose the next point."""

from libc.float cimport DBL_EPSILON, DBL_MIN
from libc.math cimport INFINITY, NAN, cbrt, copysign, fabs, isfinite, isnan, log
from libc.stdint cimport uint64_t

from cqnam_core.linalg cimport (
    QR_WORK, accumulate, all_finite, away_from_zero, axpy, combine, copy, data, dot, equal,
    factor_qr, factor_shifted, ger, invert_transposed, lu_factor, lu_solve, mirror, new_vector,
    norm, read_vector, reflect, scale, solve_lower, solve_upper, svd, svd_work, symv, syr2, syrk,
)
from cqnam_core.objective cimport Column, DenseJacobian, excess, row_of, stencil_along

import numpy as np

include "box.pyx"
include "cauchy_box.pyx"
include "projected.pyx"
include "fourth_order.pyx"
include "gauss_newton.pyx"
include "parabolic.pyx"
include "wolfe.pyx"
include "line_search.pyx"
include "brent.pyx"
include "subproblem.pyx"
include "matrix_free.pyx"
include "quadratic_program.pyx"
include "sqp_model.pyx"
include "merit.pyx"
include "hull.pyx"
