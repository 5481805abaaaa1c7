"""The parts of the finish one at a time, for tests. Solves do not come through here."""


cdef class FinishInParts:
    """The finish at x, with every scale 1. Call its methods in the order in which they stand."""

    cdef Finish finish
    cdef uint64_t random

    def __init__(self, Objective objective, x):
        cdef Py_ssize_t n = objective.n
        g, ones = new_vector(n, NULL), np.ones(n)
        cdef Point point = Point(data(x, n), data(g, n), NAN)
        objective.start(point.x)
        objective.evaluate(&point)
        self.finish = Finish(objective, FirstOrderTests(objective, Goal()))
        self.finish.random, self.finish.split.n = &self.random, n
        self.finish.problem.enter(
            &point, data(ones, n), data(ones, n), 100_000, &self.finish.valley.origin
        )
        self.finish.split.blocks.unite(n)

    def hessian(self):
        cdef Py_ssize_t n = self.finish.problem.n
        matrix = new_matrix(n, n, NULL)
        self.finish.estimator.choose_step(&self.finish.valley.origin, &self.random)
        self.finish.estimator.measure(&self.finish.valley.origin, data(matrix, n * n))
        return matrix

    def split(self):
        """Split the Hessian, and settle in its range. Returns x and the flat directions."""
        self.finish.examine()
        _, basis, units, _ = self.finish.findings()
        return self.position(), units[:, None] * basis

    def classify(self):
        """What f does along the flat directions, and the power by which its slope grows."""
        cdef KernelShape shape = self.finish.prober.classify(&self.random)
        names = {
            QUADRATIC: "quadratic", HIGHER_ORDER: "higher order", CONSTANT: "constant",
            DOWNHILL: "downhill", BLOCKED: "blocked",
        }
        return names[shape], self.finish.prober.near.order

    def centre(self):
        self.finish.centre.locate(OFF_THE_CENTRE, &self.random)
        return self.position()

    def position(self):
        cdef ReducedProblem problem = self.finish.problem
        problem.expand(self.finish.valley.origin.x)
        return new_vector(problem.n, problem.outer.x)
