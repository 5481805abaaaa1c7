"""Calling the user's functions: counts, limits, noise, differences and stencils."""

cimport cython
cimport numpy as cnp
from cpython.exc cimport PyErr_CheckSignals
from cpython.object cimport PyObject
from cpython.pycapsule cimport PyCapsule_GetContext, PyCapsule_GetName, PyCapsule_GetPointer
from cpython.ref cimport Py_INCREF
from cpython.tuple cimport PyTuple_New, PyTuple_SET_ITEM
from libc.float cimport DBL_EPSILON, DBL_MIN, FLT_EPSILON, FLT_MAX
from libc.limits cimport LLONG_MAX
from libc.math cimport INFINITY, M_PI, NAN, cbrt, copysign, cos, fabs, hypot, isfinite, isnan, pow
from libc.string cimport memcpy

from cqnam_core cimport CALLBACK, MAXFEV, MAXTIME, RAISED
from cqnam_core.linalg cimport (
    Compressed, accumulate, add, all_finite, away_from_zero, axpy, clamp, combine, copy, copy_dot,
    copy_finite, copy_point, dot, equal, fill, invert_transposed, masked_norm, max_abs, multiply,
    new_matrix, new_vector, norm, plain_vector, power_of_two, project, read_matrix, read_number,
    read_vector, renew_vector, scale, swap_points, symv, uniform, weighted_norm,
)

import numpy as np

include "meter.pyx"
include "base.pyx"
include "composite.pyx"
include "vector/jacobian.pyx"
include "noise.pyx"
include "vector/function.pyx"
include "vector/differences.pyx"
include "vector/conjugate.pyx"
include "vector/model_error.pyx"
include "constrained/constraints.pyx"
include "function.pyx"
include "evaluator.pyx"
include "stencil.pyx"
include "differences.pyx"
include "hessian.pyx"
include "constrained/program.pyx"
include "constrained/lagrangian.pyx"
include "constrained/penalty.pyx"
include "vector/squares.pyx"
include "lookahead.pyx"
include "gate.pyx"
