"""The effect of an option: a method's variants that differ in nothing else."""

import json
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from cqnam._checks import Array
from cqnam.workbench._reports.comparison import Comparison
from cqnam.workbench._run import UNSUPPORTED, Run
from cqnam.workbench._text.spelling import spelt

UNSET = "default"


class Effect(NamedTuple):
    method: str
    option: str
    others: str  # the other options that vary, at the values that they are held at
    values: list[str]
    cases: int
    solved: list[int]
    ratios: Array  # calls over those of the first value, on the cases that every value solved


def effects(runs: Sequence[Run], variants: Sequence[str]) -> Iterator[Effect]:
    by_variant: dict[str, list[Run]] = {variant: [] for variant in variants}
    for run in runs:
        if run.status != UNSUPPORTED:
            by_variant[run.variant].append(run)
    methods: dict[str, dict[str, dict[str, str]]] = {}
    for variant, own in by_variant.items():
        if own:
            options = {key: spelt(value) for key, value in json.loads(own[0].options).items()}
            methods.setdefault(own[0].method, {})[variant] = options
    for method, settings in methods.items():
        for option, others, series in one_at_a_time(settings):
            comparison = Comparison("", [run for v in series for run in by_variant[v]], series)
            if comparison.rows:
                costs = comparison.costs("calls_to_solve")
                solved = np.isfinite(costs)
                common = costs[solved.all(axis=1)]
                values = [settings[variant].get(option, UNSET) for variant in series]
                counts = solved.sum(axis=0).tolist()
                yield Effect(
                    method, option, others, values, len(costs), counts, common / common[:, :1]
                )


def one_at_a_time(settings: dict[str, dict[str, str]]) -> Iterator[tuple[str, str, list[str]]]:
    """Each option, with each setting of the others under which it varies, and those variants."""
    names = sorted({name for options in settings.values() for name in options})
    varying = [name for name in names if len({own.get(name) for own in settings.values()}) > 1]
    for option in varying:
        series: dict[str, list[str]] = {}
        for variant, own in settings.items():
            others = ", ".join(f"{n}={own[n]}" for n in varying if n != option and n in own)
            series.setdefault(others, []).append(variant)
        yield from ((option, others, found) for others, found in series.items() if len(found) > 1)
