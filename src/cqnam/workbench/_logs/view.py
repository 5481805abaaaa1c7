"""A log as text for people."""

import textwrap
from collections.abc import Iterator
from itertools import groupby
from typing import Any

from cqnam.workbench._logs.reader import Event, parse
from cqnam.workbench._text.files import FileName
from cqnam.workbench._text.terminal import brief, table

ENVELOPE = ("version", "event", "run")
VALUE_DIGITS = 12  # for f and x, whose last digits are what changes


def readable(file: FileName) -> Iterator[str]:
    """The lines that show a log. Each run's events stand together, even if runs overlapped."""
    events, remarks = parse(file)
    runs: dict[str | int, list[Event]] = {}
    for number, event in enumerate(events):
        runs.setdefault(str(event["run"]) if "run" in event else number, []).append(event)
    paragraphs = [lines for run in runs.values() for lines in paragraphs_of(run)]
    paragraphs += [remarks] if remarks else []
    for number, lines in enumerate(paragraphs or [["The log is empty."]]):
        yield from [""] * (number > 0) + lines


def paragraphs_of(run: list[Event]) -> Iterator[list[str]]:
    for kind, events in groupby(run, lambda event: event["event"]):
        if kind == "iteration":
            yield iterations(list(events))
        else:
            yield from map(listing, events)
    if run[-1]["event"] in ("task", "iteration"):
        yield ["The log holds no result of this run."]


def listing(event: Event) -> list[str]:
    """An event's kind, and below it the fields that have a value."""
    fields = {
        brief(name): shown(name, value)
        for name, value in event.items()
        if name not in ENVELOPE and value not in (None, {}, [], "")
    }
    width = max(map(len, fields), default=0) + 2
    lines = [brief(event["event"]).capitalize()]
    for name, text in fields.items():
        indent = f"{name:>{width}}: "
        lines += textwrap.wrap(
            text, len(indent) + 80, initial_indent=indent, subsequent_indent=" " * len(indent)
        )
    return lines


def iterations(events: list[Event]) -> list[str]:
    """A table with a column for each field or metric that some iteration has."""
    rows = [dict(cells(event)) for event in events]
    columns = list({key: None for row in rows for key, value in row.items() if value is not None})
    columns.sort(key=lambda key: key == ("", "x"))  # the widest goes last
    return table(
        [name for _, name in columns],
        ([shown(key[1], row.get(key), 3) for key in columns] for row in rows),
    )


def cells(event: Event) -> Iterator[tuple[tuple[str, str], Any]]:
    for name, value in event.items():
        if isinstance(value, dict):
            yield from (((name, inner), entry) for inner, entry in value.items())
        elif name not in (*ENVELOPE, "time"):
            yield ("", name), brief(value) if name == "x" else value


def shown(name: str, value: Any, digits: int = 4) -> str:
    return brief(value, VALUE_DIGITS if name in ("fun", "x", "x0", "minimum") else digits)
