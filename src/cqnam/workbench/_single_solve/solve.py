"""One solve, with its events and its picture."""

import numbers
import uuid
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from cqnam import problems
from cqnam._checks import Array, function, one_of, shown
from cqnam._extras import library
from cqnam._results.exceptions import described
from cqnam._results.result import Result
from cqnam.problems import Problem
from cqnam.workbench._logs import writer
from cqnam.workbench._single_solve import solve_page
from cqnam.workbench._single_solve.solve_page import Iterate
from cqnam.workbench._solvers.interface import Options, Solver, find_solver
from cqnam.workbench._solvers.watch import Watch
from cqnam.workbench._text.files import FileName, check_writable

Metrics = Mapping[str, Callable[[Array], Any]]

# What a solver says of an iteration that the log has from its own measurements.
MEASURED = {
    "fun",
    "optimality",
    "maxcv",
    "constr_violation",
    "nit",
    "niter",
    "nfev",
    "njev",
    "nhev",
}


def solve(
    problem: Problem | str,
    method: str | Callable[..., Any] | None = None,
    options: Mapping[str, Any] | None = None,
    *,
    detail: str = "short",
    metrics: Metrics | None = None,
    plot: FileName | None = None,
    callback: Callable[[Result], object] | None = None,
) -> Result:
    """Solve a problem, and send its task, iterations and result to the logger `cqnam.workbench`.

    Parameters
    ----------
    problem : Problem or str
        Your own, or a name from `cqnam.problems`.
    method : str or callable, optional
        A method of `cqnam.minimize`; one of SciPy's, such as ``"scipy:BFGS"``; or your own
        ``solver(fun, x0, ...)``. That gets those of ``jac``, ``hess``, ``bounds``, ``constraints``
        and ``callback`` which it names, and returns x or a result with ``x``.
    options : dict, optional
        The method's options, with ``tol`` among them. The option ``derivatives`` says whether it
        gets none (0), the gradient (1) or the Hessian too (2).
    detail : {"short", "full"}
        A full log also has each iterate, the counts of calls and the solver's own quantities.
    metrics : dict of callables, optional
        Each is called with every iterate, and its value is logged under its name.
    plot : path, optional
        Where to write a page of pictures of the run.
    callback : callable, optional
        Called after each iteration with a `Result` of ``x, nit, fun, optimality, maxcv``.

    Returns
    -------
    Result
        What the solver returned, and the ``seconds`` that it took without the records.
    """
    if not isinstance(problem, Problem):
        problem = problems.get(problem)
    if not isinstance(options := {} if options is None else options, Mapping):
        raise TypeError(f"options must be a dict, but it is {shown(options)}")
    solver = find_solver(method)
    solver.check(options)
    if refusal := solver.refusal(problem, options):
        raise ValueError(refusal)
    if plot is not None:
        library("plotly")
        check_writable(plot)
    full = one_of("short", "full")("detail", detail) == "full"
    if callback is not None:
        function("callback", callback)

    solver.load()
    recorder = Recorder(problem, full, checked_metrics(metrics), plot is not None, callback)
    result = recorder.run(solver, options)
    if plot is not None:
        solve_page.write(plot, problem, solver.name, result, recorder.path)
    return result


def checked_metrics(metrics: Metrics | None) -> Metrics:
    if not isinstance(metrics, Mapping | None):
        raise TypeError(f"metrics must be a dict of functions, but it is {shown(metrics)}")
    return {name: function(f"metrics[{name!r}]", entry) for name, entry in (metrics or {}).items()}


