"""How far a campaign is."""

import sys
import time
from collections.abc import Iterable

from cqnam._running.status_line import StatusLine
from cqnam.workbench._run import BROKEN, UNSUPPORTED, Run

QUIET = 10.0  # seconds between two lines of progress, where they cannot overwrite each other


class Tally:
    """Shows the progress: on a terminal in one line, and elsewhere in a line now and then."""

    def __init__(self, stored: Iterable[Run], waiting: int, shown: bool) -> None:
        made = [run for run in stored if run.current and run.status != UNSUPPORTED]
        self.statuses = [run.status for run in made]
        self.before, self.total = len(made), len(made) + waiting
        self.began = self.due = time.monotonic()
        self.stream = sys.stderr if shown else None
        self.line = StatusLine(self.describe)

    def describe(self) -> str:
        done = len(self.statuses)
        parts = [f"{done:,} of {self.total:,} runs"]
        parts += [f"{n:,} {status}" for status in BROKEN if (n := self.statuses.count(status))]
        if self.before < done < self.total:
            left = (time.monotonic() - self.began) * (self.total - done) / (done - self.before)
            parts.append(
                f"about {left:.0f} s left" if left < 100 else f"about {left / 60:.0f} min left"
            )
        return ", ".join(parts)

    def refresh(self) -> None:
        if self.stream is None:
            return
        if self.stream.isatty():
            self.line.refresh()
        elif time.monotonic() >= self.due:
            self.due = time.monotonic() + QUIET
            print(self.describe(), file=self.stream, flush=True)
