"""What a subcommand is."""

import argparse
from collections.abc import Callable
from typing import NamedTuple

# Exit statuses. The last two are what a shell reports for SIGINT and SIGPIPE.
SUCCEEDED, FAILED, MISUSED, INTERRUPTED, PIPE_CLOSED = 0, 1, 2, 130, 141


class Command(NamedTuple):
    summary: str
    declare: Callable[[argparse.ArgumentParser], None]
    run: Callable[[argparse.Namespace], int]  # returns the exit status; ValueError means misuse
