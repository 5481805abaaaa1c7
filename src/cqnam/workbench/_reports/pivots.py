"""Tables of problems against methods."""

import math
from collections import Counter
from collections.abc import Sequence
from statistics import median

from cqnam.workbench._pages.page import Html, joined, note, table, tag
from cqnam.workbench._reports.comparison import Comparison
from cqnam.workbench._run import UNSUPPORTED, Run

# Each pivot's title, with its column and the factor to its unit.
MEASURES = {
    "calls to solve": ("calls_to_solve", 1),
    "milliseconds to solve": ("seconds_to_solve", 1000),
    "calls of the whole run": ("calls", 1),
    "milliseconds of the whole run": ("seconds", 1000),
    "iterations of the whole run": ("nit", 1),
    "error in f at the end": ("error", 1),
    "distance from the known minimiser": ("distance", 1),
    "violation at the end": ("violation", 1),
}
EXPLANATION = (
    "Each entry is the median over the starts that have a value. A pink one did not solve every "
    "start, and says how many it did. The best is green and the worst has red figures, by starts "
    "solved and then by the entry's size."
)


class Names:
    """Names for problems and cases, which show a size or a start only if there are several."""

    def __init__(self, runs: Sequence[Run]) -> None:
        self.sizes = Counter(name for name, _ in {(run.problem, run.n) for run in runs})
        self.restarted = {(run.problem, run.n) for run in runs if run.start}

    def of_problem(self, run: Run) -> str:
        return run.problem + f", n = {run.n}" * (self.sizes[run.problem] > 1)

    def of_case(self, run: Run) -> str:
        return self.of_problem(run) + f", start {run.start}" * (
            (run.problem, run.n) in self.restarted
        )


class Entry:
    """One method's runs on one problem, by one measure."""

    def __init__(self, runs: Sequence[Run], column: str, factor: float) -> None:
        values = [value for run in runs if (value := getattr(run, column)) is not None]
        values = [math.inf if math.isnan(value) else value for value in values]
        self.value = factor * median(values) if values else None
        self.solved, self.starts = sum(run.solved for run in runs), len(runs)
        self.made = runs[0].status != UNSUPPORTED
        self.rank = -self.solved, math.inf if self.value is None else abs(self.value)

    def cell(self, standing: str) -> Html:
        if not self.made:
            return tag("td", "n/a")
        text = "–" if self.value is None else rounded(self.value)
        missed = self.solved < self.starts
        share = (
            tag("small", f" ({self.solved}/{self.starts})") if missed and self.starts > 1 else ""
        )
        return tag("td", text, share, class_=f"{standing} {'missed' * missed}".strip() or None)


def rounded(value: float) -> str:
    return f"{value:,.0f}" if 100 <= abs(value) < 1e9 else f"{value:.{2 + (abs(value) >= 1)}g}"


def pivots(comparison: Comparison, names: Names) -> dict[str, Html]:
    by_problem: dict[str, list[list[Run]]] = {}
    for row in comparison.rows:
        by_problem.setdefault(names.of_problem(row[0]), []).append(row)
    found = {}
    for title, measure in MEASURES.items():
        if measure[0] != "violation" or comparison.kind != "unconstrained":
            rows = [pivot_row(name, cases, *measure) for name, cases in by_problem.items()]
            pivot = table(["problem", "n", *comparison.variants], rows)
            found[title] = joined([note(EXPLANATION), pivot])
    return found


def pivot_row(name: str, cases: list[list[Run]], column: str, factor: float) -> list[object]:
    entries = [Entry(runs, column, factor) for runs in zip(*cases, strict=True)]
    ranks = sorted(entry.rank for entry in entries if entry.made)
    standings = {ranks[0]: "best", ranks[-1]: "worst"} if len(set(ranks)) > 1 else {}
    return [name, cases[0][0].n, *(entry.cell(standings.get(entry.rank, "")) for entry in entries)]
