"""The numbers behind the pictures, against cases small enough to work by hand."""

import dataclasses
import json

import numpy as np
import pytest
from hypothesis import given
from support import generators

from cqnam import problems
from cqnam.problems import Problem
from cqnam.workbench._reports.comparison import comparisons, profile
from cqnam.workbench._reports.effects import effects
from cqnam.workbench._reports.pivots import pivot_row
from cqnam.workbench._run import Run
from cqnam.workbench._single_solve.landscape import Landscape, zero_segments
from cqnam.workbench._single_solve.spectrum import NoSpectrum, eigenvalues


def runs_of(costs, **common):
    """Runs from each variant's calls to solve some problems, with None where it did not."""
    plan = {
        "n": 3,
        "kind": "unconstrained",
        "labels": [],
        "start": 0,
        "minimum": 0,
        "time_limit": 1,
    }
    return [
        Run(
            id="",
            problem=f"p{i}",
            variant=variant,
            method="m",
            options="{}",
            status="finished",
            **plan | common,
        )
        .with_fields({"solved": calls is not None, "claimed": True})
        .with_fields({"calls_to_solve": calls, "seconds_to_solve": calls and 1 / calls})
        for variant, row in costs.items()
        for i, calls in enumerate(row)
    ]


COSTS = {"a": [10, 40, None, None], "b": [20, 10, 8, None], "c": [80, 10, None, None]}


def test_profiles():
    (comparison,) = comparisons(runs_of(COSTS), list(COSTS))
    ratios = comparison.ratios("calls_to_solve")
    assert np.array(profile(ratios[:, 0])).tolist() == [[1, 4], [0.25, 0.5]]
    assert np.array(profile(ratios[:, 1])).tolist() == [[1, 2], [0.5, 0.75]]
    assert np.array(profile(comparison.budgets()[:, 1])).tolist() == [
        [2, 2.5, 5],
        [0.25, 0.5, 0.75],
    ]


def test_the_ranking_goes_by_cases_solved_and_then_by_calls():
    (comparison,) = comparisons(runs_of(COSTS), ["c", "a", "b"])
    assert [standing.cells() for standing in comparison.ranking] == [
        ["b", 3, "1.26", "2.52", 1, 0],
        ["a", 2, "2.00", "2.83", 2, 0],
        ["c", 2, "2.83", "2.00", 2, 0],
    ]


def test_methods_are_compared_on_what_all_have_run_and_can_take():
    fenced = runs_of({"a": [5]}, kind="bounded")
    fenced += [
        run.with_fields({"status": "unsupported"}) for run in runs_of({"b": [None]}, kind="bounded")
    ]
    free, bounded = comparisons([*runs_of({"a": [1, 2, 3], "b": [1, 2]}), *fenced], ["a", "b"])
    assert (len(free.rows), free.variants, bounded.variants) == (2, ["a", "b"], ["a"])


def test_a_pivot_has_medians_and_prefers_more_starts_solved():
    runs = runs_of({"a": [1, 2, None], "b": [30, 90, 40], "c": [50, 50, 50]})
    *_, a, b, c = pivot_row("p", [runs[i::3] for i in range(3)], "calls_to_solve", 1)
    assert a == '<td class="worst missed">1.5<small> (2/3)</small></td>'
    assert (b, c) == ('<td class="best">40</td>', "<td>50</td>")


def test_an_effect_compares_variants_that_differ_in_one_option():
    costs = {
        "{}": [10, 10],
        '{"k": 1}': [20, None],
        '{"j": 2, "k": 1}': [5, 5],
        '{"i": 3, "j": 7}': [1, 1],
    }
    runs = [
        run.with_fields({"options": json.dumps(json.loads(run.variant))}) for run in runs_of(costs)
    ]
    of_j, of_k = effects(runs, list(costs))
    assert of_j[1:6] == ("j", "k=1", ["default", "2"], 2, [1, 2])
    assert of_k[1:6] == ("k", "", ["default", "1"], 2, [2, 1])
    assert (of_j.ratios.tolist(), of_k.ratios.tolist()) == ([[1, 0.25]], [[1, 2]])


@pytest.mark.parametrize("missing", [(), ("hess",), ("hess", "jac")])
def test_the_spectrum_from_any_derivatives(missing):
    problem = problems.get("wood")
    values, fixed = eigenvalues(dataclasses.replace(problem, **dict.fromkeys(missing)), problem.x0)
    assert values == pytest.approx(np.linalg.eigvalsh(problem.hess(problem.x0))[::-1], rel=1e-5)
    assert fixed == 0


@given(generators)
def test_the_spectrum_on_a_sphere_is_that_of_the_lagrangian(rng):
    """At the least eigenvector, xᵀAx has the curvatures 2 (λ − λ₁) along the unit sphere."""
    levels, basis = np.arange(4.0) + rng.random(4) / 2, np.linalg.qr(rng.normal(size=(4, 4)))[0]
    matrix = basis * levels @ basis.T
    constraints = [
        {"type": "eq", "fun": lambda x: [x @ x - 1, 2 * (x @ x - 1)]},
        {"type": "ineq", "fun": lambda x: 9 - x[0]},
    ]
    problem = Problem(name="", fun=lambda x: x @ matrix @ x, x0=np.ones(4), constraints=constraints)
    values, fixed = eigenvalues(problem, basis[:, 0])
    assert (values, fixed) == (pytest.approx(2 * (levels[:0:-1] - levels[0]), rel=1e-5), 1)


def test_pictures_call_no_function_beyond_its_bounds():
    def fun(x):
        assert (x >= 0).all()
        return x[0] + 3 * x[1] ** 2

    problem = Problem(name="", fun=fun, x0=[1, 1], bounds=[(0, None)], window=[(-1, 2)] * 2)
    values, fixed = eigenvalues(problem, np.array([0, 1e-5]))
    assert (values, fixed) == (pytest.approx([6]), 1)
    assert np.nanmin(Landscape(problem, np.array([[1.0, 1.0]])).values) == 0
    with pytest.raises(NoSpectrum, match="no direction free"):
        eigenvalues(problem, np.zeros(2))


def test_a_constraints_curve_is_where_it_is_zero():
    x, y = np.meshgrid(*[np.linspace(-2, 2, 60)] * 2)
    start, end, gap = zero_segments(1 - x * x - y * y, x, y).reshape(-1, 3, 2).swapaxes(0, 1)
    assert np.hypot(*start.T) == pytest.approx(1, abs=2e-3)
    assert np.hypot(*(end - start).T).sum() == pytest.approx(2 * np.pi, rel=2e-3)
    assert np.isnan(gap).all()
