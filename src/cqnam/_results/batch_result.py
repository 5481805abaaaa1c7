"""The outcome of a batch, in arrays."""

from functools import cache
from itertools import product
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from cqnam._checks import Array
from cqnam._results.conclusion import REASON_OF, VERDICT_OF
from cqnam._results.exceptions import described
from cqnam._results.result import SUCCESSES, Result, report
from cqnam._results.status import status_of
from cqnam_core import REASONS, VERDICTS

RAISED, UNFINISHED = REASONS.index("raised"), VERDICTS.index("unfinished")
NUMBERS = ("fun", "optimality", "maxcv")
COUNTS = ("nit", "nfev", "njev")


class Records(NamedTuple):
    """What some solves have found. The core's loop writes to these arrays in this layout."""

    x: Array
    numbers: Array  # a row for each of NUMBERS
    counts: NDArray[np.int64]  # and of COUNTS
    codes: NDArray[np.uint8]  # the reasons and the verdicts, as the core numbers them
    errors: NDArray[np.object_]

    @classmethod
    def blank(cls, k: int, n: int) -> Self:
        codes = np.repeat(np.array([[RAISED], [UNFINISHED]], np.uint8), k, axis=1)
        numbers, counts = np.full((len(NUMBERS), k), np.nan), np.zeros((len(COUNTS), k), np.int64)
        return cls(np.full((k, n), np.nan), numbers, counts, codes, np.empty(k, object))

    def enter(self, i: int, result: Result) -> None:
        self.x[i] = result["x"]
        self.numbers[:, i] = [result[name] for name in NUMBERS]
        self.counts[:, i] = [result[name] for name in COUNTS]
        self.codes[:, i] = REASONS.index(result["reason"]), VERDICTS.index(result["verdict"])

    def insert(self, problems: range, part: "Records") -> None:
        span = slice(problems.start, problems.stop)
        self.x[span] = part.x
        self.numbers[:, span], self.counts[:, span] = part.numbers, part.counts
        self.codes[:, span], self.errors[span] = part.codes, part.errors

    def insert_finished(self, problems: range, part: "Records") -> None:
        """As `insert`, for a part that a thread may still be filling. It writes codes last."""
        done = np.flatnonzero(part.codes[0] != RAISED)
        rows = problems.start + done
        self.x[rows], self.codes[:, rows] = part.x[done], part.codes[:, done]
        self.numbers[:, rows], self.counts[:, rows] = part.numbers[:, done], part.counts[:, done]
        self.errors[problems.start : problems.stop] = part.errors


class BatchResult(Result):
    """What `minimize_batch` found. It reads and prints as a `Result` does."""

    __slots__ = ()

    def __repr__(self) -> str:
        return report(self, ("message", "x", "fun", "success"))


def look_up(meanings: dict[int, Any], codes: Any, missing: Any, dtype: type = object) -> Any:
    table: Any = np.empty(len(REASONS) + len(VERDICTS), dtype)
    table[:] = [meanings.get(code, missing) for code in range(table.size)]
    return table[codes]


@cache
def statuses(method: str) -> NDArray[np.int8]:
    """By the core's numbers for the reason and the verdict."""
    table = np.full((len(REASONS), len(VERDICTS)), -1, np.int8)
    for (i, reason), (j, verdict) in product(REASON_OF.items(), VERDICT_OF.items()):
        table[i, j] = status_of(method, reason, verdict)
    return table


def successes(verdicts: NDArray[np.uint8]) -> Any:
    return look_up({c: v in SUCCESSES for c, v in VERDICT_OF.items()}, verdicts, False, bool)


def tally(success: Any, errors: NDArray[np.object_], noun: str) -> str:
    """The message of a batch that has run to its end."""
    message = f"{np.count_nonzero(success)} of {success.size} {noun}s were solved."
    if (raised := np.flatnonzero(errors)).size:
        message += (
            f" {raised.size} ended in an error; that of {noun} {raised[0]} is: {errors[raised[0]]}"
        )
    return message


def mark_interrupted(batch: Result, ended: Any, noun: str, error: BaseException) -> None:
    """Say in a batch that `error` has ended which of its entries have no outcome."""
    unfinished = ~(ended | batch["error"].astype(bool))
    batch["error"][unfinished] = "it was not solved, since the batch was interrupted"
    batch["message"] = (
        f"Stopped by an exception ({described(error)}). {np.count_nonzero(batch['success'])} of "
        f"{unfinished.size} {noun}s were solved, and {np.count_nonzero(unfinished)} were not "
        "finished."
    )


def summarise(records: Records, method: str) -> BatchResult:
    reasons, verdicts = records.codes
    success = successes(verdicts)
    batch = BatchResult(
        x=records.x,
        success=success,
        status=statuses(method)[reasons, verdicts],
        reason=look_up(REASON_OF, reasons, None),
        verdict=look_up(VERDICT_OF, verdicts, None),
        error=records.errors,
        **dict(zip(NUMBERS, records.numbers, strict=True)),
        **dict(zip(COUNTS, records.counts, strict=True)),
    )
    batch["best"] = best_of(batch)
    batch["message"] = tally(success, records.errors, "problem")
    return batch


def summarise_interrupted(records: Records, method: str, error: BaseException) -> BatchResult:
    """The finished part of a batch that `error` has ended."""
    batch = summarise(records, method)
    mark_interrupted(batch, records.codes[0] != RAISED, "problem", error)
    return batch


def best_of(batch: BatchResult) -> Result | None:
    """The lowest success or, if there is none, the lowest of the least infeasible points."""
    candidates = np.flatnonzero(batch["success"])
    if not candidates.size:
        candidates = np.flatnonzero(np.isfinite(batch["fun"]) & np.isfinite(batch["maxcv"]))
        if not candidates.size:
            return None
        violations = batch["maxcv"][candidates]
        candidates = candidates[violations == violations.min()]
    i = int(candidates[batch["fun"][candidates].argmin()])
    fields = {name: values.item(i) for name, values in batch.items() if name not in ("x", "error")}
    return Result(index=i, x=batch["x"][i].copy(), **fields)
