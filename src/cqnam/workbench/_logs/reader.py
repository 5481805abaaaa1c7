"""Reading a log, which may be cut off or damaged."""

import json
import os
import warnings
from collections.abc import Iterator
from typing import Any

from cqnam.workbench._logs.writer import OPENING, VERSION
from cqnam.workbench._text.files import FileName, read_text

Event = dict[str, Any]


def read_log(file: FileName) -> list[Event]:
    """A log's events, in order. Lines that are cut off or damaged are left out, with a warning."""
    events, remarks = parse(file)
    for remark in remarks:
        warnings.warn(f"{os.fspath(file)}: {remark}", RuntimeWarning, stacklevel=2)
    return events


def parse(file: FileName) -> tuple[list[Event], list[str]]:
    """The events, and sentences on the lines that hold none."""
    name, lines = os.fspath(file), read_text(file, errors="replace").split("\n")
    events: list[Event] = []
    cut: list[int] = []
    foreign: list[int] = []
    for number, line in enumerate(lines, 1):
        line = line.strip().lstrip("\ufeff")  # joined files have a mark each
        if not line:
            continue
        try:
            event = json.loads(line)
        except (ValueError, RecursionError):
            ours = line.startswith(OPENING.decode()[: len(line)])
            (cut if ours else foreign).append(number)
            continue
        if not (isinstance(event, dict) and isinstance(event.get("event"), str)):
            foreign.append(number)
        elif event.get("version") != VERSION:
            raise ValueError(
                f"{name}: line {number} has version {event.get('version')!r} of the log format, "
                f"and this cqnam reads version {VERSION}"
            )
        else:
            events.append(event)
    garbled = [number for number, line in enumerate(lines, 1) if "\ufffd" in line]
    if foreign and not events:
        raise ValueError(f"{name} is not a log: it has no line that is an event in JSON")
    return events, [
        *remark(cut, "cut off or damaged, and left out"),
        *remark(foreign, "not part of a log, and left out"),
        *remark(garbled, "not all UTF-8, so some letters are lost"),
    ]


def remark(numbers: list[int], fault: str) -> Iterator[str]:
    if len(numbers) == 1:
        yield f"Line {numbers[0]} is {fault}."
    elif numbers:
        yield f"{len(numbers)} lines are {fault}. The first is line {numbers[0]}."
