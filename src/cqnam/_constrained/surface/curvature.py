"""The curvature on the surface of the active constraints, by a run in a chart of that surface."""

from typing import Any, NamedTuple

import numpy as np

from cqnam._checks import Array
from cqnam._constrained.shared.constants import EPS
from cqnam._constrained.shared.problem import Problem
from cqnam._constrained.shared.scaled import scale_matrix
from cqnam._constrained.surface.active_set import ActiveSet
from cqnam._constrained.surface.chart import Chart, Slopes
from cqnam._constrained.surface.ray import Ray
from cqnam._results.conclusion import VERDICT_OF
from cqnam._results.kernel import columns_of
from cqnam._results.result import Verdict
from cqnam_core.control import Goal, Roughness, Run, Trend
from cqnam_core.examine import BoxView
from cqnam_core.methods import Constrained, Cqnam
from cqnam_core.objective import HessianProducts, Meter, PythonFunction, Restriction

ITERATIONS = 60  # within one chart; a longer way is for the constrained method to go
# A sparse chart's gradient costs several solves, so their number times the problem's size is held
# to the first of these, though never below the second.
SPARSE_WORK, SPARSE_GRADIENTS = 3e7, 200
CLEARLY_CURVED = 1e-5  # of the Hessian's greatest entry, or of f's slope
PROBE = 1e-4  # of the scales: the step that estimates the curvature
SIGNIFICANCE = 8  # roundings in the least significant change of f
CLEARLY_LOWER = 0.05  # of f, whatever its noise was when that was measured
OUTDATED = 1e6  # a unit this many times a variable's new size, or 1, calls for a new chart
PULL = 1e-7  # a firm limit's multiplier may have the wrong sign by this share of f's slope
TRENDS = {Verdict.UNBOUNDED: Trend.FALLS, Verdict.AT_INFINITY: Trend.LEVELS_OFF}


class OverBudget(Exception):
    pass


class Finding(NamedTuple):
    """What the examination has shown. The defaults stand for nothing."""

    split: Any = None  # of the Hessian along the surface, if no way down was found
    stationary: bool = False  # whether the iterate is now shown to be so along the surface
    lower: bool = False  # whether it has been moved to a point that the method should go on from
    saddle: bool = False
    trend: Trend = Trend.UNSEARCHED
    direction: Array | None = None  # in which x runs off
    kinked: bool = False  # whether the run in the chart has met a kink


def examine(problem: Problem, steps: Constrained, seed: int, reports_saddle: bool) -> Finding:
    """Move the iterate to the minimum on the surface, or to a lower point if one is found."""
    active = ActiveSet(steps, problem.is_sparse())
    if not active.regular:
        return Finding()
    chart = Chart(problem, active)
    dimension = chart.centre.size - chart.tangent.excess
    if dimension <= 0 or (active.sparse and is_clearly_convex(chart, steps)):
        return Finding((max(dimension, 0), np.empty((steps.n, 0)), active.units, 0))
    try:
        run, u, value = minimise_in(chart, steps, seed, reports_saddle)
    except OverBudget:
        return Finding()
    split, way = map(run.findings().get, ("split", "direction"))
    verdict = VERDICT_OF[run.verdict]
    kinked = run.evidence["roughness"] == Roughness.KINK
    first = -np.inf if run.given is None else run.given[1]
    lower = value < first - min(100 * steps.program.rounding()[0], CLEARLY_LOWER * abs(first))
    place, slopes = (
        (chart.place(u), chart.slopes(u)) if split or lower or verdict in TRENDS else (None, None)
    )
    if place is None or slopes is None:
        return Finding(kinked=kinked)
    v = chart.row_multipliers(slopes)
    split = split and kernel_in_x(chart, slopes, *split)
    if not steps.jump(place.x, v):
        return Finding()
    if not is_pulled(active, slopes, v):
        if verdict in TRENDS:
            way = None if way is None else chart.direction(way, slopes)
            return Finding(trend=TRENDS[verdict], direction=way)
        if active.firm and (run.descents or verdict is not Verdict.MINIMUM):
            ray = Ray(problem, steps)
            if ray.levels_off(steps.monitor.first_value):
                return Finding(trend=Trend.LEVELS_OFF, direction=ray.way)
    outdated = (active.units > OUTDATED * np.maximum(np.abs(place.x), 1)).any()
    if split is None or outdated or is_pulled(active, slopes, v):
        return Finding(lower=True, saddle=verdict is Verdict.SADDLE, kinked=kinked)
    return Finding(split, stationary=True)


