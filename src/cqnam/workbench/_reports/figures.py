"""The figures of a campaign's report."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from cqnam._checks import Array
from cqnam.workbench._judging import error_of
from cqnam.workbench._pages.page import (
    COLOURS,
    LEGEND_BELOW,
    Figure,
    Html,
    axis,
    choice,
    data,
    figure,
    label,
    line_style,
    note,
    tag,
)
from cqnam.workbench._reports.comparison import Comparison, profile
from cqnam.workbench._reports.effects import Effect
from cqnam.workbench._reports.pivots import Names
from cqnam.workbench._run import FINISHED, Run
from cqnam.workbench._solvers.interface import SCIPY
from cqnam.workbench._text.terminal import counted

Styles = dict[str, dict[str, Any]]  # each variant's line, the same in every figure

FLOOR = 1e-20  # a logarithmic axis shows whatever is smaller here
MOST_POINTS, LEAST_POINTS = 200, 12  # of one trace in the page
POINTS_IN_ALL = 300_000  # which take some 10 MB


def styles_of(variants: Sequence[str]) -> Styles:
    """SciPy's methods are dashed."""
    styles: Styles = {}
    for dashed in (False, True):
        group = (variant for variant in variants if variant.startswith(SCIPY) == dashed)
        styles |= {variant: line_style(i, dashed) for i, variant in enumerate(group)}
    return styles


