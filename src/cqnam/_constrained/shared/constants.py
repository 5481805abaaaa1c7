"""The constants that several constrained methods share."""

import numpy as np

EPS = float(np.finfo(float).eps)

# The fraction of the linear model's decrease that a step must achieve. It is small, so that a full
# Newton step passes near a solution.
ARMIJO = 1e-4

# μ falls to min(MU_FACTOR μ, μ^MU_POWER): linearly at first, and superlinearly near the solution.
# The values are those of Wächter and Biegler (2006).
MU_FACTOR, MU_POWER = 0.2, 1.5
# A limit that is active with a multiplier of zero keeps a gap of about √μ, here 1e-11.
LEAST_MU = 1e-22
# The barrier has no curvature along a row without limits. This keeps its reciprocal finite.
LEAST_BARRIER_CURVATURE = 1e-30

# The fraction of its first gradient that an inner solve may leave. More accuracy would be wasted,
# since the next outer iteration changes the subproblem.
INNER_FORCING = 0.1

# The factor by which an exact penalty grows when it proves too small. It is modest, since a finite
# penalty is enough and a needlessly large one shortens the steps.
EXACT_PENALTY_GROWTH = 4