def minimise_in(
    chart: Chart, steps: Constrained, seed: int, reports_saddle: bool
) -> tuple[Run, Array, float]:
    """Diagnose the chart's centre. The run's calls reach the user through the program."""
    active, size = chart.active, chart.centre.size
    budget = max(SPARSE_GRADIENTS, SPARSE_WORK / size) if active.sparse else np.inf

    def gradient(u: Array) -> Array:
        if chart.gradients >= budget:
            raise OverBudget
        return chart.gradient(u)

    if chart.tangent.excess:
        chart.stiffness = typical_curvature(chart, seed)
    meter = Meter()
    objective = Restriction(PythonFunction(meter, size, chart.value, gradient))
    errors = (steps.multipliers()[2] * active.units)[active.free]
    errors = np.r_[chart.tangent.spread(errors), np.full(active.slacks.size, errors.max())]
    # The rounding of f itself is left to the chart's own run, since f may fall by decades.
    noise = max(
        steps.program.rounding()[0] - SIGNIFICANCE * EPS * abs(steps.program.iterate()[1]), 0
    )
    noise += np.abs(chart.multipliers) @ active.errors
    objective.inherit(steps.program.has_differences, noise, errors)
    if active.slacks.size:
        free = np.full(chart.tangent.size, np.inf)
        objective.confine(np.r_[-free, np.zeros_like(active.widths)], np.r_[free, active.widths])
    exact = None if chart.problem.hessian is None else HessianProducts(objective, chart.product)
    view = BoxView(Cqnam(objective, Goal(ITERATIONS, examines=True)), exact)
    along = chart.tangent.lower(steps.first_point()[active.free] / chart.units)
    view.continue_from(np.r_[along, active.slacks])
    run = Run(view, seed=seed)
    u, value, _, _ = run.diagnose(chart.centre, np.full(size, active.length), reports_saddle)
    return run, u, value


def typical_curvature(chart: Chart, seed: int) -> float:
    """The size of the Hessian along a random tangent; or f's slope, if that finds none."""
    step = np.zeros(chart.centre.size)
    along = chart.tangent.lift(np.random.default_rng(seed).standard_normal(chart.tangent.size))
    step[: along.size] = PROBE * chart.active.length * along
    change = chart.gradient(chart.centre + step) - chart.gradient(chart.centre)
    curvature = float(np.linalg.norm(change) / np.linalg.norm(step))
    return curvature if curvature > PROBE * chart.active.slope else chart.active.slope or 1.0


def is_clearly_convex(chart: Chart, steps: Constrained) -> bool:
    """Whether an exact Hessian, less a margin, is positive definite along the firm limits.

    One factorisation's inertia shows that. It settles the matter if the residual is negligible.
    """
    from cqnam._constrained.shared.kkt import SparseKkt

    active, hessian = chart.active, chart.problem.hessian
    x, _, _, _, jacobian, v = steps.program.iterate()
    if hessian is None or (matrix := hessian(x, v)) is None:
        return False
    matrix = scale_matrix(matrix, active.units, active.units)[active.free][:, active.free]
    size = max(abs(matrix).max(), active.slope)
    system = SparseKkt()
    system.load(matrix / (size or 1), active.normals(jacobian)[: active.firm])
    return system.factor(np.full(active.free.size, -CLEARLY_CURVED), np.zeros(active.firm))


def is_pulled(active: ActiveSet, slopes: Slopes, v: Array) -> bool:
    """Whether a firm limit's multiplier has turned, so that f falls on leaving it."""
    rows = (active.sides * slopes.multipliers)[: active.firm]
    rows = rows[active.inequalities[active.rows[: active.firm]]]
    bounds = -active.bound_sides * (slopes.g + v @ slopes.jacobian) * active.units
    least = min(rows.min(initial=0), bounds[active.firm_bounds].min(initial=0))
    return bool(least < -PULL * active.slope)


def kernel_in_x(
    chart: Chart, slopes: Slopes, rank: int, basis: Any, units: Array, constant: int
) -> tuple[int, Array, Array, int]:
    """The chart's split, with its flat directions as tangents in x. The constant ones stay last."""
    scales, basis = chart.active.units, columns_of(basis).dense()
    kernel = np.empty((scales.size, basis.shape[1]))
    for j, column in enumerate(basis.T):
        kernel[:, j] = chart.direction(column * units, slopes) / scales
    if kernel.size:
        kernel = np.linalg.qr(kernel[:, ::-1])[0][:, ::-1]
    return max(rank - chart.tangent.excess, 0), kernel, scales, constant