def profiles(comparison: Comparison, styles: Styles) -> Figure:
    """Three panels with one legend, which lists the methods from the best to the worst."""
    panels = (
        ("Performance profile: calls", "calls / the least", comparison.ratios("calls_to_solve")),
        ("Performance profile: time", "time / the least", comparison.ratios("seconds_to_solve")),
        ("Data profile", "calls / (n + 1)", comparison.budgets()),
    )
    curves, titles = [], []
    axes = {"yaxis": axis("share of the cases solved", range=[-0.02, 1.02], tickformat=".0%")}
    for i, (title, unit, costs) in enumerate(panels):
        finite, left, number = costs[np.isfinite(costs)], 0.345 * i, f"{i + 1}" * (i > 0)
        ends = finite.min(initial=1), 1.5 * finite.max(initial=2)
        axes[f"xaxis{number}"] = ratio_axis(unit, *ends) | {"domain": [left, left + 0.31]}
        place = {"x": left, "y": 1, "xref": "paper", "yref": "paper", "showarrow": False}
        titles.append(place | {"text": title, "xanchor": "left", "yanchor": "bottom"})
        for variant, *_ in comparison.ranking:
            j = comparison.variants.index(variant)
            look: dict[str, Any] = {
                "name": label(variant),
                "line": styles[variant] | {"shape": "hv"},
            }
            look |= {"xaxis": f"x{number}", "legendgroup": str(j), "showlegend": i == 0}
            curves.append(curve(costs[:, j], ends) | look)
    height = 440 + 25 * (len(comparison.variants) // 5)
    return figure("", curves, height, annotations=titles, **axes, **LEGEND_BELOW)


def curve(costs: Array, ends: tuple[float, float]) -> dict[str, Any]:
    steps, shares = profile(costs)
    x, y = np.r_[ends[0], steps, ends[1]], np.r_[0, shares, shares.max(initial=0)]
    first = int(x[0] == x[1])  # a step at the very start needs no riser
    hover = "%{y:.0%} within %{x:.3~g}"
    return {
        "type": "scatter",
        "mode": "lines",
        "x": x[first:],
        "y": y[first:],
        "hovertemplate": hover,
    }


def ratio_axis(title: str, low: float, high: float) -> dict[str, Any]:
    """A logarithmic axis whose ticks are plain numbers."""
    decades = np.log10([low, high])
    span = decades[1] - decades[0]
    digits = (1,) if span > 2.5 else (1, 2, 5) if span > 0.8 else (1, 1.5, 2, 3, 5, 7)
    ticks = [d * 10.0**k for k in range(int(decades[0]) - 1, int(decades[1]) + 1) for d in digits]
    return axis(title, type="log", range=decades, tickvals=ticks, tickformat=",~g")


def effect(found: Effect) -> Iterator[Figure]:
    places = list(range(len(found.values)))
    ticks = {"tickvals": places, "ticktext": list(map(label, found.values))}
    across = axis(found.option, range=[-0.5, len(places) - 0.5], showgrid=False, **ticks)
    bars = {"type": "bar", "x": places, "y": found.solved, "text": found.solved, "width": 0.5}
    yield figure(
        f"Cases solved, of {found.cases}",
        [bars | {"marker": {"color": COLOURS[0]}, "hoverinfo": "y"}],
        xaxis=across,
        yaxis=axis("cases", range=[0, found.cases], dtick=1 if found.cases < 8 else None),
    )
    ratios = found.ratios
    boxes = {"type": "box", "x": places * len(ratios), "y": ratios.ravel(), "hoverinfo": "y"}
    title = f"calls / those with {found.option}={found.values[0]}"
    yield figure(
        f"Calls, on the {counted(len(ratios), 'case')} that all values solved",
        [boxes | {"marker": {"color": COLOURS[0], "size": 4}, "boxpoints": "all", "pointpos": 0}],
        xaxis=across,
        yaxis=ratio_axis(title, ratios.min(initial=1) / 1.3, ratios.max(initial=1) * 1.3),
    )


def traces(runs: Sequence[Run], styles: Styles, names: Names) -> Html:
    """The data of every run's trace, and the menus by which the page's script draws one case."""
    traced = [run for run in runs if run.trace_fun.size]
    if not traced:
        return Html()
    most = int(np.clip(POINTS_IN_ALL // len(traced), LEAST_POINTS, MOST_POINTS))
    numbers = {variant: i for i, variant in enumerate(styles)}
    cases: dict[str, list[dict[str, Any]]] = {}
    for run in traced:
        cases.setdefault(names.of_case(run), []).append(
            trace(run, most) | {"style": numbers[run.variant]}
        )
    across = ("calls", "iterations", "milliseconds")
    up = {"error in f": "log", "violation": "log", "f": "linear"}
    layout = figure("", [], 480, showlegend=True)["layout"]
    content = {
        "layout": layout,
        "styles": list(styles.values()),
        "across": [axis(title, rangemode="tozero", exponentformat="none") for title in across],
        "up": [axis(title, type=scale) for title, scale in up.items()],
        "cases": list(cases.values()),
    }
    return tag(
        "div",
        data(content),
        choice("Case", cases),
        choice("Across", across),
        choice("Up", up),
        tag("div", class_="picture", style=f"height:{layout['height']}px"),
        note(
            f"A dot marks where a run ended. The error's size is shown, and at least {FLOOR:g}. "
            f"A long run is drawn through {most} of its iterates. Drag to zoom in."
        ),
        class_="explorer",
    )


def trace(run: Run, most: int) -> dict[str, Any]:
    size = run.trace_fun.size
    kept = np.unique(np.linspace(0, size - 1, most).round().astype(int))
    fun = run.trace_fun[kept]
    error = np.abs(error_of(fun, np.nan if run.reference is None else run.reference))
    remark = "" if run.solved else " (not solved)" if run.status == FINISHED else f" ({run.status})"
    counts = [column[kept].astype(int) for column in (run.trace_calls, run.trace_iteration)]
    sizes = [short(np.maximum(column, FLOOR), 3) for column in (error, run.trace_violation[kept])]
    return {
        "name": label(run.variant + remark),
        "across": [*counts, short(1000 * run.trace_seconds[kept], 4)],
        "up": [*sizes, short(fun, 8)],
    }


def short(values: Array, digits: int) -> list[float]:
    return [float(f"{value:.{digits}g}") for value in values.tolist()]
