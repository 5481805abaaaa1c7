"""Letting workers evaluate the points of a differenced Jacobian at the same time."""


def announce_differences(SumOfSquares objective not None, str scheme, relative_step):
    """Have an objective with these differences tell its meter's `lookahead` of their points."""
    objective.differences = AnnouncedDifferences(
        objective.evaluator, objective.jacobian, scheme, relative_step
    )


cdef class AnnouncedDifferences(VectorDifferences):
    """Rehearses each pass over the columns on a function that only lists where it is called."""

    cdef bint difference(
        self, Py_ssize_t group, const double* x, const double* values
    ) noexcept nogil:
        if not group:
            with gil:
                try:
                    self.evaluator.meter.announce(self.rehearse(x, values))
                except BaseException as error:
                    self.evaluator.meter.fail(error)
        return VectorDifferences.difference(self, group, x, values)

    cdef list rehearse(self, const double* x, const double* values):
        cdef Py_ssize_t group, m = self.evaluator.m, size = self.n * sizeof(Variable)
        cdef VectorEvaluator real = self.evaluator
        cdef bytes variables = (<char*>self.variables)[:size]
        points = []

        def note(point):
            points.append(point)
            return np.zeros(m, point.dtype)

        self.evaluator = VectorEvaluator(PythonVectorFunction(Meter(), m, self.n, note))
        self.evaluator.lower, self.evaluator.upper = real.lower, real.upper
        for group in range(self.groups):
            VectorDifferences.difference(self, group, x, values)
        memcpy(self.variables, <char*>variables, size)
        self.evaluator, real = real, self.evaluator
        real.meter.reraise()
        return points
