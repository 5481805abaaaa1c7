"""The default method on a small problem, with the solver kept from call to call.

Making a solver can take longer than such a solve. One that is kept holds nothing of the user's.
"""

from functools import partial
from typing import Any

from cqnam._checks import Array
from cqnam._checks import function as check_function
from cqnam._input.compiled import OBJECTIVE, as_compiled
from cqnam._input.objective import scheme_of
from cqnam._results.conclusion import conclude
from cqnam._results.interruption import carry, interrupted
from cqnam._results.result import Result
from cqnam._running.setup import Setup
from cqnam_core.control import Run
from cqnam_core.objective import CompiledFunction, Meter, PythonFunction

KEPT_UP_TO = 50  # variables
MOST_KEPT = 16

# A solver is taken out while it runs, so other threads and nested solves make their own.
idle: dict[tuple[Any, ...], tuple[Any, Run]] = {}


def solve_plainly(
    fun: Any, jac: Any, args: tuple[Any, ...], start: Array, tol: float | None
) -> Result:
    """`jac` may name no engine, and there may be no more variables than KEPT_UP_TO."""
    compiled = as_compiled(fun, OBJECTIVE)
    if compiled is not None:
        compiled = compiled.with_args(args)
    else:
        check_function("fun", fun)
    in_c = compiled is not None
    scheme = None if jac is True else scheme_of(jac, in_c)
    key = len(start), in_c, scheme, scheme is None and not callable(jac), tol
    function, run = kept = idle.pop(key, None) or make_run(*key)
    if compiled is not None:
        function.aim(compiled.address, compiled.data)
    else:
        function.aim(fun, jac, args)
    try:
        result = conclude(run, "cqnam", *run.minimise(start, in_c))
    except BaseException as error:
        carry(error, partial(best_so_far, error, run))
        raise
    if not in_c:
        function.aim(None, None, ())
    if len(idle) >= MOST_KEPT:
        idle.clear()
    idle[key] = kept
    return result


def best_so_far(error: BaseException, run: Run) -> Result | None:
    return interrupted(error, conclude(run, "cqnam", *run.salvage()))


def make_run(
    n: int, in_c: bool, scheme: str | None, joint: bool, tol: float | None
) -> tuple[Any, Run]:
    function = (
        CompiledFunction(Meter(), n, 0, 0, joint, None)
        if in_c
        else PythonFunction(Meter(), n, None, True if joint else None)
    )
    setup = Setup(n, tol=tol)
    return function, setup.make_run(setup.objective(function, scheme))
