"""The command `cqnam`.

A subcommand is a function that declares its arguments, a function that runs it, and a line in
`COMMANDS`. Each imports what it needs when it runs, so that `--help` does not wait for NumPy.
"""

import argparse
import json
import math
import os
import sys
import time
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import cqnam
from cqnam._status_line import StatusLine

if TYPE_CHECKING:
    from cqnam._checks import Array
    from cqnam._result import Result
    from cqnam.problems import Problem

# Exit statuses. The last two are what a shell reports for SIGINT and SIGPIPE.
SUCCEEDED, FAILED, MISUSED, INTERRUPTED, PIPE_CLOSED = 0, 1, 2, 130, 141

REPORTED = (
    *("problem", "n", "method", "success", "verdict", "reason", "message", "x", "distance"),
    *("fun", "optimality", "rank", "nit", "nfev", "njev", "seconds"),
)


def declare_solve(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", metavar="NAME", help="a problem, as `cqnam list` names it")
    parser.add_argument("--method", help="a method of cqnam.minimize (default: cqnam)")
    parser.add_argument("-n", type=int, help="the number of variables (default: the usual one)")
    parser.add_argument("--json", action="store_true", help="print one JSON object, with all of x")
    parser.epilog = (
        "The report's distance is the Euclidean one from x to the known minimiser. "
        "The exit status is 0 if the solve succeeds, 1 if it fails and 2 for a wrong command."
    )


def run_solve(arguments: argparse.Namespace) -> int:
    import numpy as np

    from cqnam import minimize, problems
    from cqnam._result import report

    problem = problems.get(arguments.name, arguments.n)
    began = time.perf_counter()
    with np.errstate(all="ignore"):  # an overflow at a trial point only means "step back"
        if sys.stderr is not None and sys.stderr.isatty():
            result = solve_with_progress(problem, arguments.method)
        else:
            result = minimize(problem.fun, problem.x0, method=arguments.method, jac=problem.jac)
    seconds = time.perf_counter() - began

    distance = float(np.linalg.norm(result.x - problem.minimiser))
    fields = result | {
        "problem": problem.name,
        "n": problem.n,
        "distance": distance,
        "seconds": seconds,
    }
    if arguments.json:
        print(json.dumps({name: for_json(fields[name]) for name in REPORTED}, allow_nan=False))
    else:
        brief = {name: f"{fields[name]:.3g}" for name in ("optimality", "seconds")}
        brief["distance"] = f"{distance:.3g} from the known minimiser"
        print(report(fields | brief, REPORTED))
    return SUCCEEDED if result.success else FAILED


def solve_with_progress(problem: "Problem", method: str | None) -> "Result":
    latest: Result | None = None

    def describe() -> str:
        if latest is None:
            return "starting"
        return f"iteration {latest.nit}  f {latest.fun:.6g}  gradient {latest.optimality:.2g}"

    def callback(intermediate_result: "Result") -> None:
        nonlocal latest
        latest = intermediate_result

    def jac(x: "Array") -> "Array":
        line.refresh()  # here, since examining the curvature takes many gradients and no iteration
        return problem.jac(x)

    with StatusLine(sys.stderr, describe) as line:
        return cqnam.minimize(problem.fun, problem.x0, method=method, jac=jac, callback=callback)


def for_json(value: Any) -> Any:
    """The value in JSON's own types, which have null for a number that is not finite."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, list):
        return [for_json(entry) for entry in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def declare_list(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "Each line has a problem's name, its usual size and its labels."


def run_list(arguments: argparse.Namespace) -> int:
    from cqnam import problems

    names = problems.names()
    width = max(map(len, names))
    for problem in map(problems.get, names):
        print(f"{problem.name:{width}}  n={problem.n:<3}  {', '.join(sorted(problem.labels))}")
    return SUCCEEDED


class Command(NamedTuple):
    summary: str
    declare: Callable[[argparse.ArgumentParser], None]
    run: Callable[[argparse.Namespace], int]  # returns the exit status; ValueError means misuse


COMMANDS = {
    "solve": Command("solve a test problem from its standard start", declare_solve, run_solve),
    "list": Command("print the test problems, one a line", declare_list, run_list),
}


def make_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="cqnam", description=cqnam.__doc__)
    parser.add_argument("--version", action="version", version=f"cqnam {cqnam.__version__}")
    subparsers = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for name, command in COMMANDS.items():
        command.declare(
            subparsers.add_parser(name, help=command.summary, description=command.summary)
        )
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    try:
        try:
            arguments = make_parser().parse_args(argv)
            return COMMANDS[arguments.command].run(arguments)
        finally:
            if sys.stdout is not None:
                sys.stdout.flush()  # while a failure to write can still be caught
    except ValueError as error:
        return complain(f"error: {error}", MISUSED)
    except MemoryError as error:
        return complain(f"error: out of memory. {error}", FAILED)
    except KeyboardInterrupt:
        return complain("interrupted", INTERRUPTED)
    except BrokenPipeError:
        discard_output()
        return PIPE_CLOSED
    except OSError as error:
        discard_output()
        return complain(f"error: {error}", FAILED)


def complain(message: str, status: int) -> int:
    print(f"cqnam: {message}".rstrip(), file=sys.stderr)
    return status


def discard_output() -> None:
    """Keep the interpreter's last flush from failing again on what could not be written."""
    try:
        sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
