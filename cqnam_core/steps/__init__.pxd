from libc.math cimport hypot, pow, sqrt

from cqnam_core cimport Point, Step
from cqnam_core.curvature cimport CompactBFGS, DenseBFGS, StagedBFGS, TwoLoopBFGS
from cqnam_core.linalg cimport Arena, add, clamp, fill, lapack_int, max_abs, multiply, project
from cqnam_core.objective cimport Objective, Program, Stencil, SumOfSquares

include "cqnam_core/steps/box.pxd"
include "cqnam_core/steps/cauchy_box.pxd"
include "cqnam_core/steps/projected.pxd"
include "cqnam_core/steps/fourth_order.pxd"
include "cqnam_core/steps/gauss_newton.pxd"
include "cqnam_core/steps/parabolic.pxd"
include "cqnam_core/steps/wolfe.pxd"
include "cqnam_core/steps/line_search.pxd"
include "cqnam_core/steps/brent.pxd"
include "cqnam_core/steps/subproblem.pxd"
include "cqnam_core/steps/quadratic_program.pxd"
include "cqnam_core/steps/sqp_model.pxd"
include "cqnam_core/steps/merit.pxd"
include "cqnam_core/steps/radam.pxd"
include "cqnam_core/steps/hull.pxd"
