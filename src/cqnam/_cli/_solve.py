"""`cqnam solve`."""

import argparse
import dataclasses
import json
import time
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from typing import TYPE_CHECKING

from cqnam._cli._command import FAILED, SUCCEEDED, Command
from cqnam._results.as_json import for_json
from cqnam._running.status_line import StatusLine, on_terminal

if TYPE_CHECKING:
    from cqnam._checks import Array
    from cqnam._results.result import Result
    from cqnam.problems import Problem

REPORTED = (
    *("problem", "n", "method", "success", "verdict", "reason", "message", "x", "distance"),
    *("fun", "optimality", "maxcv", "rank", "nit", "nfev", "njev", "seconds"),
)


def declare_solve(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", metavar="NAME", help="a problem, as `cqnam list` names it")
    parser.add_argument("--method", help="a method of cqnam.minimize (default: as it chooses)")
    parser.add_argument("-n", type=int, help="the number of variables (default: the usual one)")
    parser.add_argument("--json", action="store_true", help="print one JSON object, with all of x")
    parser.add_argument("--plot", metavar="FILE", help="draw the run in an HTML file")
    parser.add_argument("--log", metavar="FILE", help="add the run's events to a JSON Lines file")
    parser.add_argument(
        "--detail",
        choices=("short", "full"),
        default="short",
        help="a full log has each iterate and the counts of calls too (default: short)",
    )
    parser.epilog = (
        "The report's distance is the Euclidean one from x to the known minimiser. "
        "The exit status is 0 if the solve succeeds, 1 if it fails and 2 for a wrong command."
    )


def run_solve(arguments: argparse.Namespace) -> int:
    import numpy as np

    from cqnam import problems
    from cqnam._methods.table import choose

    problem = problems.get(arguments.name, arguments.n)
    if choose(arguments.method).by_values:  # a wrong name is refused before any file is made
        problem = dataclasses.replace(problem, jac=None, hess=None)
    with ExitStack() as stack:
        stack.enter_context(np.errstate(all="ignore"))  # overflow at a trial point is "step back"
        solve: Callable[..., Result] = partial(solve_plainly, arguments.method)
        if arguments.log is not None or arguments.plot is not None:
            solve = partial(solve_with_records, arguments)
        if arguments.log is not None:
            from cqnam.workbench import log_to

            stack.enter_context(log_to(arguments.log))
        result = solve_with_progress(solve, problem) if on_terminal() else solve(problem, None)
        print_result(problem, result, arguments.json)
    return SUCCEEDED if result.success else FAILED


def solve_plainly(
    method: str | None, problem: "Problem", callback: Callable[..., None] | None
) -> "Result":
    from cqnam import minimize

    began = time.perf_counter()
    result = minimize(**problem.arguments(), method=method, callback=callback)
    result["seconds"] = time.perf_counter() - began
    return result


def solve_with_records(
    arguments: argparse.Namespace, problem: "Problem", callback: Callable[..., None] | None
) -> "Result":
    from cqnam.workbench import solve

    records = {"detail": arguments.detail, "plot": arguments.plot, "callback": callback}
    return solve(problem, arguments.method, {"derivatives": 1}, **records)


def solve_with_progress(solve: Callable[..., "Result"], problem: "Problem") -> "Result":
    latest: Result | None = None

    def describe() -> str:
        if latest is None:
            return "starting"
        return f"iteration {latest.nit}  f {latest.fun:.6g}  gradient {latest.optimality:.2g}"

    def callback(intermediate_result: "Result") -> None:
        nonlocal latest
        latest = intermediate_result

    def fun(x: "Array") -> float:
        line.refresh()
        return problem.fun(x)

    def jac(x: "Array") -> "Array":
        line.refresh()  # examining the curvature takes many gradients and no iteration
        assert problem.jac is not None
        return problem.jac(x)

    with StatusLine(describe) as line:
        return solve(dataclasses.replace(problem, fun=fun, jac=problem.jac and jac), callback)


def print_result(problem: "Problem", result: "Result", as_json: bool) -> None:
    import numpy as np

    from cqnam._results.result import report

    fields = result | {"problem": problem.name, "n": problem.n, "distance": None}
    if problem.minimiser is not None:
        fields["distance"] = float(np.linalg.norm(result.x - problem.minimiser))
    if as_json:
        print(json.dumps({name: for_json(fields[name]) for name in REPORTED}, allow_nan=False))
        return
    fields |= {name: f"{fields[name]:.3g}" for name in ("optimality", "maxcv", "seconds")}
    if fields["distance"] is not None:
        fields["distance"] = f"{fields['distance']:.3g} from the known minimiser"
    if problem.bounds is None and not problem.constraints:
        del fields["maxcv"]
    print(report(fields, REPORTED))


COMMANDS = {
    "solve": Command("solve a test problem from its standard start", declare_solve, run_solve),
}
