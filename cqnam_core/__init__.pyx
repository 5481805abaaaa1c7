"""cqnam's numerics. Programs use the package `cqnam`; nothing here is a public Python name.

This file is compiled, and there is no `__init__.py`, so that the source folder never shadows
the installed package.
"""

cdef extern from *:
    const bint CQNAM_CHECKED

CHECKED = CQNAM_CHECKED

REASONS = (
    "running", "converged", "precision", "maxiter", "maxfev", "maxtime", "callback", "not-finite",
    "bad-gradient", "diverged", "raised",
)
VERDICTS = (
    "minimum", "degenerate-minimum", "stationary", "saddle", "infeasible", "unbounded",
    "unfinished", "nonsmooth-minimum", "at-infinity", "plateau",
)
