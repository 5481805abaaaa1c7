"""Methods side by side: rankings and profiles.

The profiles are those of Dolan and Moré (2002) and of Moré and Wild (2009).
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from cqnam._checks import Array
from cqnam.workbench._run import BROKEN, KINDS, UNSUPPORTED, Run
from cqnam.workbench._text.terminal import counted

Case = tuple[str, int, int]  # a problem's name, its size and a start's number

# A start that is already solved costs nothing, and ratios need more than that.
LEAST_COST = {"calls_to_solve": 1.0, "seconds_to_solve": 1e-6}


class Standing(NamedTuple):
    variant: str
    solved: int
    calls: float  # the geometric mean, over the cases that it solved, of its cost over the least
    seconds: float
    overclaimed: int  # runs that reported success and did not solve their case
    broken: int

    def cells(self) -> list[Any]:
        ratios = [f"{ratio:.2f}" if self.solved else None for ratio in (self.calls, self.seconds)]
        return [self.variant, self.solved, *ratios, self.overclaimed, self.broken]


class Comparison:
    """Some variants on the cases that all of them have run."""

    HEADINGS = ("method", "solved", "calls/best", "time/best", "claimed, not solved", "broke off")

    def __init__(self, kind: str, runs: Sequence[Run], variants: Sequence[str]) -> None:
        self.kind, self.variants = kind, list(variants)
        by_case: dict[Case, dict[str, Run]] = {}
        for run in runs:
            by_case.setdefault((run.problem, run.n, run.start), {})[run.variant] = run
        self.rows = [
            [row[variant] for variant in variants]
            for row in by_case.values()
            if row.keys() >= set(variants)
        ]

    @property
    def title(self) -> str:
        problems = len({(row[0].problem, row[0].n) for row in self.rows})
        return f"{counted(problems, f'{self.kind} problem')}, {counted(len(self.rows), 'case')}"

    def costs(self, column: str) -> Array:
        """A row for each case and a column for each variant; infinite where it is not solved."""
        costs = [
            [getattr(run, column) if run.solved else np.inf for run in row] for row in self.rows
        ]
        return np.array(costs, np.float64).clip(min=LEAST_COST[column])

    def ratios(self, column: str) -> Array:
        """Each cost over the least of its case."""
        costs = self.costs(column)
        least = costs.min(axis=1, keepdims=True)
        return np.asarray(costs / np.where(np.isfinite(least), least, 1))

    def budgets(self) -> Array:
        """The calls in units of n + 1, which is the cost of one gradient by differences."""
        units = [[row[0].n + 1] for row in self.rows]
        return np.asarray(self.costs("calls_to_solve") / units)

    @cached_property
    def ranking(self) -> list[Standing]:
        """The most cases solved first, and among equals the fewest calls."""
        calls, seconds = self.ratios("calls_to_solve"), self.ratios("seconds_to_solve")
        standings = [
            Standing(
                variant,
                solved=sum(run.solved for run in runs),
                calls=geometric_mean(calls[:, j]),
                seconds=geometric_mean(seconds[:, j]),
                overclaimed=sum(bool(run.claimed) and not run.solved for run in runs),
                broken=sum(run.status in BROKEN for run in runs),
            )
            for j, (variant, *runs) in enumerate(zip(self.variants, *self.rows, strict=True))
        ]
        return sorted(standings, key=lambda standing: (-standing.solved, standing.calls))

    def solved_by_label(self) -> dict[str, tuple[int, list[int]]]:
        """For each label, its number of cases and how many of them each variant solved."""
        cases = Counter(label for row in self.rows for label in row[0].labels)
        solved = Counter(
            (label, run.variant)
            for row in self.rows
            for run in row
            if run.solved
            for label in run.labels
        )
        return {
            label: (cases[label], [solved[label, variant] for variant in self.variants])
            for label in sorted(cases)
        }


def comparisons(runs: Sequence[Run], variants: Sequence[str]) -> Iterator[Comparison]:
    """One for each kind of problem, among the variants that can take that kind."""
    for kind in KINDS:
        own = [run for run in runs if run.kind == kind]
        able = {run.variant for run in own if run.status != UNSUPPORTED}
        comparison = Comparison(kind, own, [variant for variant in variants if variant in able])
        if able and comparison.rows:
            yield comparison


def geometric_mean(values: Array) -> float:
    """Of the finite values; infinite if there are none."""
    finite = values[np.isfinite(values)]
    return float(np.exp(np.log(finite).mean())) if finite.size else np.inf


def profile(costs: Array) -> tuple[Array, Array]:
    """The costs at which a profile steps up, and the share of the cases solved within each."""
    steps, counts = np.unique(costs[np.isfinite(costs)], return_counts=True)
    return steps, counts.cumsum() / costs.size
