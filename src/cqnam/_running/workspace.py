"""Makes the workspaces of cqnam.h.

Compiled callers know this module and its two `open_` functions by name, so those must stay.
"""

from collections.abc import Mapping
from typing import Any

from cqnam._checks import count, physical_memory, shown, suggestion
from cqnam._input.compiled import Compiled
from cqnam._input.objective import scheme_of
from cqnam._methods.borrowed import BORROWED
from cqnam._methods.table import QUASI_NEWTON
from cqnam._running.setup import Setup
from cqnam_core.embedding import API_VERSION, DeafMeter, KernelWorkspace, SolverWorkspace
from cqnam_core.objective import CompiledFunction, Meter

SETTINGS = ("method", "jac", "bounds", "tol", "options")
# The options that work only round one call of `minimize`.
OF_ONE_CALL = ("disp", "history", "return_all", "workers", "checkpoint")


def refuse_options_of_one_call(setup: Setup, where: str) -> None:
    for name in OF_ONE_CALL:
        if getattr(setup.settings, name) not in (None, False):
            raise ValueError(f"options[{name!r}] cannot be used in {where}")
    if setup.method.name in BORROWED and not setup.settings.examine:
        raise ValueError(
            f"method {setup.method.name!r} needs options['examine'] in {where}, which reports "
            "success by verdicts"
        )


def workspace_for(setup: Setup, fun: Compiled, jac: Any, meter: Meter) -> SolverWorkspace:
    scheme = scheme_of(jac, True)
    function = CompiledFunction(meter, setup.n, fun.address, fun.data, scheme is None, fun.owner)
    run = setup.make_run(setup.objective(function, scheme))
    run.view.make_all()
    return SolverWorkspace(run, function)


def check_caller(version: int, n: int) -> None:
    if version > API_VERSION:
        raise ImportError(
            f"this program was built with version {version} of cqnam.h, and the cqnam that is "
            f"installed has version {API_VERSION}. Upgrade cqnam, or build the program again."
        )
    count(1)("n", n)


def open_solver(version: int, n: int, settings: Mapping[str, Any] | None) -> int:
    check_caller(version, n)
    if not isinstance(settings, Mapping | None):
        raise TypeError(f"settings must be a dict, but it is {shown(settings)}")
    arguments = dict(settings or {})
    for name in arguments.keys() - SETTINGS:
        raise ValueError(
            f"settings may have {', '.join(SETTINGS)}, but it has {shown(name)}."
            + suggestion(name, SETTINGS)
        )
    jac, setup = arguments.pop("jac", None), Setup(n, **arguments)
    if setup.method.name not in QUASI_NEWTON:
        raise ValueError(
            f"method {setup.method.name!r} cannot run in a workspace; {', '.join(QUASI_NEWTON)} can"
        )
    refuse_options_of_one_call(setup, "a workspace")
    meter = DeafMeter(setup.settings.maxfev, setup.settings.maxtime)
    return workspace_for(setup, Compiled(0, 0, None), jac, meter).hand_over()


def open_kernels(version: int, n: int, eigensplit: bool) -> int:
    check_caller(version, n)
    if eigensplit and (needed := 16 * n * n) > physical_memory():
        raise ValueError(
            f"an eigensplit with n = {n} needs {needed / 1e9:.3g} GB, and this machine has "
            f"{physical_memory() / 1e9:.3g} GB"
        )
    return KernelWorkspace(n, eigensplit).hand_over()
