"""`run_campaign`: make the runs that the results lack."""

import dataclasses
import os
from collections import deque
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path
from typing import Any

from cqnam._checks import count, optional
from cqnam._extras import library
from cqnam._running.workers import as_finished
from cqnam.workbench._campaigns.cluster import Cluster
from cqnam.workbench._campaigns.plan import Job, read_plan
from cqnam.workbench._campaigns.processes import Processes
from cqnam.workbench._campaigns.tally import Tally
from cqnam.workbench._results import Results, results_file
from cqnam.workbench._run import BROKEN, TIMEOUT, UNSUPPORTED, Run
from cqnam.workbench._store import Store
from cqnam.workbench._text.files import FileName

# What an edit of the campaign may change about a run that has been made.
FROM_THE_PLAN = ("current", "problem", "start", "variant", "labels", "minimum")


def run_campaign(
    campaign: FileName | Mapping[str, Any],
    out: FileName | None = None,
    *,
    workers: int | None = None,
    dask: str | None = None,
    retry: bool = False,
    progress: bool = True,
) -> Results:
    """Run problems × starts × methods × options, each run in another process with a time limit.

    Runs that `out` already holds are not made again, so a campaign that was stopped goes on.

    Parameters
    ----------
    campaign : path or dict
        A TOML file, or a dict with the same keys. In a dict a problem may be a `Problem` and a
        method a function.
    out : path, optional
        The Parquet file of results. A TOML file's go beside it by default.
    workers : int, optional
        How many runs to make at once. By default one for each core, or each thread of the cluster.
    dask : str, optional
        The address of a Dask scheduler, on whose cluster to make the runs.
    retry : bool
        Make again the runs that raised, crashed or reached their time limit.
    progress : bool
        Show how far the campaign is, on standard error.

    Returns
    -------
    Results
    """
    library("pyarrow")
    workers = optional(count(1))("workers", workers)
    if out is None:
        if not isinstance(campaign, str | os.PathLike):
            raise TypeError("out must name a Parquet file, unless the campaign is a file itself")
        out = Path(campaign).with_suffix(".parquet")
    plan = read_plan(campaign)
    with Store(results_file(out), plan.header) as store:
        jobs = outstanding(plan.jobs, store, retry)
        store.save()
        if jobs:
            tally = Tally(store.runs.values(), len(jobs), progress)
            with closing(Processes() if dask is None else Cluster(dask)) as place:
                perform(deque(jobs), place, min(workers or place.capacity, len(jobs)), store, tally)
    return Results(out)


def outstanding(jobs: list[Job], store: Store, retry: bool) -> list[Job]:
    """The jobs still to do. Stored runs that the plan no longer has are kept, but not current."""
    for run in store.runs.values():
        run.current = False
    waiting = []
    for job in jobs:
        planned, stored = job.run, store.runs.get(job.run.id)
        if stored is not None and stands(stored, planned, retry):
            names = {name: getattr(planned, name) for name in FROM_THE_PLAN}
            store.runs[planned.id] = dataclasses.replace(stored, **names)
        elif job.task is None:
            store.runs[planned.id] = planned
        else:
            waiting.append(job)
    return waiting


def stands(stored: Run, planned: Run, retry: bool) -> bool:
    """Whether a stored run answers a planned one. A longer limit gives a slow run another try."""
    if stored.status == UNSUPPORTED or (retry and stored.status in BROKEN):
        return False
    return stored.status != TIMEOUT or planned.time_limit <= stored.time_limit


def perform(
    jobs: deque[Job], place: Processes | Cluster, workers: int, store: Store, tally: Tally
) -> None:
    """Each thread stores its own runs, so an interruption of this one can lose none of them."""

    def work() -> None:
        while True:
            try:
                run, task = jobs.popleft()
            except IndexError:
                return
            assert task is not None
            run = run.with_fields(place.run(task))
            store.add(run)
            tally.statuses.append(run.status)

    with ThreadPoolExecutor(workers) as threads, closing(place), tally.line:
        tally.refresh()
        for thread in as_finished([threads.submit(work) for _ in range(workers)], tally.refresh):
            thread.result()
