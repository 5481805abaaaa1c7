"""One run of a campaign, as the process that makes it sees it."""

import traceback
from collections.abc import Mapping
from typing import Any

import numpy as np

from cqnam._checks import Array
from cqnam._results.exceptions import described
from cqnam.problems import Problem
from cqnam.workbench._run import ERROR, FINISHED, TIMEOUT, TRACED
from cqnam.workbench._solvers.interface import Options, Solver
from cqnam.workbench._solvers.watch import OutOfTime, Watch

# A trace has every iterate at first. Later ones are this far apart, so that a million iterations
# leave 2,000 points, and a cost read from the trace is too high by half a per cent at most.
SPACING = 1.005
MOST_STORED_VARIABLES = 1000  # longer points would be the bulk of the results


class Trace:
    """Measured iterates, each with the solver's costs up to it."""

    def __init__(self, watch: Watch) -> None:
        self.watch, self.nit, self.due = watch, 0, 0
        self.points: list[tuple[int, int, float, float, float]] = []
        self.x = watch.problem.x0

    def observe(self, x: Any, state: Mapping[str, Any]) -> None:
        self.nit += 1
        if self.nit >= self.due:
            self.due = int(self.nit * SPACING)
            self.add(x)

    def add(self, x: Any) -> None:
        with self.watch.paused() as seconds:
            self.x = self.watch.point(x)
            self.points.append((self.nit, self.watch.calls, seconds, *self.watch.measure(self.x)))

    def fields(self) -> dict[str, Any]:
        """The trace's columns, and what was measured at its last point."""
        if not self.points:
            return {}
        columns = zip(TRACED, zip(*self.points, strict=True), strict=True)
        fields: dict[str, Any] = {f"trace_{name}": column for name, column in columns}
        fields["fun"], fields["violation"] = self.points[-1][-2:]
        problem = self.watch.problem
        if problem.minimiser is not None:
            fields["distance"] = float(np.linalg.norm(self.x - problem.minimiser))
        return fields | {"x0": stored(problem.x0), "x": stored(self.x)}


def stored(x: Array) -> list[float]:
    return x.tolist() if x.size <= MOST_STORED_VARIABLES else []


def measure(problem: Problem, solver: Solver, options: Options, limit: float) -> dict[str, Any]:
    """Make the run, and give the fields of a `Run` that say what happened."""
    watch = Watch(problem, limit)
    trace = Trace(watch)
    outcome: dict[str, Any]
    with np.errstate(all="ignore"):  # an overflow at a trial point only means "step back"
        try:
            trace.add(problem.x0)
            result = solver.run(watch, options, trace.observe)
            trace.add(result["x"])
            outcome = {"status": FINISHED, "message": str(result.get("message", ""))}
            if result.get("success") is not None:
                outcome["claimed"] = bool(result["success"])
            if not trace.nit:  # it takes no callback, so only its own word is to be had
                nit = result.get("nit")
                outcome["nit"] = int(nit) if isinstance(nit, int | np.integer) else None
        except OutOfTime:
            outcome = {}
        except BaseException as error:  # a solver's sys.exit, too, ends only its run
            traceback.print_exc()
            outcome = {"status": ERROR, "message": described(error)}
        if watch.overdue() and outcome.get("status") != ERROR:
            outcome = timed_out(limit)
        costs = {"nit": trace.nit, **watch.counts, "calls": watch.calls, "seconds": watch.seconds()}
        return costs | trace.fields() | outcome


def timed_out(limit: float) -> dict[str, Any]:
    return {"status": TIMEOUT, "message": f"It was stopped at the time limit of {limit:g} s."}
