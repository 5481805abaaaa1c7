"""Models of the Hessian, behind one interface."""

cimport cython
from libc.math cimport exp, fabs, isnan, log, pow, sqrt

from cqnam_core.linalg cimport (
    accumulate, axpy, clamp, copy, data, fill, gemm, mirror, multiply, new_matrix, new_vector, norm,
    orthonormalise, scale, symv, syr2, syrk, view_rows,
)

import numpy as np

include "base.pyx"
include "compact.pyx"
include "dense.pyx"
include "damped.pyx"
include "least_change.pyx"
include "secant.pyx"
include "two_loop.pyx"
include "diagonal.pyx"
include "staged.pyx"
include "subspace.pyx"
