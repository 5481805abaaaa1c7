"""A function of two variables as contours and as a surface, with its constraints and a path."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from cqnam._checks import Array
from cqnam.problems import Problem
from cqnam.problems._problem import limits
from cqnam.workbench._pages.page import COLOURS, LEGEND_BELOW, Figure, axis, figure

Trace = dict[str, Any]

SIDE = 101  # points of the grid
HEIGHT = 640
DEPTH = 1e-3  # the share of f's typical rise below which the logarithmic heights flatten out
SHADES = ((0.0, "#fffbe0"), (0.35, "#c5e8c0"), (0.7, "#7fc6cf"), (1.0, "#5b93c9"))
PATH, EDGE, VEIL = COLOURS[1], "#222222", "rgba(110, 110, 110, 0.55)"
EDGES = (EDGE, COLOURS[7], "#b0306a", "#00509e", "#7a5200")
MOST_MARKERS = 300  # a longer path is a line alone


class Landscape:
    """The problem on a grid. It is not evaluated beyond its bounds."""

    def __init__(self, problem: Problem, path: Array) -> None:
        self.problem, self.path = problem, path
        self.window = window_of(problem, path)
        self.ticks = [
            ticks_within(ends, bounds)
            for ends, bounds in zip(self.window, limits(problem).T, strict=True)
        ]
        self.values = self.sampled(problem.fun, 1)[0]
        equalities, inequalities = problem.constraint_values(path[0].clip(*limits(problem)))
        self.equalities, count = equalities.size, equalities.size + inequalities.size
        self.constraints = self.sampled(
            lambda x: np.concatenate(problem.constraint_values(x)), count
        )
        finite = self.values[np.isfinite(self.values)]
        self.least = finite.min() if finite.size else 0.0
        self.offset = DEPTH * (np.median(finite) - self.least if finite.size else 0) or DEPTH

    def sampled(self, function: Callable[[Array], Any], count: int) -> Array:
        """Each of a function's values on the grid; NaN where it is not defined."""
        across, up = self.ticks
        grid = np.full((count, up.size, across.size), np.nan)
        for i, j in np.ndindex(grid.shape[1:]) if count else ():
            with suppress(ArithmeticError, ValueError):
                grid[:, i, j] = function(np.array([across[j], up[i]]))
        return np.where(np.isfinite(grid), grid, np.nan)

    def height(self, values: Array) -> Array:
        """A logarithmic scale, on which both the walls and the floor of a valley show."""
        return np.asarray(np.log10(1 + np.maximum(values - self.least, 0) / self.offset).round(4))

    def scale(self) -> dict[str, Any]:
        """Ticks at round values of f itself."""
        heights = np.linspace(0, np.nanmax(self.height(self.values), initial=0), 7)[1:-1]
        rises = self.offset * (10**heights - 1)
        values = np.unique(
            [round(self.least + rise, -int(np.floor(np.log10(rise)))) for rise in rises if rise > 0]
        )
        return {"tickvals": self.height(values), "ticktext": [f"{v + 0:.12g}" for v in values]}

    def slack(self) -> Array:
        """The least of the inequalities, which is negative where one is broken."""
        return np.asarray(self.constraints[self.equalities :].min(axis=0, initial=np.inf))

    def edges(self) -> Iterator[tuple[Array, Trace]]:
        """The points of the segments on which each constraint is zero, and how to draw them."""
        for i, values in enumerate(self.constraints):
            name = (
                f"equality {i + 1}"
                if i < self.equalities
                else f"inequality {i + 1 - self.equalities}"
            )
            line = {"color": EDGES[i % len(EDGES)], "width": 3 if i < self.equalities else 2}
            points = zero_segments(values, *np.meshgrid(*self.ticks), self.height(self.values))
            if points.size:
                yield points, {"mode": "lines", "name": name, "line": line, "hoverinfo": "name"}

    def landmarks(self) -> Iterator[tuple[int, Trace]]:
        """The path's ends, by their place on it."""
        outline = {"color": EDGE, "width": 1.5}
        for place, name, colour, symbol in (
            (0, "start", "white", "square"),
            (-1, "end", PATH, "diamond"),
        ):
            marker = {"color": colour, "symbol": symbol, "size": 11, "line": outline}
            yield place, {"mode": "markers", "name": name, "marker": marker}

    def route(self) -> Trace:
        mode = "lines+markers" if len(self.path) <= MOST_MARKERS else "lines"
        return {
            "mode": mode,
            "name": "path",
            "line": {"color": PATH, "width": 2},
            "marker": {"size": 5},
        }

    def contours(self, iterations: Any) -> Figure:
        grid = {"x": self.ticks[0], "y": self.ticks[1]}
        traces: list[Trace] = [
            {"type": "contour", **grid, "z": self.height(self.values), "colorscale": SHADES}
            | {"ncontours": 24, "line": {"color": "rgba(0, 0, 0, 0.2)", "width": 0.6}}
            | {"colorbar": {"title": {"text": "f"}, "thickness": 14, **self.scale()}}
            | {"customdata": self.values, "hovertemplate": "f = %{customdata:.6g}<extra></extra>"}
        ]
        if (self.slack() < 0).any():
            shading = {"type": "constraint", "operation": ">=", "value": 0}  # fills where it fails
            traces.append(
                {
                    "type": "contour",
                    **grid,
                    "z": self.slack(),
                    "contours": shading,
                    "hoverinfo": "skip",
                }
                | {"fillcolor": VEIL, "line": {"width": 0}, "showlegend": False}
            )
        traces += self.walls()
        if self.problem.bounds is not None or (self.slack() < 0).any():
            key = {"type": "scatter", "mode": "markers", "x": [None], "y": [None]}
            for name, colour in (("feasible", SHADES[2][1]), ("infeasible", VEIL)):
                name = "within the inequalities" if self.equalities and name == "feasible" else name
                traces.append(
                    key
                    | {"name": name, "marker": {"color": colour, "symbol": "square", "size": 14}}
                )
        traces += [flat(points) | look for points, look in self.edges()]
        hover = {"customdata": iterations, "hovertemplate": "iteration %{customdata}: %{x}, %{y}"}
        traces.append(flat(self.path) | self.route() | hover)
        traces += [flat(self.path[[place]]) | look for place, look in self.landmarks()]
        if self.problem.minimiser is not None:
            ring = {"symbol": "circle-open", "size": 20, "color": EDGE, "line": {"width": 1.5}}
            look = {"mode": "markers", "name": "known minimiser", "marker": ring}
            traces.append(flat(self.problem.minimiser[None]) | look)
        axes = {
            f"{letter}axis": axis(f"x[{i}]", range=self.window[i], showgrid=False)
            for i, letter in enumerate("xy")
        }
        return figure("Contours and the path", traces, HEIGHT, **LEGEND_BELOW, **axes)

    def walls(self) -> list[Trace]:
        """The bounds, with the window beyond them veiled."""
        if self.problem.bounds is None:
            return []
        inner = ring_round(np.array([ticks[[0, -1]] for ticks in self.ticks]))
        frame = np.vstack([ring_round(self.window), inner[::-1]])
        veil = {"fill": "toself", "fillcolor": VEIL, "mode": "none", "showlegend": False}
        beyond = self.window + np.diff(self.window) * [-1, 1]
        edge = {
            "mode": "lines",
            "name": "bounds",
            "line": {"color": EDGE, "dash": "dash", "width": 2},
        }
        box = ring_round(limits(self.problem).T.clip(beyond[:, :1], beyond[:, 1:]))
        return [
            flat(points) | look | {"hoverinfo": "skip"}
            for points, look in ((frame, veil), (box, edge))
        ]

    def surface(self, values: Array) -> Figure:
        heights, broken = self.height(self.values), self.slack() < 0
        top = np.nanmax(heights, initial=0) or 1.0
        # One colour scale serves both: greys below zero, and the contours' shades above it.
        shades = [[0, "#777777"], [0.499, "#bbbbbb"], *([(1 + at) / 2, c] for at, c in SHADES)]
        colours = np.where(broken, -np.maximum(heights, top / 100), heights)
        traces: list[Trace] = [
            {
                "type": "surface",
                "x": self.ticks[0],
                "y": self.ticks[1],
                "z": heights,
                "opacity": 0.6,
            }
            | {
                "surfacecolor": np.nan_to_num(colours),
                "colorscale": shades,
                "cmin": -top,
                "cmax": top,
            }
            | {"showscale": False, "hoverinfo": "x+y"}
        ]
        for points, look in self.edges():
            traces.append(spatial(points) | look | {"line": look["line"] | {"width": 5}})
        path = np.column_stack([self.path, self.height(values)])
        thick = {"line": {"color": PATH, "width": 7}, "marker": {"size": 3}, "hoverinfo": "x+y"}
        traces.append(spatial(path) | self.route() | thick)
        for place, look in self.landmarks():
            small = {"marker": look["marker"] | {"size": 5}, "hoverinfo": "name"}
            traces.append(spatial(path[[place]]) | look | small)
        scene = {
            f"{letter}axis": {"title": {"text": f"x[{i}]"}, "range": ends, "nticks": 6}
            for i, (letter, ends) in enumerate(zip("xy", self.window, strict=True))
        }
        scene["zaxis"] = {
            "title": {"text": "f"},
            "range": [-0.02 * top, 1.02 * top],
            **self.scale(),
        }
        scene |= {"camera": {"eye": {"x": -0.55, "y": -1.2, "z": 1.45}, "center": {"z": -0.15}}}
        scene |= {"aspectratio": {"x": 1, "y": 1, "z": 0.5}}
        return figure(
            "The surface, on a logarithmic scale. Drag to turn it.",
            traces,
            HEIGHT,
            scene=scene,
            showlegend=False,
            margin={"l": 0, "r": 0, "t": 50, "b": 0},
        )


