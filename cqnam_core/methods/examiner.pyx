"""The default method with its stages in the other order, to judge a point from any solver."""

from cqnam_core cimport CONVERGED, SADDLE
from cqnam_core.examine cimport LOWER, Outcome
from cqnam_core.linalg cimport copy, copy_point, data, new_vector
from cqnam_core.objective cimport Objective


cdef class Examiner(Cqnam):
    """Examines the start, with the given scales. It ends there if that is a saddle, or if `once`.

    Otherwise it goes on to the minimum, whose distance says how good the start was.
    """

    def __init__(self, Objective objective, Monitor monitor, scales, bint once, hessian=None):
        Cqnam.__init__(self, objective, monitor, hessian=hessian)
        self.given, self.scales, self.once = self.arena.point(self.n), self.arena.take(self.n), once
        copy(self.n, data(scales, self.n), self.scales)

    def findings(self):
        found = Cqnam.findings(self)
        if self.rounds:
            found["given"] = (
                new_vector(self.n, self.given.x), self.given.f, new_vector(self.n, self.given.g),
                self.monitor.measure(&self.given),
            )
        return found

    cdef void stage_one(self, bint thorough) noexcept nogil:
        if self.rounds:
            Cqnam.stage_one(self, thorough)
        else:
            copy(self.n, self.scales, self.progress.extent)

    cdef Outcome stage_two(self) noexcept nogil:
        self.rounds += 1
        if self.rounds > 1:
            return Cqnam.stage_two(self)
        self.objective.sharpen(&self.point, self.progress.scales(self.point.x), True)
        copy_point(self.n, &self.point, &self.given)
        cdef Outcome outcome = Cqnam.stage_two(self)
        if outcome == LOWER and self.finish.escaped:
            self.reason, self.verdict = CONVERGED, SADDLE
        elif self.once:
            self.reason = CONVERGED
        return outcome
