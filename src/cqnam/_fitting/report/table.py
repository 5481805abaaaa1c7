"""The report of a fit, for a terminal and for a notebook."""

from html import escape
from math import floor, isfinite, log10
from typing import NamedTuple

SHOWN_DIGITS = 6  # of a value that has no error to round it by
MOST_DIGITS = 15
PLAIN_EXPONENTS = range(-4, 7)  # of the numbers that are written with no power of ten
WIDTH = 100


class Report(NamedTuple):
    summary: str
    rows: list[list[str]]  # the first has the headings, and the first and last columns have words
    notes: list[str]

    def text(self) -> str:
        import textwrap

        rows = [[printable(cell) for cell in row] for row in self.rows]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        lines = [
            "  ".join(
                [name.ljust(widths[0]), *map(str.rjust, numbers, widths[1:]), remark]
            ).rstrip()
            for name, *numbers, remark in rows
        ]
        notes = [textwrap.fill(printable(note), WIDTH) for note in self.notes]
        return "\n".join([self.summary, "", *lines, *[""] * bool(notes), *notes])

    def html(self) -> str:
        """It has no colours of its own, and so suits a dark theme too."""
        head, *body = (html_row(row, "td" if i else "th") for i, row in enumerate(self.rows))
        notes = "".join(f"<p>{as_text(note)}</p>" for note in self.notes)
        return (
            f'<div class="tex2jax_ignore mathjax_ignore"><p>{as_text(self.summary)}</p>'
            '<table style="border-collapse: collapse; color: inherit">'
            f"<thead>{head}</thead><tbody>{''.join(body)}</tbody></table>{notes}</div>"
        )


def html_row(cells: list[str], tag: str) -> str:
    sides = ["left", *["right"] * (len(cells) - 2), "left"]
    style = "padding: 0.2em 0.7em" + "; border-bottom: 1px solid" * (tag == "th")
    return "<tr>{}</tr>".format(
        "".join(
            f'<{tag} style="text-align: {side}; {style}">{as_text(cell)}</{tag}>'
            for cell, side in zip(cells, sides, strict=True)
        )
    )


def as_text(words: str) -> str:
    return escape(printable(words))


def printable(words: str) -> str:
    """With any control character spelled out, so that a name cannot steer a terminal."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in words)


def with_error(value: float, error: float) -> tuple[str, str]:
    """The error to two digits, and the value to the same place."""
    return rounded(value, error), rounded(error, error)


def rounded(value: float, error: float) -> str:
    if not (isfinite(value) and isfinite(error) and error > 0):
        return f"{value:.{SHOWN_DIGITS}g}"
    last = floor(log10(error)) - 1
    first = floor(log10(abs(value))) if abs(value) > error else last + 1
    last = max(last, first - MOST_DIGITS + 1)
    if first in PLAIN_EXPONENTS:
        return f"{round(value, -last) + 0.0:.{max(-last, 0)}f}"
    return f"{value:.{first - last}e}"
