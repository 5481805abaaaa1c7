"""Newton's method with a line search."""


cdef class DampedNewton(SecondOrder):
    """x ← x + t p, where p solves H p = −g in a subclass's way and the search tries t = 1 first."""

    cdef LineSearch search

    def __init__(
        self, Objective objective, Goal goal, hessian=None, line_search="wolfe",
        double c1=USUAL_DECREASE, double c2=USUAL_CURVATURE,
    ):
        SecondOrder.__init__(self, objective, goal, hessian)
        self.search = named_search(line_search, c1, c2)

    cdef bint take_step(self) noexcept nogil:
        if not (norm(self.n, self.point.g) > 0 and self.build_model() and self.find_direction()):
            return False
        multiply(self.n, self.unit, self.step, self.step)
        cdef double slope = dot(self.n, self.point.g, self.step)
        cdef Step step = Step(&self.point, &self.trial, 1, slope, 0, 1)
        return slope < 0 and search_line(self.objective, &self.search, self.step, &step)

    cdef bint find_direction(self) noexcept nogil:
        """Put p in `step`, in the model's variables."""
        return False


cdef class Newton(DampedNewton):
    """p comes from a factorisation of the Hessian, which is modified if it has to be."""

    def __init__(self, Objective objective, Goal goal, **options):
        DampedNewton.__init__(self, objective, goal, **options)
        self.hold_matrix()

    cdef bint find_direction(self) noexcept nogil:
        return self.newton_step(self.step)


cdef class NewtonCg(DampedNewton):
    """p comes from truncated conjugate gradients (Dembo and Steihaug, 1983).

    Theirs drop a direction of negative curvature. Ours take it, by the size of that curvature,
    since it leads down, and near a saddle the steps before it may be tiny.
    """

    cdef bint find_direction(self) noexcept nogil:
        if self.conjugate_gradients(INFINITY, self.forcing()) == 0:  # no curvature along g
            scale(self.n, -self.reach() / norm(self.n, self.g), self.g, self.step)
        return not self.objective.halted()
