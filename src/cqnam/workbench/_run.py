"""The record of one run, and how a run is judged."""

import dataclasses
import json
import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple, Self

import numpy as np

from cqnam._checks import Array

FINISHED, ERROR, TIMEOUT, CRASHED = "finished", "error", "timeout", "crashed"
UNSUPPORTED = "unsupported"
BROKEN = (ERROR, TIMEOUT, CRASHED)
KINDS = ("unconstrained", "bounded", "constrained")
TRACED = ("iteration", "calls", "seconds", "fun", "violation")

nothing = partial(np.empty, 0)


@dataclass(kw_only=True)
class Run:
    """One row of the results. The manual says what each column means."""

    # What the campaign asked for.
    id: str
    problem: str
    n: int
    kind: str
    labels: list[str]
    start: int
    method: str
    options: str
    variant: str
    minimum: float | None
    time_limit: float
    current: bool = True

    # What happened.
    status: str = UNSUPPORTED
    claimed: bool | None = None
    message: str = ""
    output: str = ""
    fun: float | None = None
    violation: float | None = None
    distance: float | None = None
    nit: int | None = None
    nfev: int | None = None
    njev: int | None = None
    nhev: int | None = None
    ncev: int | None = None
    calls: int | None = None
    seconds: float | None = None
    x0: Array = field(default_factory=nothing)
    x: Array = field(default_factory=nothing)
    trace_iteration: Array = field(default_factory=nothing)
    trace_calls: Array = field(default_factory=nothing)
    trace_seconds: Array = field(default_factory=nothing)
    trace_fun: Array = field(default_factory=nothing)
    trace_violation: Array = field(default_factory=nothing)

    # What `judge` makes of it.
    reference: float | None = None
    error: float | None = None
    solved: bool = False
    calls_to_solve: int | None = None
    seconds_to_solve: float | None = None

    def with_fields(self, fields: dict[str, Any]) -> Self:
        return dataclasses.replace(self, **with_arrays(fields))

    def as_line(self, version: int) -> bytes:
        fields = {"version": version} | vars(self)
        return json.dumps(fields, default=np.ndarray.tolist).encode() + b"\n"


FIELDS = {entry.name: entry.type for entry in dataclasses.fields(Run)}
ARRAYS = tuple(name for name, annotation in FIELDS.items() if annotation is Array)


def with_arrays(fields: dict[str, Any]) -> dict[str, Any]:
    return fields | {name: np.array(fields[name], float) for name in ARRAYS if name in fields}


class Standard(NamedTuple):
    """What counts as solved."""

    tolerance: float = 1e-6  # of the error in f
    feasibility: float = 1e-6  # of the largest violation


def error_of(fun: Any, reference: float) -> Any:
    """The excess of f: relative where the minimum is large, and absolute where it is small."""
    with np.errstate(all="ignore"):
        return (fun - reference) / max(1.0, abs(reference))


def judge(runs: Iterable[Run], standard: Standard) -> None:
    """Decide which runs solved their problem, and at what cost. No solver's claim counts.

    Where the minimum is unknown, the least feasible value that any run ended at stands for it.
    """
    problems: dict[tuple[str, int, bool], list[Run]] = {}
    for run in runs:
        problems.setdefault((run.problem, run.n, run.current), []).append(run)
    for rivals in problems.values():
        least = min(
            (value for run in rivals if (value := feasible_value(run, standard)) is not None),
            default=None,
        )
        for run in rivals:
            judge_one(run, least if run.minimum is None else run.minimum, standard)


def feasible_value(run: Run, standard: Standard) -> float | None:
    if run.status != FINISHED or run.fun is None or run.violation is None:
        return None
    return run.fun if math.isfinite(run.fun) and run.violation <= standard.feasibility else None


def judge_one(run: Run, reference: float | None, standard: Standard) -> None:
    run.reference, run.error, run.solved = reference, None, False
    run.calls_to_solve = run.seconds_to_solve = None
    if reference is None or run.fun is None:
        return
    run.error = error_of(run.fun, reference)
    run.solved = feasible_value(run, standard) is not None and run.error <= standard.tolerance
    if run.solved:  # the trace ends at the answer, so some point of it passes
        near = error_of(run.trace_fun, reference) <= standard.tolerance
        first = (near & (run.trace_violation <= standard.feasibility)).argmax()
        run.calls_to_solve = int(run.trace_calls[first])
        run.seconds_to_solve = float(run.trace_seconds[first])
