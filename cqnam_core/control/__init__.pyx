"""The one loop, the one judge, and what they ask of a method and of a view."""

cimport cython
from libc.float cimport DBL_EPSILON
from libc.limits cimport LLONG_MAX
from libc.math cimport INFINITY, NAN, exp, fabs, log, pow
from libc.string cimport memset

from cqnam_core cimport (
    AT_INFINITY, BAD_GRADIENT, CALLBACK, CONVERGED, DEGENERATE_MINIMUM, DIVERGED, INFEASIBLE,
    MAXFEV, MAXITER, MAXTIME, MINIMUM, NONSMOOTH_MINIMUM, NOT_FINITE, PLATEAU, PRECISION, RAISED,
    RUNNING, SADDLE, STATIONARY, UNBOUNDED, UNFINISHED,
)
from cqnam_core.linalg cimport (
    away_from_zero, clamp, copy, data, fill, max_abs, new_vector, safe_norm, seldom, swap_points,
)

include "goal.pyx"
include "scales.pyx"
include "stall.pyx"
include "monitor.pyx"
include "method.pyx"
include "fallback.pyx"
include "view.pyx"
include "examiner.pyx"
include "judge.pyx"
include "run.pyx"
