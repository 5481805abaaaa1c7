"""The limited-memory least-change methods of Wang (2023)."""

from cqnam_core.curvature.least_change cimport LeastChangeModel
from cqnam_core.objective.base cimport Objective
from cqnam_core.solvers.monitor cimport Monitor


cdef class LeastChange(Descent):
    """Line searches along the directions of the model τI + UUᵀ."""

    def __init__(
        self, Objective objective, Monitor monitor, rank=20, form="inverse", weight="current",
        sphere="more-sorensen", tau_low=0.3, tau_high=0.5, **search,
    ):
        rank = min(rank, 2 * objective.n)  # the BFGS start gives half as many independent columns
        model = LeastChangeModel(objective.n, rank, form, weight, sphere, tau_low, tau_high)
        Descent.__init__(self, objective, monitor, model, **search)
