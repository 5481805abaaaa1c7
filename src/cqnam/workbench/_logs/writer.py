"""Writing events as JSON Lines, through the logger `cqnam.workbench`."""

import json
import logging
import os
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from typing import Any

from cqnam._results.as_json import for_json
from cqnam._results.exceptions import described
from cqnam.workbench._text.files import FileName, check_writable

VERSION = 1
OPENING = b'{"version": '  # of every line that `emit` writes

logger = logging.getLogger("cqnam.workbench")


def listening() -> bool:
    return logger.isEnabledFor(logging.INFO)


def emit(kind: str, **fields: Any) -> None:
    """Log one event. The record's message is the line of JSON, so any handler will do."""
    if listening():
        now = datetime.now(UTC).isoformat(timespec="microseconds")
        event = for_json({"version": VERSION, "event": kind, "time": now, **fields})
        logger.info("%s", json.dumps(event), extra={"event": event})


@contextmanager
def timed(label: str, /, **metrics: Any) -> Iterator[dict[str, Any]]:
    """Log how long a block takes, with your own metrics and with its exception, if any.

    It gives the dict of metrics, to which the block may add.

    >>> from cqnam.workbench import read_log
    >>> with log_to("run.jsonl"), timed("loading", file="a.csv") as metrics:
    ...     metrics["rows"] = 120
    >>> read_log("run.jsonl")[-1]["metrics"]
    {'file': 'a.csv', 'rows': 120}
    """
    began, failure = time.perf_counter(), {}
    try:
        yield metrics
    except BaseException as error:
        failure["error"] = described(error)
        raise
    finally:
        emit("timing", label=label, seconds=time.perf_counter() - began, metrics=metrics, **failure)


class LogFile(logging.FileHandler):
    """Adds to a log. It keeps a failure to write for later, so that the solve is not lost."""

    lock_of_level = threading.Lock()
    level_before = logging.NOTSET  # the logger's, when the first of the open files was attached

    def __init__(self, file: FileName) -> None:
        check_writable(file)
        cut_off = os.path.isfile(file) and ends_within_a_line(file)
        super().__init__(file, encoding="utf-8")
        self.failure: BaseException | None = None
        if cut_off and self.stream is not None:
            self.stream.write("\n")

    def handleError(self, record: logging.LogRecord) -> None:
        self.failure = self.failure or sys.exception()

    @staticmethod
    def any_attached() -> bool:
        return any(isinstance(handler, LogFile) for handler in logger.handlers)

    def attach(self) -> None:
        with self.lock_of_level:
            if not self.any_attached():
                LogFile.level_before = logger.level
                logger.setLevel(min(logger.getEffectiveLevel() or logging.INFO, logging.INFO))
            logger.addHandler(self)

    def detach(self) -> None:
        with self.lock_of_level:
            logger.removeHandler(self)
            if not self.any_attached():
                logger.setLevel(LogFile.level_before)
        with suppress(OSError):  # each line was flushed, so such a failure is already known
            self.close()


def ends_within_a_line(file: FileName) -> bool:
    """Whether a log's last line was cut off. A file of another kind is refused."""
    with open(file, "rb") as stream:
        start = stream.read(len(OPENING))
        if not OPENING.startswith(start):
            raise ValueError(
                f"cannot add to {os.fspath(file)}: it is not a log as cqnam writes one. "
                "Choose another name."
            )
        stream.seek(-len(start[:1]), os.SEEK_END)
        return stream.read() not in (b"", b"\n")


@contextmanager
def log_to(file: FileName) -> Iterator[None]:
    """Add the events of `solve` and `timed` to a file, a line each, while the block runs.

    Each line is written at once. If writing fails the work goes on, and the error is raised when
    the block ends.
    """
    handler = LogFile(file)
    handler.attach()
    try:
        yield
    finally:
        handler.detach()
    if handler.failure is not None:
        raise OSError(f"the log {os.fspath(file)} is incomplete: {handler.failure}")
