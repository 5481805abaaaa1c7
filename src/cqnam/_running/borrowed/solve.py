"""The branch of `minimize` for the methods that run SciPy's code."""

import copy
import time
from contextlib import suppress
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from cqnam._checks import Array
from cqnam._input.bounds import forget_fixed_slopes, multipliers
from cqnam._input.objective import OWN_SCHEME, Functions, make_function, objective_over
from cqnam._input.observer import Observer
from cqnam._results.result import Reason, Result
from cqnam._running.borrowed.calls import Calls
from cqnam._running.borrowed.endings import Endings
from cqnam._running.borrowed.examination import examine, joined
from cqnam._running.borrowed.rows import Row
from cqnam_core.objective import Gate, Halted, Meter, Objective

if TYPE_CHECKING:
    from cqnam._running.setup import Setup

TNC_STEP = np.array([1e-8])  # SciPy's step of differences, if none is chosen


def solve(
    setup: "Setup", given: Functions, meter: Meter, observer: Observer | None, start: Array
) -> Result:
    began, settings = time.monotonic(), setup.settings
    objective, differenced = objective_of(setup, given, meter)
    gate = Gate(objective, start)
    calls = Calls(gate, start, setup.box, [Row(row, start, gate) for row in given.rows], observer)
    endings = Endings(setup.method, calls, objective)
    meter.salvage = partial(endings.cut_short, Reason.CALLBACK)
    ended = descend(setup, given, endings)
    if setup.box is not None and not setup.method.by_values:
        ended["v_bounds"] = multipliers(ended["x"], ended["jac"], setup.box)
        if differenced:
            forget_fixed_slopes(ended, setup.box)
    if settings.examine and ended["reason"] in (Reason.CONVERGED, Reason.PRECISION):
        rest = Meter(
            None if settings.maxfev is None else settings.maxfev - meter.nfev,
            None if settings.maxtime is None else settings.maxtime - (time.monotonic() - began),
        )
        try:
            ended = joined(ended, examine(given, setup.box, ended["x"], start, rest, settings))
        except BaseException:
            if (salvage := rest.salvage) is not None:
                meter.salvage = lambda: joined(ended, salvage())
            raise
        ended["status"] = 0 if ended["success"] else endings.status(ended["reason"])
    meter.salvage = None
    return ended


def objective_of(setup: "Setup", given: Functions, meter: Meter) -> tuple[Objective, bool]:
    """The objective, and whether its gradient is by differences."""
    settings, name = copy.copy(setup.settings), setup.method.name
    function, scheme = make_function(given.fun, given.jac, given.args, setup.n, meter)
    has_step = settings.eps is not None or settings.finite_diff_rel_step is not None
    if name == "tnc" and scheme == OWN_SCHEME and not has_step:
        settings.eps = TNC_STEP
    objective = objective_over(function, scheme, setup.method, settings)
    if setup.box is not None and name != "cobyla":  # whose models need values beyond the bounds
        objective.confine(*setup.box)
    return objective, scheme is not None


def descend(setup: "Setup", given: Functions, endings: Endings) -> Result:
    calls = endings.calls
    settings: Any = setup.settings
    keywords = settings.for_scipy(setup.tol)
    with suppress(Halted):
        if not calls.free.any():
            return endings.all_fixed()
        theirs = endings.solver.run(calls, given, settings, keywords)
        return endings.of_scipy(theirs, keywords.get("gtol", 0))
    calls.gate.reraise()
    return endings.cut_short(calls.reason())
