# The types that every layer shares.

cdef enum:
    DENSE_UP_TO = 1000  # variables: an n-by-n matrix then takes 8 MB, and its spectrum 0.3 s


cdef struct Point:
    double* x
    double* g  # the gradient at x
    double f  # the value at x; NaN while it has not been asked for


cdef struct Step:
    # A move from `start` to `end` = start + length * direction.
    const Point* start
    Point* end
    double length
    double start_slope  # gᵀ direction, at each end
    double end_slope
    double stretch  # the model is to satisfy H y = stretch * s; 1 is the secant equation


cdef enum Reason:  # why a run ended, in the order of REASONS
    RUNNING
    CONVERGED
    PRECISION
    MAXITER
    MAXFEV
    MAXTIME
    CALLBACK
    NOT_FINITE
    BAD_GRADIENT
    DIVERGED
    RAISED  # the user's code raised an exception, which the meter holds


cdef enum Verdict:  # what the last point is, in the order of VERDICTS
    MINIMUM
    DEGENERATE_MINIMUM
    STATIONARY
    SADDLE
    INFEASIBLE
    UNBOUNDED
    UNFINISHED
    NONSMOOTH_MINIMUM
    AT_INFINITY
    PLATEAU
