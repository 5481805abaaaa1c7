"""Runs on a Dask cluster. Each of its threads makes them in a process, as a local campaign does."""

import threading
import uuid
from concurrent.futures import CancelledError
from contextlib import suppress

from cqnam._extras import library
from cqnam._running.workers import cluster_threads, is_death
from cqnam.workbench._campaigns.processes import Outcome, Processes
from cqnam.workbench._campaigns.worker import Task
from cqnam.workbench._run import CRASHED

CONNECTING = 10  # seconds for the scheduler to answer
STARTING = 300  # seconds for a new cluster to get its first worker
POLLING = 0.5  # seconds between two looks at whether the campaign has been stopped
ALL_DIED = "Each worker of the cluster that tried it died."

PROCESSES: dict[str, Processes] = {}  # on a worker of the cluster, those of each campaign


def run_there(campaign: str, task: Task) -> Outcome:
    return PROCESSES.setdefault(campaign, Processes()).run(task)


def close_there(campaign: str) -> None:
    # The closed entry stays, to refuse a task that is still on its way.
    PROCESSES.setdefault(campaign, Processes()).close()


class Cluster:
    """Makes runs for any number of threads, on the cluster at an address."""

    def __init__(self, address: str) -> None:
        dask = library("distributed", "dask")
        self.address, self.campaign, self.closed = address, uuid.uuid4().hex, threading.Event()
        try:
            self.client = dask.Client(address, timeout=CONNECTING, set_as_default=False)
        except (OSError, ValueError) as error:
            raise ConnectionError(f"no Dask scheduler answers at {address}: {error}") from None
        try:
            self.client.wait_for_workers(1, timeout=STARTING)
            self.capacity = cluster_threads(self.client)
        except BaseException:
            self.client.close()
            raise

    def run(self, task: Task) -> Outcome:
        """The outcome. Raises CancelledError if `close` cut the run short."""
        try:
            future = self.client.submit(run_there, self.campaign, task, pure=False)
            while not self.closed.is_set():
                with suppress(TimeoutError):
                    outcome: Outcome = future.result(timeout=POLLING)
                    return outcome
        except Exception as error:
            if is_death(error):
                return {"status": CRASHED, "message": ALL_DIED}
            if not self.closed.is_set():
                raise ConnectionError(
                    f"the cluster at {self.address} could not make a run: {error!r}"
                ) from error
        raise CancelledError

    def close(self) -> None:
        self.closed.set()
        if self.client.status == "running":
            with suppress(OSError):
                self.client.run(close_there, self.campaign, on_error="ignore")
        self.client.close()
