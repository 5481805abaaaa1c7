"""A worker's share of a batch, and how it is solved."""

import sys
from typing import Any, NamedTuple

import numpy as np

from cqnam._checks import Array
from cqnam._input.compiled import Compiled
from cqnam._results.batch_result import Records
from cqnam._results.exceptions import described
from cqnam._running.blas_threads import one_blas_thread
from cqnam._running.dispatch import Flag, Task
from cqnam._running.setup import Setup
from cqnam._running.workspace import workspace_for
from cqnam_core.embedding import BatchMeter


class Job(NamedTuple):
    fun: Any
    jac: Any
    args: tuple[Any, ...]
    arguments: tuple[Any, ...]  # of `Setup`
    cancelled: Flag


class Chunk(Task[Records]):
    def __init__(self, job: Job, starts: Array, batch_args: list[Any]) -> None:
        self.job, self.starts, self.batch_args = job, starts, batch_args


def solve_chunk(chunk: Chunk) -> Records:
    setup, records = Setup(*chunk.job.arguments), Records.blank(*chunk.starts.shape)
    chunk.records = records
    starts = np.array(chunk.starts, order="C")  # one that has come by Dask may not be aligned
    calls_python = setup.constrained or any(
        each is not None
        for each in (setup.hess, setup.hessp, getattr(setup.settings, "prox", None))
    )
    with one_blas_thread():
        if isinstance(chunk.job.fun, Compiled) and not calls_python:
            solve_in_the_core(chunk, setup, starts, records)
        else:
            solve_one_by_one(chunk, setup, starts, records)
    return records


def solve_in_the_core(chunk: Chunk, setup: Setup, starts: Array, records: Records) -> None:
    fun, jac, args, _, cancelled = chunk.job
    stride = chunk.batch_args[0][:1].nbytes if chunk.batch_args else 0
    meter = BatchMeter(setup.settings.maxfev, setup.settings.maxtime)
    meter.cancelled = cancelled
    workspace = workspace_for(setup, fun.with_args((*chunk.batch_args, *args)), jac, meter)
    workspace.solve_each(starts, stride, records.x, records.numbers, records.counts, records.codes)


def solve_one_by_one(chunk: Chunk, setup: Setup, starts: Array, records: Records) -> None:
    fun, jac, args, _, cancelled = chunk.job
    columns = [getattr(each, "iloc", each) for each in chunk.batch_args]
    for i, start in enumerate(starts):
        if cancelled.is_set():
            break
        try:
            records.enter(i, setup.solve(fun, jac, (*(each[i] for each in columns), *args), start))
        except Exception as error:
            records.errors[i] = sys.intern(described(error))