def flat(points: Array) -> Trace:
    return {"type": "scatter", "x": points[:, 0], "y": points[:, 1]}


def spatial(points: Array) -> Trace:
    return flat(points) | {"type": "scatter3d", "z": points[:, 2]}


def ring_round(box: Array) -> Array:
    """A rectangle's corners, and the first again."""
    return np.column_stack([box[0, [0, 1, 1, 0, 0]], box[1, [0, 0, 1, 1, 0]]])


def window_of(problem: Problem, path: Array) -> Array:
    """The problem's window, widened for the path unless that runs far away; else round the path."""
    known = [problem.x0] if problem.minimiser is None else [problem.x0, problem.minimiser]
    if problem.window is None:
        core = np.array([*known, *(x for x in path[-1:] if (np.abs(x) < 1e100).all())])
        low, high = core.min(axis=0), core.max(axis=0)
        margin = np.maximum(high - low, 0.2 * (high - low).max() or 1) / 4
        low, high = low - margin, high + margin
    else:
        low, high = np.array(problem.window).T
    width = high - low
    near = np.vstack([known, path[((path >= low - width) & (path <= high + width)).all(axis=1)]])
    low = np.minimum(low, near.min(axis=0) - width / 25)
    high = np.maximum(high, near.max(axis=0) + width / 25)
    return np.column_stack([low, high])


