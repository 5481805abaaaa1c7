"""The process that makes a campaign's runs, one after another.

Tasks come pickled on standard input. Each gets two lines of JSON on standard output: the clock's
reading as the run starts, and the outcome. Whatever the run prints goes to standard error.
"""

import dataclasses
import faulthandler
import json
import os
import pickle
import queue
import sys
import time
import traceback
from typing import Any, BinaryIO, NamedTuple, NoReturn, TextIO

from cqnam._checks import Array
from cqnam._results.exceptions import described
from cqnam._running.processes import end_with_parent, leave
from cqnam.workbench._campaigns.measure import measure
from cqnam.workbench._run import ERROR

GRACE = 1.0  # seconds past its limit for a run to call its function, and so be stopped gently
IDLE = 300.0  # seconds after which a process that a cluster has forgotten ends


class Task(NamedTuple):
    problem: bytes  # pickled apart, since the modules that they name may be in `folder`
    solver: bytes
    options: dict[str, Any]
    x0: Array
    time_limit: float
    folder: str | None


def serve() -> NoReturn:
    requests, replies = open(os.dup(0), "rb"), open(os.dup(1), "w")  # noqa: SIM115
    nowhere = os.open(os.devnull, os.O_RDWR)
    os.dup2(nowhere, 0)
    os.dup2(2, 1)
    if os.name == "posix":  # a solver's fork that held the pipe open would hide this one's death
        os.register_at_fork(after_in_child=lambda: os.dup2(nowhere, replies.fileno(), False))
    faulthandler.enable()
    tasks: queue.SimpleQueue[Task] = queue.SimpleQueue()
    end_with_parent(lambda: listen(requests, tasks))
    warm: set[tuple[str, bool]] = set()
    while True:
        try:
            task = tasks.get(timeout=IDLE)
        except queue.Empty:
            leave()
        reply(replies, perform(task, replies, warm))


def listen(requests: BinaryIO, tasks: "queue.SimpleQueue[Task]") -> NoReturn:
    while True:
        tasks.put(pickle.load(requests))


def perform(task: Task, replies: TextIO, warm: set[tuple[str, bool]]) -> dict[str, Any]:
    if task.folder is not None and task.folder not in sys.path:
        sys.path.insert(0, task.folder)
    try:
        problem = dataclasses.replace(pickle.loads(task.problem), x0=task.x0)
        solver = pickle.loads(task.solver)
        if (kind := (solver.name, bool(problem.constraints))) not in warm:
            solver.warm_up(problem)
            warm.add(kind)
    except Exception as error:
        traceback.print_exc()
        return {"status": ERROR, "message": f"The run could not be loaded. {described(error)}"}
    reply(replies, {"started": time.monotonic()})
    # This watchdog needs no GIL, says where the run hung, and works if the campaign has died.
    faulthandler.dump_traceback_later(task.time_limit + GRACE, exit=True, file=2)
    try:
        return measure(problem, solver, task.options, task.time_limit)
    finally:
        faulthandler.cancel_dump_traceback_later()


def reply(replies: TextIO, message: dict[str, Any]) -> None:
    print(json.dumps(message), file=replies, flush=True)
