"""Values and tables as text for a terminal."""

import re
from collections.abc import Iterable, Sequence
from typing import Any

SHOWN_ENTRIES = 6  # of a longer list
NUMBER = re.compile(r"[-+.\de]+|-?inf|nan")


def printable(text: str) -> str:
    """The text, with escapes for the characters that a terminal would act on."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def brief(value: Any, digits: int = 6) -> str:
    """A value on one line."""
    if isinstance(value, float):
        return f"{value:.{digits}g}"
    if isinstance(value, list | tuple):
        entries = [brief(entry, digits) for entry in value[:SHOWN_ENTRIES]]
        rest = [f"... {len(value)} in all"] if len(value) > SHOWN_ENTRIES else []
        return f"[{', '.join(entries + rest)}]"
    if isinstance(value, dict):
        return ", ".join(f"{brief(key)}={brief(entry, digits)}" for key, entry in value.items())
    return "-" if value is None else printable(str(value))


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def table(headings: Sequence[str], rows: Iterable[Sequence[Any]]) -> list[str]:
    """The lines of a table. Columns of numbers are set to the right."""
    columns = []
    for column in zip(headings, *rows, strict=True):
        cells = list(map(brief, column))
        width = max(map(len, cells))
        align = str.rjust if all(map(NUMBER.fullmatch, cells[1:])) else str.ljust
        columns.append([align(cell, width) for cell in cells])
    return ["  ".join(row).rstrip() for row in zip(*columns, strict=True)]
