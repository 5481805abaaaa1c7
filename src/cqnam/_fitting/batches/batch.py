"""A batch of fits: first all in lockstep, and then by itself each row that is left.

The two passes are shared out separately, since a row of the second costs as much as hundreds of
the first, and such rows tend to be neighbours.
"""

import math
from collections.abc import Iterator

import numpy as np

from cqnam._fitting.batches.chunk import FitChunk, FitJob, fit_one_by_one, fit_together
from cqnam._fitting.batches.data import Table
from cqnam._fitting.batches.model import BlockModel, ByNumba, ByRows
from cqnam._results.fit_batch_result import FitRecords
from cqnam._running.dispatch import SHARES, Dispatcher, at_work, divide
from cqnam._running.workers import Pool

# Values in a chunk. The least outweighs its last rounds, in which few fits are left, and the most
# keeps its copies small and the progress moving.
CHUNK = (2**17, 2**20)


def fit_all(
    job: FitJob, table: Table, workers: object, progress: bool, records: FitRecords
) -> None:
    """Fill `records`. After an exception they hold what was finished."""
    model, (k, n) = job.survey.values, records.x.shape
    pool = Pool(workers, threads=isinstance(model, ByNumba))

    def chunk_of_all(rows: range) -> FitChunk:
        return FitChunk(job, table.part(slice(rows.start, rows.stop)))

    def chunk_of_left(rows: range) -> FitChunk:
        return FitChunk(job, table.part(left[rows.start : rows.stop]))

    with at_work(pool, job.cancelled):
        together = Dispatcher(pool, fit_together, chunk_of_all, records)
        try:
            together.run(divide_for(model, k, pool), progress, "rows")
        finally:
            together.salvage()
        left = np.flatnonzero(~records.ended())
        alone = Dispatcher(pool, fit_one_by_one, chunk_of_left, FitRecords.blank(left.size, n))
        try:
            alone.run(divide(left.size, pool), progress, "rows that need a fit of their own")
        finally:
            records.put(left, alone.salvage())


def divide_for(model: BlockModel, k: int, pool: Pool) -> Iterator[range]:
    """A model's rounding may depend on its block, so then the chunks must not on the workers."""
    if isinstance(model, ByRows):
        return divide(k, pool)
    least, most = (math.ceil(values / model.width) for values in CHUNK)
    size = min(max(k // SHARES, least), most)
    return (range(k)[first : first + size] for first in range(0, k, size))
