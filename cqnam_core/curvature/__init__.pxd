cimport cython
from libc.math cimport INFINITY, NAN

from cqnam_core cimport Step
from cqnam_core.linalg cimport Arena, Eigensolver, SphereSolver, add, combine, dot, project

include "cqnam_core/curvature/base.pxd"
include "cqnam_core/curvature/compact.pxd"
include "cqnam_core/curvature/dense.pxd"
include "cqnam_core/curvature/damped.pxd"
include "cqnam_core/curvature/least_change.pxd"
include "cqnam_core/curvature/secant.pxd"
include "cqnam_core/curvature/two_loop.pxd"
include "cqnam_core/curvature/diagonal.pxd"
include "cqnam_core/curvature/staged.pxd"
include "cqnam_core/curvature/subspace.pxd"
