"""Many small fits of one model, which advance together so that one call serves them all."""

cimport cython
from cpython.object cimport PyObject
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, copysign, fabs, isfinite, sqrt
from libc.stdint cimport uint64_t
from libc.string cimport memset

from cqnam_core.control cimport (
    NO_QUESTION, NO_REMEDY, Answer, Decision, Definiteness, Evidence, Feasibility, Goal, Roughness,
    judge,
)
from cqnam_core.linalg cimport (
    Arena, add, away_from_zero, clamp, copy, data, fill, new_matrix, new_vector, scale, short_dot,
    weighted_norm,
)

import numpy as np

cdef extern from "cqnam_core/lockstep/columns.h" nogil:
    enum: LANES
    double weighted_difference(
        Py_ssize_t m, const double* a, const double* b, const double* weights, double factor,
        double* out,
    )
    void column_products(
        Py_ssize_t m, Py_ssize_t k, const double* columns, const double* v, double* out
    )
    void subtract_columns(
        Py_ssize_t m, Py_ssize_t k, const double* columns, const double* shares, double* v
    )

include "triangle.pyx"
include "design.pyx"
include "linearisation.pyx"
include "descent.pyx"
include "probes.pyx"
include "row_fit.pyx"
include "block.pyx"
