"""The outcome of a batch of fits, in arrays."""

from collections.abc import Iterable
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from cqnam._checks import Array
from cqnam._results.batch_result import look_up, mark_interrupted, successes, tally
from cqnam._results.conclusion import VERDICT_OF
from cqnam._results.result import Result, Verdict, report
from cqnam_core import VERDICTS

NO_VERDICT = len(VERDICTS)


class FitRecords(NamedTuple):
    """What some fits have found. Each row's verdict is written last."""

    x: Array
    cov: Array
    chi2: Array
    verdicts: NDArray[np.uint8]  # as the core numbers them
    errors: NDArray[np.object_]

    @classmethod
    def blank(cls, k: int, n: int) -> Self:
        x, cov, chi2 = np.full((k, n), np.nan), np.full((k, n, n), np.nan), np.full(k, np.nan)
        return cls(x, cov, chi2, np.full(k, NO_VERDICT, np.uint8), np.empty(k, object))

    def ended(self) -> NDArray[np.bool_]:
        ended: NDArray[np.bool_] = (self.verdicts != NO_VERDICT) | self.errors.astype(bool)
        return ended

    def put(self, rows: Any, part: Iterable[Any]) -> None:
        whole: Any
        for whole, some in zip(self, part, strict=True):
            whole[rows] = some

    def insert(self, problems: range, part: "FitRecords") -> None:
        self.put(slice(problems.start, problems.stop), part)

    def insert_finished(self, problems: range, part: "FitRecords") -> None:
        """As `insert`, for a part that a thread may still be filling."""
        done = np.flatnonzero(part.ended())
        self.put(problems.start + done, (np.take(each, done, axis=0) for each in part))


class FitBatchResult(Result):
    """What `curve_fit_batch` found. It reads and prints as a `Result` does."""

    __slots__ = ()

    def __repr__(self) -> str:
        return report(self, ("message", "x", "stderr", "chi2", "success"))


def summarise_fits(records: FitRecords) -> FitBatchResult:
    success = successes(records.verdicts)
    return FitBatchResult(
        x=records.x,
        stderr=np.sqrt(records.cov.diagonal(axis1=1, axis2=2)),
        cov=records.cov,
        chi2=records.chi2,
        success=success,
        verdict=look_up(VERDICT_OF, records.verdicts, Verdict.UNFINISHED),
        error=records.errors,
        message=tally(success, records.errors, "row"),
    )


def summarise_interrupted_fits(records: FitRecords, error: BaseException) -> FitBatchResult:
    """The finished part of a batch that `error` has ended."""
    batch = summarise_fits(records)
    mark_interrupted(batch, records.verdicts != NO_VERDICT, "row", error)
    return batch
