"""The best result so far, which an exception carries out of a solve as `cqnam_result`.

Only the public calls attach one, each as the exception passes it. So the outermost wins, and the
inner runs of the constrained methods attach nothing.
"""

import math
from collections.abc import Callable
from contextlib import suppress

from cqnam._results.messages import interruption_message
from cqnam._results.result import Result
from cqnam_core.objective import Meter


def carry(error: BaseException, build: Callable[[], Result | None]) -> None:
    """Attach what `build` returns. Nothing that goes wrong here may take the exception's place."""
    result = None
    with suppress(Exception):
        result = build()
    with suppress(Exception):  # as from a frozen dataclass
        error.cqnam_result = result  # type: ignore[attr-defined]


def salvaged(error: BaseException, meter: Meter) -> Result | None:
    """The result of the meter's run, which `error` has ended; None if it has no value."""
    build, meter.salvage = meter.salvage, None  # which would otherwise hold its run in a cycle
    if build is None or not meter.nfev:
        return None
    return interrupted(error, build())


def interrupted(error: BaseException, result: Result) -> Result | None:
    """A result that `Run.salvage` has ended, with its message; None if it has no value."""
    if not math.isfinite(result.get("cost", result["fun"])):
        return None
    result["message"] = interruption_message(error)
    return result
