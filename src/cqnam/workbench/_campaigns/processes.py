"""Local processes that make runs, so that a hang or a crash costs only its own."""

import json
import os
import pickle
import signal
import subprocess
import sys
import tempfile
import threading
import time
from concurrent.futures import CancelledError
from contextlib import suppress
from typing import Any

from cqnam._running.processes import cores, thread_limits
from cqnam.workbench._campaigns.measure import timed_out
from cqnam.workbench._campaigns.worker import GRACE, Task
from cqnam.workbench._run import CRASHED

Outcome = dict[str, Any]

LOADING = 300.0  # seconds for a process to start and to import what its task needs
# A system that shuts a job down ends its processes in any order. A run's death counts as a crash
# only if the campaign outlives it by this many seconds.
SHUTDOWN = 0.25
MOST_OUTPUT = 4000  # bytes kept of what a run prints last
SERVE = "from cqnam.workbench._campaigns.worker import serve; serve()"


class Process:
    """The campaign's end of one worker."""

    def __init__(self) -> None:
        self.output = tempfile.TemporaryFile("a+b", buffering=0)  # noqa: SIM115
        path = os.pathsep.join(map(os.path.abspath, sys.path))
        self.child = subprocess.Popen(
            [sys.executable, "-P", "-u", "-c", SERVE],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self.output,
            env=os.environ | thread_limits(1) | {"PYTHONPATH": path, "PYTHONIOENCODING": "utf-8"},
            start_new_session=True,  # so Ctrl-C reaches the campaign alone
        )
        self.used = self.alive = False
        self.started: float | None = None

    def run(self, task: Task) -> Outcome:
        assert self.child.stdin is not None
        self.output.truncate(0)
        self.started = None
        with suppress(OSError):  # if it has died, that shows next
            pickle.dump(task, self.child.stdin)
            self.child.stdin.flush()
        outcome = self.receive(LOADING)
        if outcome is not None and "started" in outcome:
            self.started = outcome["started"]
            outcome = self.receive(task.time_limit + 3 * GRACE)
        self.alive = outcome is not None
        outcome = outcome or self.post_mortem(task.time_limit)
        message = outcome["message"].encode(errors="backslashreplace").decode()
        return outcome | {"message": message, "output": self.last_output()}

    def receive(self, seconds: float) -> Outcome | None:
        """The next reply, or None if the process died or had to be killed."""
        assert self.child.stdout is not None
        timer = threading.Timer(seconds, self.kill)
        timer.start()
        try:
            line = self.child.stdout.readline()
        finally:
            timer.cancel()
        return json.loads(line) if line.endswith(b"\n") else None

    def post_mortem(self, limit: float) -> Outcome:
        seconds = None if self.started is None else time.monotonic() - self.started
        self.kill()
        code = self.child.wait()
        if seconds is not None and seconds > limit:
            return timed_out(limit) | {"seconds": seconds}
        cause = f"exited with status {code}"
        if code < 0:
            cause = f"died of signal {-code} ({signal.strsignal(-code)})"
        when = " before the run began" if seconds is None else ""
        return {"status": CRASHED, "message": f"Its process {cause}{when}.", "seconds": seconds}

    def last_output(self) -> str:
        self.output.seek(max(0, self.output.seek(0, os.SEEK_END) - MOST_OUTPUT))
        return self.output.read(MOST_OUTPUT).decode(errors="replace")

    def kill(self) -> None:
        """End it, together with any process that a solver started."""
        if os.name != "posix":
            self.child.kill()
        elif self.child.returncode is None:
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(self.child.pid, signal.SIGKILL)

    def close(self) -> None:
        self.kill()
        with suppress(OSError), self.output, self.child:
            pass


class Processes:
    """Makes runs for any number of threads, each in a process that is kept for the next."""

    def __init__(self) -> None:
        self.lock, self.closed = threading.Lock(), threading.Event()
        self.idle: list[Process] = []
        self.busy: set[Process] = set()

    @property
    def capacity(self) -> int:
        """How many runs to make at once, unless the user says."""
        return cores()

    def run(self, task: Task) -> Outcome:
        """The outcome. Raises CancelledError if `close` cut the run short."""
        while True:
            process = self.take()
            try:
                outcome = process.run(task)
            finally:
                self.give_back(process)
            if process.alive:
                return outcome
            if self.closed.wait(SHUTDOWN):
                raise CancelledError
            if process.started is not None or not process.used:
                return outcome  # or else it died while idle, which is no fault of this run

    def take(self) -> Process:
        with self.lock:
            if self.closed.is_set():
                raise CancelledError
            process = self.idle.pop() if self.idle else Process()
            self.busy.add(process)
            return process

    def give_back(self, process: Process) -> None:
        with self.lock:
            self.busy.remove(process)
            if process.alive and not self.closed.is_set():
                process.used = True
                self.idle.append(process)
            else:
                process.close()

    def close(self) -> None:
        with self.lock:
            self.closed.set()
            for process in self.busy:
                process.kill()
            while self.idle:
                self.idle.pop().close()
