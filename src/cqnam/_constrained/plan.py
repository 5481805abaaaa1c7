"""The plan of a constrained run: descend, restore feasibility, examine, and try another method."""

import math
from collections.abc import Callable
from functools import cache
from importlib import import_module
from typing import Any

from cqnam._checks import Array
from cqnam._constrained.shared.problem import Problem
from cqnam._methods.options import Options
from cqnam._methods.table import METHODS
from cqnam._results.conclusion import CODE_OF_REASON, CODE_OF_VERDICT
from cqnam._results.given import Given
from cqnam._results.result import Reason, Verdict
from cqnam_core.methods import Constrained, ConstrainedMonitor, Driver
from cqnam_core.objective import Halted

# The default takes `sqp` up to these sizes, at which its dense factorisations begin to tell.
SQP_VARIABLES = 300
SQP_ROWS = 3000

STEP_TOLERANCE = 1e-10  # steps below this share of the scales end a method's first stretch
HANDOVER = 1e-6  # the same, where the finish follows
ROUNDS = 30  # stretches for one method; two in a row that gain nothing are the last
ENDLESS = 2**60


@cache
def maker(method: str) -> Callable[[Problem, Any], Driver]:
    module, _, name = METHODS[method].constrained.rpartition(".")
    make: Callable[[Problem, Any], Driver] = getattr(
        import_module(f"cqnam._constrained.{module}"), name
    )
    return make


class Plan:
    """One run of the named method or, with None, of the default."""

    def __init__(
        self, problem: Problem, monitor: ConstrainedMonitor, method: str | None, options: Options
    ) -> None:
        self.problem, self.options, self.named = problem, options, method
        self.method = method or "sqp"  # the one that ran last
        self.solver = Constrained(problem.program, monitor)
        self.solver.seed = options.seed
        self.examines = method is None and math.isnan(monitor.gtol)
        self.split: Any = None  # of the Hessian on the tangent space, at a minimum
        self.given: Given | None = None
        self.least_violating = False  # whether a local minimum of the violation has been found

    def run(self, start: Array, scales: Array | None = None) -> tuple[Array, float, Array, float]:
        """Solve from the start. Given the variables' `scales`, examine it first, for a saddle."""
        try:
            if self.solver.open(start) and (scales is None or self.passes(scales)):
                self.solve()
        except Halted:
            pass
        return self.solver.close()

    def passes(self, scales: Array) -> bool:
        """Record the start, with multipliers from the first method. A saddle ends the run."""
        solver, method = self.solver, self.default_methods()[0]
        solver.follow(maker(method)(self.problem, self.options), HANDOVER, 0, True)
        solver.set_scales(scales)
        x, f, _, g, _, _ = self.problem.program.iterate()
        feasible = solver.is_roughly_feasible()
        self.given = Given(x, f, g, solver.lagrangian.optimality, solver.lagrangian.maxcv, feasible)
        if feasible and self.examine() is Verdict.SADDLE:
            self.declare(Reason.CONVERGED, Verdict.SADDLE)
        return not solver.is_over()

    def solve(self) -> None:
        """Run each method from the start, until one settles the matter."""
        solver, program = self.solver, self.problem.program
        first, *others = [self.named] if self.named else self.default_methods()
        start = program.position()
        if self.persevere(first, 200 + 20 * program.n if others else ENDLESS):
            return
        for method in others:
            if solver.jump(start, counted=False):
                solver.rescale(False)
                if self.persevere(method, ENDLESS):
                    return
        if self.least_violating and program.best_violation and not solver.is_over():
            self.declare(Reason.CONVERGED, Verdict.INFEASIBLE)

    def default_methods(self) -> list[str]:
        program = self.problem.program
        if self.problem.is_sparse() or program.n > 3 * SQP_VARIABLES:
            return ["ipm"]
        small = program.n <= SQP_VARIABLES and program.m <= SQP_ROWS
        return ["sqp", "ipm"] if small and not program.keeps else ["ipm", "sqp"]

    def persevere(self, method: str, most: int) -> bool:
        """Follow one method for at most so many iterations. Returns whether the run is over."""
        solver, self.method = self.solver, method
        driver, last = maker(method)(self.problem, self.options), solver.monitor.nit + most
        tolerance, fresh, failures = HANDOVER if self.examines else STEP_TOLERANCE, True, 0
        for attempt in range(ROUNDS):
            before = solver.standing()
            if solver.follow(driver, tolerance, last - solver.monitor.nit, fresh):
                return True
            if solver.monitor.nit >= last:
                break
            found = Verdict.UNFINISHED
            if solver.is_feasible():
                found = self.examine() if self.examines else found
            elif attempt or not solver.is_roughly_feasible():
                found = self.restore()
            moved = found in (Verdict.SADDLE, Verdict.STATIONARY)
            if solver.is_over() or (not moved and solver.confirm()):
                return True
            failures = 0 if solver.has_gained(*before) else failures + 1
            if failures > 1 or found is Verdict.INFEASIBLE:
                break
            if fresh := moved or attempt > 0:
                solver.rescale(attempt > 0)
            tolerance = tolerance if found is Verdict.SADDLE else 0.0
        return False

    def examine(self) -> Verdict:
        """Finish on the active limits, and end the run if that shows a minimum."""
        from cqnam._constrained.surface.finish import finish

        if self.solver.suspect_derivatives():
            return Verdict.UNFINISHED
        verdict, self.split = finish(self.problem, self.solver, self.options.seed)
        if self.split is not None:
            self.declare(Reason.CONVERGED, verdict)
        return verdict

    def restore(self) -> Verdict:
        """Lessen the violation alone. `stationary` means that the method should go on."""
        from cqnam._constrained.surface.restoration import least_violation

        x, v, verdict = least_violation(self.problem.program)
        if not self.solver.jump(x, v):
            return Verdict.UNFINISHED
        if verdict is Verdict.INFEASIBLE and self.solver.is_roughly_feasible():
            return Verdict.UNFINISHED
        self.least_violating |= verdict is Verdict.INFEASIBLE
        return verdict

    def declare(self, reason: Reason, verdict: Verdict) -> None:
        self.solver.declare(CODE_OF_REASON[reason], CODE_OF_VERDICT[verdict])