class Recorder:
    """Measures each iterate, logs it, and keeps it if there is to be a picture."""

    def __init__(
        self,
        problem: Problem,
        full: bool,
        metrics: Metrics,
        keep: bool,
        callback: Callable[[Result], object] | None,
    ) -> None:
        self.problem, self.full, self.metrics, self.keep = problem, full, metrics, keep
        self.callback = callback
        self.id = uuid.uuid4().hex[:12]
        self.watch = Watch(problem)
        self.nit, self.x = 0, problem.x0
        self.path: list[Iterate] = []

    def run(self, solver: Solver, options: Options) -> Result:
        watch = self.watch
        with watch.paused():
            self.announce(solver, options)
            self.keep_point(watch.point(self.x))
        try:
            result = solver.run(watch, options, self.observe)
        except BaseException as error:
            writer.emit("result", run=self.id, error=described(error), **self.costs())
            raise
        costs, x = self.costs(), result["x"]
        result["seconds"] = costs["seconds"]
        self.keep_point(x, result)
        if writer.listening():
            said = {name: result.get(name) for name in ("success", "verdict", "reason", "message")}
            fun, violation = watch.measure(x)
            found = {"x": x, "fun": fun, "optimality": self.optimality(x, result)}
            found |= {"violation": violation, "rank": result.get("rank")}
            writer.emit("result", run=self.id, **said, **found, **costs, metrics=self.metrics_at(x))
        return result

    def announce(self, solver: Solver, options: Options) -> None:
        if not writer.listening():
            return
        problem = self.problem
        equalities, inequalities = problem.constraint_values(self.watch.within_bounds(problem.x0))
        writer.emit(
            "task",
            run=self.id,
            problem=problem.name,
            n=problem.n,
            method=solver.name,
            options=options,
            x0=problem.x0,
            bounds=problem.bounds,
            equalities=equalities.size,
            inequalities=inequalities.size,
            minimum=problem.minimum,
        )

    def observe(self, point: Any, state: Mapping[str, Any]) -> None:
        self.nit += 1
        if not (self.keep or self.callback or writer.listening()):
            return
        with self.watch.paused() as seconds:
            x = self.watch.point(point)
            now, step = self.iterate(x, state), np.linalg.norm(x - self.x)
            self.x = x
            if self.keep:
                self.path.append(now)
            if writer.listening():
                fields: dict[str, Any] = {"iteration": self.nit, "seconds": seconds, "fun": now.fun}
                fields |= {"optimality": now.optimality, "violation": now.violation, "step": step}
                if self.full:
                    fields |= {**self.watch.counts, "x": x, "solver": quantities(state)}
                metrics = {**state.get("metrics", {}), **self.metrics_at(x)}
                writer.emit("iteration", run=self.id, **fields, metrics=metrics)
            if self.callback is not None:
                measured = {"fun": now.fun, "optimality": now.optimality, "maxcv": now.violation}
                self.callback(Result(x=x.copy(), nit=self.nit, **measured))

    def keep_point(self, x: Array, state: Mapping[str, Any] | None = None) -> None:
        """Put the start or the answer on the path, unless the path ends there."""
        if self.keep and not (self.path and np.array_equal(x, self.path[-1].x)):
            self.path.append(self.iterate(x, state or {}))

    def iterate(self, x: Array, state: Mapping[str, Any]) -> Iterate:
        return Iterate(x, *self.watch.measure(x), self.optimality(x, state))

    def optimality(self, x: Array, state: Mapping[str, Any]) -> float:
        """The solver's own measure, or else the gradient's largest entry if that should vanish."""
        problem = self.problem
        if isinstance(state.get("optimality"), float):
            return float(state["optimality"])
        free = problem.bounds is None and not problem.constraints
        if problem.jac is None or not free or not np.isfinite(x).all():
            return np.nan
        return float(np.abs(problem.jac(x.copy())).max())

    def metrics_at(self, x: Array) -> dict[str, Any]:
        return {name: metric(x.copy()) for name, metric in self.metrics.items()}

    def costs(self) -> dict[str, Any]:
        watch = self.watch
        times = {"seconds": watch.seconds(), "function_seconds": watch.function_seconds}
        return {"nit": self.nit, **watch.counts, **times}


def quantities(state: Mapping[str, Any]) -> dict[str, Any]:
    """The solver's own numbers, such as its trust radius or its barrier parameter."""
    return {
        name: value
        for name, value in state.items()
        if isinstance(value, numbers.Real) and name not in MEASURED
    }
