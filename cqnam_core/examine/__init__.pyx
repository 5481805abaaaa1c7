"""The three views, and the probes by which they answer the judge's questions."""

cimport cython
from libc.float cimport DBL_EPSILON, DBL_MIN
from libc.math cimport (
    INFINITY, NAN, cbrt, copysign, exp, exp2, fabs, fmax, fmin, hypot, isfinite, isnan, log, log2,
    pow, sqrt,
)
from libc.stdint cimport uint64_t
from libc.string cimport memcpy, memset

from cqnam_core cimport DENSE_UP_TO, Point, Step
from cqnam_core.control cimport (
    CLOSED, COARSE, CRAWLING, DEFINITE, DIPS, FALLS, FEASIBLE, FLAT, KINK, LEVEL, LEVELS_OFF, NO,
    NOISE, SEMIDEFINITE, SLOW, SMOOTH, UNEXAMINED, UNKNOWN, UNMEASURABLE, VIOLATED, WALL, YES,
    Definiteness, Evidence, Feasibility, Goal, Method, Monitor, Pause, Roughness, Trend, View,
    answer_of,
)
from cqnam_core.curvature cimport Curvature, TwoLoopBFGS
from cqnam_core.linalg cimport (
    QR_WORK, Arena, Eigensolver, accumulate, add, away_from_zero, axpy, clamp, combine, copy,
    copy_point, data, dot, equal, factor_shifted, fill, gemm, invert_transposed, is_safe_square,
    max_abs, mirror, multiply, new_matrix, new_vector, norm, normal, orthonormalise,
    orthonormalise_columns, power_of_two, project, scale, swap_points, symv, syr2, syrk,
)
from cqnam_core.methods cimport Constrained, PenaltyStandIns, StandIns
from cqnam_core.objective cimport (
    Composite, Hessian, Lagrangian, NoiseEstimator, Objective, Sample, Stencil, SumOfSquares,
)
from cqnam_core.steps cimport USUAL_CURVATURE, USUAL_DECREASE, SingularValues, Wolfe, wolfe_search


import numpy as np
from cqnam_core.objective import Halted

include "first_order.pyx"
include "roughness.pyx"
include "finish/reduced.pyx"
include "finish/partition.pyx"
include "finish/range/separation.pyx"
include "finish/range/hessian.pyx"
include "finish/split.pyx"
include "finish/range/spectrum.pyx"
include "finish/range/second_differences.pyx"
include "finish/range/approach.pyx"
include "finish/range/krylov.pyx"
include "finish/valley.pyx"
include "finish/kernel/probes.pyx"
include "finish/kernel/symmetry.pyx"
include "finish/kernel/richardson.pyx"
include "finish/kernel/centre.pyx"
include "finish/kernel/reflection.pyx"
include "finish/range/parabolas.pyx"
include "finish/kernel/rays.pyx"
include "finish/splitter.pyx"
include "finish/finish.pyx"
include "fit_hessian.pyx"
include "regular_fit.pyx"
include "noisy_fit.pyx"
include "probed.pyx"
include "box.pyx"
include "squares.pyx"
include "root.pyx"
include "surface.pyx"
include "terms.pyx"
include "bindings.pyx"
