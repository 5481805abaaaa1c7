"""Memory, vector loops, and the only calls to BLAS and LAPACK."""

cimport numpy as cnp
from cpython.float cimport PyFloat_AS_DOUBLE
from cpython.mem cimport PyMem_RawFree, PyMem_RawMalloc
from cpython.pyport cimport PY_SSIZE_T_MAX
from cpython.ref cimport _Py_REFCNT
from libc.float cimport DBL_EPSILON
from libc.math cimport NAN, copysign, hypot
from libc.string cimport memcpy

import numpy as np

include "blas.pyx"
include "arena.pyx"
include "arrays.pyx"
include "rotation.pyx"
include "cholesky.pyx"
include "eigen.pyx"
include "lu.pyx"
include "qr.pyx"
include "sparse.pyx"
include "sphere.pyx"