def ticks_within(ends: Array, bounds: Array) -> Array:
    low, high = map(float, ends.clip(*bounds))
    return np.linspace(low, high, SIDE)


def zero_segments(values: Array, *coordinates: Array) -> Array:
    """Where a grid's values are zero, by marching triangles: pairs of points with NaN between."""
    nodes = np.stack([values, *coordinates], axis=-1)
    a, b, c, d = (
        corner.reshape(-1, nodes.shape[-1])
        for corner in (nodes[:-1, :-1], nodes[:-1, 1:], nodes[1:, 1:], nodes[1:, :-1])
    )
    triangles = np.vstack([np.stack([a, b, c], axis=1), np.stack([a, c, d], axis=1)])
    begin = triangles[np.isfinite(triangles[..., 0]).all(axis=1)]
    end = np.roll(begin, 1, axis=1)
    crossed = (begin[..., 0] < 0) != (end[..., 0] < 0)  # two sides of a triangle, or none
    begin, end = begin[crossed], end[crossed]
    points = begin + begin[:, :1] / (begin[:, :1] - end[:, :1]) * (end - begin)
    pairs = points[:, 1:].reshape(-1, 2, len(coordinates))
    gaps = np.full_like(pairs[:, :1], np.nan)
    return np.concatenate([pairs, gaps], axis=1).reshape(-1, len(coordinates))
