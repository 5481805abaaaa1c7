"""The page of one solve: its convergence, the Hessian's spectrum, and in two variables its path."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from cqnam._api.diagnose import diagnose
from cqnam._checks import Array
from cqnam._results.result import Result
from cqnam.problems import Problem
from cqnam.workbench._pages import page
from cqnam.workbench._pages.page import (
    COLOURS,
    LEGEND_BELOW,
    Figure,
    Html,
    axis,
    figure,
    line_style,
    note,
    plot,
    side_by_side,
    table,
    tag,
)
from cqnam.workbench._single_solve.landscape import Landscape
from cqnam.workbench._single_solve.spectrum import NoSpectrum, eigenvalues
from cqnam.workbench._text.files import FileName
from cqnam.workbench._text.terminal import brief, counted

MOST_POINTS = 3000  # of a path in the page
MOST_MARKERS = 100  # a longer path is a line alone
UNEXAMINED_RATIO = 1e-7  # to the largest eigenvalue, below which differences cannot tell one from 0


class Iterate(NamedTuple):
    x: Array
    fun: float
    violation: float
    optimality: float


def write(
    file: FileName, problem: Problem, method: str, result: Result, path: list[Iterate]
) -> None:
    numbers = np.unique(np.geomspace(1, len(path), MOST_POINTS).round().astype(int)) - 1
    numbers = np.arange(len(path)) if len(path) <= MOST_POINTS else numbers
    path = [path[i] for i in numbers]
    with np.errstate(all="ignore"):
        parts = [*summary(problem, result, path[-1])]
        parts.append(side_by_side(convergence(problem, numbers, path), spectrum(problem, result)))
        if problem.n == 2:
            landscape = Landscape(problem, np.array([point.x for point in path]))
            values = np.array([point.fun for point in path])
            parts.append(
                side_by_side(plot(landscape.contours(numbers)), plot(landscape.surface(values)))
            )
    page.write(file, f"{problem.name}, by {result.get('method', method)}", *parts)


def summary(problem: Problem, result: Result, last: Iterate) -> Iterator[Html]:
    fields = {"n": problem.n, "verdict": result.get("verdict"), "f": brief(last.fun, 12)}
    fields["known minimum"] = None if problem.minimum is None else brief(problem.minimum, 12)
    fields["violation"] = brief(last.violation, 2) if is_confined(problem) else None
    fields |= {"iterations": result.get("nit"), "calls of f": result.get("nfev")}
    fields["x"] = brief(last.x.tolist(), 9)
    shown = {name: value for name, value in fields.items() if value is not None}
    yield tag("p", result.get("message", ""))
    yield table(list(shown), [list(shown.values())], "words")


def is_confined(problem: Problem) -> bool:
    return problem.bounds is not None or bool(problem.constraints)


def convergence(problem: Problem, numbers: Any, path: Sequence[Iterate]) -> Html:
    x, fun, violation, optimality = map(np.array, zip(*path, strict=True))
    name, least = ("f at the end", fun[-1]) if problem.minimum is None else ("f*", problem.minimum)
    curves = {f"|f − {name}|": np.abs(fun - least), "first-order residual": optimality}
    if problem.minimiser is not None:
        curves["distance from x*"] = np.linalg.norm(x - problem.minimiser, axis=1)
    if violation.any():
        curves["violation"] = violation
    mode = "lines+markers" if len(path) <= MOST_MARKERS else "lines"
    traces = [
        {"type": "scatter", "mode": mode, "name": name, "x": numbers, "line": line_style(i)}
        | {"y": np.where(values == 0, floor_under(values), values)}
        | {"marker": {"size": 6, "symbol": np.where(values == 0, "circle-open", "circle")}}
        for i, (name, values) in enumerate(curves.items())
        if np.isfinite(values).any()
    ]
    remark = "f* and x* are the known solution. " * (problem.minimum is not None)
    if any((values == 0).any() for values in curves.values()):
        remark += "A zero is drawn hollow, below the least other value of its curve."
    drawn = figure(
        "Convergence",
        traces,
        460,
        xaxis=counting_axis("iteration", numbers[-1]),
        yaxis=axis("", type="log"),
        **LEGEND_BELOW,
    )
    return tag("div", plot(drawn), note(remark))


def counting_axis(title: str, most: int) -> dict[str, Any]:
    return axis(title, dtick=1 if most < 10 else None, exponentformat="none")


def floor_under(sizes: Array) -> float:
    """Where a logarithmic axis can show zeros."""
    least = sizes[sizes > 0].min(initial=np.inf)
    floor = 10 ** max(np.floor(np.log10(least)) - 1, -300) if np.isfinite(least) else np.inf
    return float(min(floor, np.finfo(float).eps))


def spectrum(problem: Problem, result: Result) -> Html:
    try:
        values, fixed = eigenvalues(problem, result["x"])
    except NoSpectrum as reason:
        return tag("div", tag("h3", "The Hessian's spectrum"), note(str(reason)))
    floor = floor_under(np.abs(values))
    remark = "" if values.all() else f"Zero is drawn at {floor:.0e}."
    if fixed == problem.n:
        flat, authority = count_small(values)
        remark += (
            " Active bounds and constraints fix every direction, so f may be flat or bend down."
        )
    else:
        flat, authority = count_flat(problem, result) or count_small(values)
        remark += bool(fixed) * (
            f" Active bounds and constraints fix {counted(fixed, 'direction')}. "
            "These are the eigenvalues of the Lagrangian's Hessian along the others."
        )
    title = "The spectrum of f's own Hessian" if fixed == problem.n else "The Hessian's spectrum"
    drawn = spectrum_figure(title, values, values.size - min(flat, values.size), floor)
    return tag("div", plot(drawn), note(f"{authority} {remark}"))


def count_flat(problem: Problem, result: Result) -> tuple[int, str] | None:
    """The number of flat directions, and on whose word; None if nothing can examine the point."""
    if result.get("kernel") is not None:
        return result["kernel"].shape[1], "The split is the one that the method found."
    if not problem.constraints and problem.violation(result["x"]) == 0:
        found = diagnose(problem.fun, result["x"], jac=problem.jac, bounds=problem.bounds)
        if found["kernel"] is not None:
            return found["kernel"].shape[
                1
            ], "The split is that of cqnam.diagnose, at the minimum nearby."
    return None


def count_small(values: Array) -> tuple[int, str]:
    small = np.abs(values) <= UNEXAMINED_RATIO * abs(values[0])
    return int(small.sum()), f"The split is at {UNEXAMINED_RATIO:g} of the largest eigenvalue."


def spectrum_figure(title: str, values: Array, rank: int, floor: float) -> Figure:
    places, size = np.arange(1, values.size + 1), 10 if values.size <= 40 else 5
    stiff, sizes = places <= rank, np.where(values == 0, floor, np.abs(values))
    groups = (
        ("range", stiff & (values >= 0), COLOURS[0], "circle"),
        ("range, negative curvature", stiff & (values < 0), COLOURS[3], "triangle-down"),
        ("kernel: flat directions", ~stiff, COLOURS[1], "diamond"),
    )
    traces = [
        {
            "type": "scatter",
            "mode": "markers",
            "name": f"{name} ({among.sum()})",
            "x": places[among],
        }
        | {"y": sizes[among], "customdata": values[among]}
        | {"marker": {"color": colour, "symbol": symbol, "size": size}}
        | {"hovertemplate": "%{customdata:.6g}"}
        for name, among, colour, symbol in groups
        if among.any()
    ]
    split = {"type": "line", "x0": rank + 0.5, "x1": rank + 0.5, "yref": "paper", "y0": 0, "y1": 1}
    decades = np.log10(sizes[[-1, 0]])
    margin = max(1, 0.05 * (decades[1] - decades[0]))
    return figure(
        f"{title} at the end: rank {rank} of {values.size}",
        traces,
        460,
        xaxis=counting_axis("eigenvalue, from the largest", values.size),
        yaxis=axis(
            "size",
            type="log",
            range=[decades[0] - margin, decades[1] + margin],
            dtick=int(1 + (decades[1] - decades[0]) // 8),
        ),
        shapes=[split | {"line": {"color": "#888", "dash": "dash"}}] * (0 < rank < values.size),
        **LEGEND_BELOW,
    )
