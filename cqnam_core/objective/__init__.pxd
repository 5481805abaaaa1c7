cimport cython
from libc.math cimport atan, log1p, sqrt
from libc.stdint cimport uint64_t

from cqnam_core cimport RUNNING, Point, Reason
from cqnam_core.linalg cimport Arena, data, seldom

include "cqnam_core/objective/meter.pxd"
include "cqnam_core/objective/base.pxd"
include "cqnam_core/objective/composite.pxd"
include "cqnam_core/objective/vector/jacobian.pxd"
include "cqnam_core/objective/noise.pxd"
include "cqnam_core/objective/vector/function.pxd"
include "cqnam_core/objective/vector/differences.pxd"
include "cqnam_core/objective/vector/conjugate.pxd"
include "cqnam_core/objective/vector/model_error.pxd"
include "cqnam_core/objective/constrained/constraints.pxd"
include "cqnam_core/objective/function.pxd"
include "cqnam_core/objective/evaluator.pxd"
include "cqnam_core/objective/stencil.pxd"
include "cqnam_core/objective/hessian.pxd"
include "cqnam_core/objective/constrained/program.pxd"
include "cqnam_core/objective/constrained/lagrangian.pxd"
include "cqnam_core/objective/vector/loss.pxd"
include "cqnam_core/objective/vector/squares.pxd"
include "cqnam_core/objective/constrained/penalty.pxd"
