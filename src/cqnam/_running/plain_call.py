"""The default method on a small compiled problem, with the solver kept from call to call.

Making a solver takes longer than such a solve. One that is kept holds nothing of the user's.
"""

from functools import partial
from typing import Any

from cqnam._checks import Array
from cqnam._input.compiled import Compiled
from cqnam._input.objective import scheme_of
from cqnam._results.conclusion import conclude
from cqnam._results.interruption import carry, interrupted
from cqnam._results.result import Result
from cqnam._running.setup import Setup
from cqnam_core.control import Run
from cqnam_core.objective import CompiledFunction, Meter

KEPT_UP_TO = 50  # variables
MOST_KEPT = 16

# A solver is taken out while it runs, so other threads and nested solves make their own.
idle: dict[tuple[Any, ...], tuple[CompiledFunction, Run]] = {}


def solve_plainly(fun: Compiled, jac: Any, start: Array, tol: float | None) -> Result:
    n, scheme = len(start), None if jac is True else scheme_of(jac, True)
    key = n, scheme, tol
    function, run = kept = idle.pop(key, None) or make_run(*key)
    function.aim(fun.address, fun.data)
    try:
        result = conclude(run, "cqnam", *run.minimise(start, True))
    except BaseException as error:
        carry(error, partial(best_so_far, error, run))
        raise
    if n <= KEPT_UP_TO:
        if len(idle) >= MOST_KEPT:
            idle.clear()
        idle[key] = kept
    return result


def best_so_far(error: BaseException, run: Run) -> Result | None:
    return interrupted(error, conclude(run, "cqnam", *run.salvage()))


def make_run(n: int, scheme: str | None, tol: float | None) -> tuple[CompiledFunction, Run]:
    setup, function = Setup(n, tol=tol), CompiledFunction(Meter(), n, 0, 0, scheme is None, None)
    return function, setup.make_run(setup.objective(function, scheme))
