from cpython.object cimport PyObject
from libc.float cimport DBL_MIN
from libc.math cimport INFINITY, M_PI, cos, fabs, frexp, isfinite, isnan, ldexp, log, sqrt
from libc.stdint cimport uint64_t
from libc.string cimport memcpy

from cqnam_core cimport Point

include "cqnam_core/linalg/blas.pxd"
include "cqnam_core/linalg/vector.pxd"
include "cqnam_core/linalg/arena.pxd"
include "cqnam_core/linalg/arrays.pxd"
include "cqnam_core/linalg/cholesky.pxd"
include "cqnam_core/linalg/eigen.pxd"
include "cqnam_core/linalg/lu.pxd"
include "cqnam_core/linalg/qr.pxd"
include "cqnam_core/linalg/random.pxd"
include "cqnam_core/linalg/sparse.pxd"
include "cqnam_core/linalg/sphere.pxd"
