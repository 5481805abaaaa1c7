"""The picture of a fit: data, curve and band, over the residuals."""

from collections.abc import Callable
from typing import Any

import numpy as np

from cqnam._checks import Array
from cqnam._extras import library
from cqnam._fitting.data import Data
from cqnam._fitting.regression import DOMAIN_ERRORS
from cqnam._fitting.report.table import printable
from cqnam_core.objective import conform

CURVE_POINTS = 400
DECADES = 100  # positive x that spans this factor, in even ratios, gets a logarithmic axis
MANY_POINTS = 300  # from which on they are dots, with no bars
SAME_CURVE = (
    1e-2  # a model must give its values at the data, to this share of their range, on a grid
)
# Okabe and Ito's blue and vermilion, which colour-blind readers tell apart; and greys for data.
CURVES, POINTS = ("#0072b2", "#d55e00"), ("0.15", "0.55")

Band = Callable[[Any], tuple[Any, Any, Any]]  # from x to the curve, and its lower and upper limits


def draw(data: Data, residuals: Array, band: Band, level: float, labels: list[Any]) -> Any:
    """A figure of Matplotlib's. `labels` name x and y, where the user's data did."""
    pyplot = library("matplotlib.pyplot", "plot")
    places, on_x = abscissae(data)
    order = np.argsort(places, kind="stable")
    logarithmic = on_x and is_logarithmic(places[order])
    grid, curves = places[order], [np.ravel(each)[order] for each in at_data(data, band)]
    if on_x:
        grid, curves = refined(data, band, grid, curves, logarithmic)

    figure, (above, below) = pyplot.subplots(
        2, sharex=True, height_ratios=(3, 1), layout="constrained"
    )
    few = places.size < MANY_POINTS
    style = {"marker": "o", "markersize": 4 if few else 1.5, "linestyle": "none"}
    parts: dict[str, Any] = {"": np.real}
    if data.y.dtype.kind == "c":
        parts = {", real part": np.real, ", imaginary part": np.imag}
    for i, (name, part) in enumerate(parts.items()):
        curve, low, high = map(part, curves)
        errors = sigma(data) if few else None
        above.errorbar(
            places, part(data.y).ravel(), errors, color=POINTS[i], label="data" + name,
            elinewidth=0.8, **style,
        )  # fmt: skip
        above.plot(grid, curve, color=CURVES[i], label="fit" + name, zorder=3)
        above.fill_between(
            grid, low, high, color=CURVES[i], alpha=0.2, linewidth=0,
            label=None if i else f"{100 * level:g}% band",
        )  # fmt: skip
        below.plot(places, residuals.reshape(len(parts), -1)[i], color=POINTS[i], **style)
    below.axhline(0, color=CURVES[0], linewidth=1)
    above.legend(frameon=False)
    above.set_ylabel(printable(str(labels[1] or "y")), parse_math=False)
    below.set_xlabel(printable(str(labels[0] or "x")) if on_x else "point", parse_math=False)
    below.set_ylabel("residual" if sigma(data) is None else "residual / σ")
    if logarithmic:
        below.set_xscale("log")
    if places.dtype.kind == "M":
        figure.autofmt_xdate()
    return figure


def abscissae(data: Data) -> tuple[Any, bool]:
    """x, if it is one number or date to a point; or else the points' numbers. And which it is."""
    if data.kept is None and (hasattr(data.x, "__array__") or isinstance(data.x, list)):
        x = np.asarray(data.x).squeeze()
        if x.shape == (data.y.size,) and x.dtype.kind in "fiuM":
            return x, True
    return np.arange(data.y.size), False


def is_logarithmic(x: Any) -> bool:
    if x.dtype.kind == "M" or not (x[0] > 0 and x[-1] > DECADES * x[0]):
        return False
    return bool(np.median(x) < x[-1] / 10)


def at_data(data: Data, band: Band) -> list[Any]:
    curves: list[Any] = [
        conform(each, data.y if data.kept is None else data.kept) for each in band(data.x)
    ]
    return curves if data.kept is None else [each[data.kept] for each in curves]


def refined(
    data: Data, band: Band, x: Any, curves: list[Any], logarithmic: bool
) -> tuple[Any, list[Any]]:
    """The curves on a fine grid, unless the model holds only at the data's own points."""
    if x.dtype.kind == "M" or x.size > CURVE_POINTS:
        return x, curves
    grid = np.union1d(x, (np.geomspace if logarithmic else np.linspace)(x[0], x[-1], CURVE_POINTS))
    try:
        finer = [np.broadcast_to(each, grid.shape) for each in band(grid)]
    except (*DOMAIN_ERRORS, TypeError, IndexError, AttributeError):
        return x, curves
    miss = np.abs(finer[0][np.searchsorted(grid, x)] - curves[0]).max()
    return (grid, finer) if miss <= SAME_CURVE * np.ptp(np.abs(curves[0])) else (x, curves)


def sigma(data: Data) -> Array | None:
    if data.factor is not None:
        return np.asarray(np.linalg.norm(data.factor, axis=1))
    return None if data.weights is None else 1 / np.abs(data.weights)
