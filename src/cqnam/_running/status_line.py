"""One line of a terminal that shows how a long job is going."""

import os
import sys
import time
from collections.abc import Callable
from typing import Self

PATIENCE = 0.5  # seconds; a job that ends sooner shows nothing
INTERVAL = 0.1  # seconds between two drawings


def on_terminal() -> bool:
    return sys.stderr is not None and sys.stderr.isatty()


class StatusLine:
    """Draws `describe()` and the time so far over one line of stderr, and erases it on exit.

    It uses no escape codes, so any terminal will do.
    """

    def __init__(self, describe: Callable[[], str]) -> None:
        self.terminal, self.describe = sys.stderr, describe
        self.began = time.monotonic()
        self.due = self.began + PATIENCE
        self.length = 0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        if self.length:
            self.draw("")

    def refresh(self) -> None:
        """Draw the line if it is due. This is cheap enough for an inner loop."""
        now = time.monotonic()
        if now >= self.due:
            self.due = now + INTERVAL
            self.draw(f"{now - self.began:.1f} s  {self.describe()}")

    def draw(self, text: str) -> None:
        # A line that wrapped could not be drawn over. Some terminals report no width.
        room = (os.get_terminal_size(self.terminal.fileno()).columns or 80) - 1
        self.length = max(self.length, len(text))
        self.terminal.write(f"\r{text.ljust(self.length)[:room]}\r")
        self.terminal.flush()
