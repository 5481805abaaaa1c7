"""L-BFGS (Liu and Nocedal, 1989) and, with bounds, L-BFGS-B."""

# From this many variables on, ten pairs of doubles outgrow most caches, so they are float32.
cdef Py_ssize_t SINGLE_FROM = 100_000


cdef void use_limited_memory(Descent method, Py_ssize_t memory, object single) except *:
    """Give a method the compact model and, if it has bounds, the step that goes with it."""
    cdef bint bounded = method.objective.lower != NULL
    cdef CompactBFGS model = CompactBFGS(
        method.n, memory, method.n >= SINGLE_FROM if single is None else single, bounded
    )
    method.model = model
    if bounded:
        method.box_step = CauchyBoxStep(method.objective, model)


cdef class LimitedMemory(Descent):
    """BFGS over the last `maxcor` steps."""

    def __init__(
        self, Objective objective, Goal goal, Py_ssize_t maxcor=10, float32_history=None,
        **search,
    ):
        Descent.__init__(self, objective, goal, Curvature(), **search)
        use_limited_memory(self, maxcor, float32_history)
