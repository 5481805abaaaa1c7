"""A file to a method, or to a family of them: its steps alone."""

cimport cython
from libc.float cimport DBL_EPSILON, DBL_MIN
from libc.limits cimport LLONG_MAX
from libc.math cimport INFINITY, NAN, exp, fabs, isfinite, isnan, log, pow, sqrt

from cqnam_core cimport DENSE_UP_TO, DIVERGED, MAXITER, RAISED, RUNNING, Reason, Step
from cqnam_core.control cimport (
    FEASIBLE, KINK, NEARLY_FEASIBLE, NOISE, SMOOTH, UNPROBED, VIOLATED, WALL, Goal,
)
from cqnam_core.curvature cimport (
    CompactBFGS, Curvature, DampedBFGS, DenseBFGS, LeastChangeModel, Shape, StagedBFGS,
    SubspaceBFGS, TwoLoopBFGS, choose_stretch, direct_bfgs_update, secant_pair, shape_of,
    sr1_update,
)
from cqnam_core.linalg cimport (
    Arena, Eigensolver, accumulate, add, all_finite, away_from_zero, axpy, clamp, combine, copy,
    copy_point, data, dot, equal, factor_shifted, fill, gemm, ger, lapack_int, lu_factor, lu_solve,
    max_abs, mirror, multiply, new_matrix, new_vector, norm, normal, orthonormalise, power_of_two,
    project, scale, solve_lower, solve_upper, swap_points, symv, weighted_norm,
)
from cqnam_core.objective cimport Composite, Hessian, Sample, SumOfSquares
from cqnam_core.steps cimport (
    FULL_STEP, USUAL_CURVATURE, USUAL_DECREASE, ActiveSetStep, BoxStep, CauchyBoxStep, GaussNewton,
    GolubKahan, GradientHull, Line, LineSearch, Merit, Moments, Operator, PrimalDualStep,
    ProjectedStep, Quadratic, SingularValues, SqpModel, brent_search, dogleg_step, exact_step,
    find_face, forget_moments, fourth_order_step, named_search, parabolic_cut, parabolic_search,
    radam_direction, rectifier, search_line, steihaug_step, step_on_face,
)

import numpy as np
from cqnam_core.objective import Halted

include "warm.pyx"
include "descent.pyx"
include "quasi_newton.pyx"
include "limited_memory.pyx"
include "least_change.pyx"
include "conjugate_gradients.pyx"
include "newton_systems.pyx"
include "newton_steps.pyx"
include "cqnam.pyx"
include "paper.pyx"
include "first_order.pyx"
include "second_order.pyx"
include "newton.pyx"
include "trust_region.pyx"
include "marquardt.pyx"
include "root_models.pyx"
include "hybrid.pyx"
include "by_values.pyx"
include "direct_search.pyx"
include "nelder_mead.pyx"
include "powell.pyx"
include "interpolation.pyx"
include "framed_step.pyx"
include "quadratic_models.pyx"
include "driver.pyx"
include "constrained.pyx"
include "sqp.pyx"
include "nonsmooth.pyx"
include "stand_ins.pyx"
