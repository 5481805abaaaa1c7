"""A worker's share of a batch of fits, and the two ways to fit it."""

import math
import sys
from concurrent.futures import CancelledError
from contextlib import ExitStack
from typing import NamedTuple

import numpy as np

from cqnam._checks import Array
from cqnam._fitting.batches.data import Rows, Table
from cqnam._fitting.batches.model import ByRows, Model
from cqnam._fitting.batches.survey import Survey
from cqnam._fitting.covariance import estimate_covariance
from cqnam._fitting.data import Data
from cqnam._fitting.regression import Regression
from cqnam._input.bounds import Box
from cqnam._results.exceptions import described
from cqnam._results.fit_batch_result import NO_VERDICT, FitRecords
from cqnam._running.blas_threads import one_blas_thread
from cqnam._running.dispatch import Flag, Task
from cqnam._squares.options import FitOptions
from cqnam_core.lockstep import Block, Design

BLOCK = 24_000  # values in a call: they outweigh its fixed cost, and its temporaries stay in cache
MOST_FITS = 512  # in a block, whose own arrays must stay there too
# The least singular value of a regular fit's Jacobian, with columns of length 1. JᵀJ then has six
# digits to spare.
INDEPENDENT = 1e-5
# The same for a model that may integrate. Its errors can make redundant columns differ this much.
PLAINLY_INDEPENDENT = 1e-2


class FitJob(NamedTuple):
    model: Model
    survey: Survey
    box: Box | None
    options: FitOptions
    absolute_sigma: bool
    cancelled: Flag


class FitChunk(Task[FitRecords]):
    def __init__(self, job: FitJob, table: Table) -> None:
        self.job, self.table = job, table


def sides(box: Box | None, n: int) -> Box:
    return box or (np.full(n, -np.inf), np.full(n, np.inf))


@one_blas_thread()
@np.errstate(all="ignore")
def fit_together(chunk: FitChunk) -> FitRecords:
    """Settle the rows that are plainly regular, and refuse those that cannot be fitted at all."""
    rows = chunk.table.converted()
    records = chunk.records = FitRecords.blank(*rows.starts.shape)
    box = sides(chunk.job.box, rows.starts.shape[1])
    fit_in_lockstep(chunk.job, rows, box, records)
    left = np.flatnonzero(records.verdicts == NO_VERDICT)
    records.errors[left] = rows.faults(left, box)
    return records


@one_blas_thread()
@np.errstate(all="ignore")
def fit_one_by_one(chunk: FitChunk) -> FitRecords:
    rows = chunk.table.converted()
    records = chunk.records = FitRecords.blank(*rows.starts.shape)
    for i in range(len(rows.y)):
        if chunk.job.cancelled.is_set():
            break
        try:
            fit_alone(chunk.job, rows, i, records)
        except Exception as error:
            records.errors[i] = sys.intern(described(error))
    return records


def fit_in_lockstep(job: FitJob, rows: Rows, box: Box, records: FitRecords) -> None:
    """Where one call serves a block, differences cost less than a call of `jac` for each row."""
    model, width, plain = job.model, rows.y.shape[1], isinstance(job.survey.values, ByRows)

    def values(points: Array) -> Array:
        if job.cancelled.is_set():
            raise CancelledError
        return job.survey.values(points)

    def columns(parameters: Array) -> Array:
        try:
            return model.columns(parameters)
        except Exception:
            return np.full((parameters.size, width), np.nan)

    least = PLAINLY_INDEPENDENT if plain else INDEPENDENT
    design = Design(width, *box, job.options.accuracy, least, job.absolute_sigma, *job.survey[1:])
    size = 1 if plain else min(math.ceil(BLOCK / width), MOST_FITS)
    block = Block(design, size, *rows, records.x, records.cov, records.chi2, records.verdicts)
    block.solve(values, columns if plain and callable(model.jac) else None)


def fit_alone(job: FitJob, rows: Rows, i: int, records: FitRecords) -> None:
    """As `curve_fit` does."""
    model, kept, start = job.model, rows.weights[i] != 0, rows.starts[i].copy()
    data = Data(model.x, rows.y[i, kept], rows.weights[i, kept], None)
    f, jac = model.f, model.jac
    if model.is_complex or not kept.all():
        f, jac = model.on_points(kept)
    with ExitStack() as stack:
        fit = Regression(f, jac, data, start.size, job.box, job.options).solve(start, stack)
        if fit.succeeded() or fit.has_no_minimiser():
            records.cov[i] = estimate_covariance(fit, model.f, job.absolute_sigma)[0]
    if math.isfinite(cost := fit.end[1]):
        records.x[i], records.chi2[i] = fit.end[0], 2 * cost
    else:
        records.errors[i] = "the model is not finite at its p0, or near it"
    records.verdicts[i] = fit.run.verdict
