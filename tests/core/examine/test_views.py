"""Each question to a view by itself, at points where the answer is known in closed form."""

import numpy as np
import pytest
from support import evaluator

from cqnam_core import bindings
from cqnam_core.control import Answer, Definiteness, Goal
from cqnam_core.examine import BoxView
from cqnam_core.methods import Cqnam

UNKNOWN, NO, YES = Answer


def ask(question, fun, jac, x, scales=1.0, bounds=None):
    x = np.array(x, float)
    objective = evaluator(x.size, fun, jac)
    if bounds is not None:
        objective.confine(*np.array(bounds, float))
    view = BoxView(Cqnam(objective, Goal(examines=True)))
    return bindings.ask(view, x, np.full(x.size, scales), question)


def bowl(x):
    return 3 + (x[0] - 1) ** 2 + 10 * (x[1] + 2) ** 2


def bowl_gradient(x):
    return np.array([2 * (x[0] - 1), 20 * (x[1] + 2)])


@pytest.mark.parametrize(("offset", "answer"), [(0, YES), (1e-10, YES), (1e-5, NO), (1, NO)])
def test_the_slope(offset, answer):
    evidence, _ = ask("slope", bowl, bowl_gradient, [1, -2 + offset])
    assert evidence["stationary"] == answer
    if answer == NO:
        assert evidence["variable"] == 1
        assert evidence["measured"] == pytest.approx(20 * offset)


def test_a_slope_that_a_bound_holds_back_is_none():
    evidence, _ = ask("slope", bowl, bowl_gradient, [0, -2], bounds=[[-9, -9], [0, 9]])
    assert evidence["stationary"] == YES


@pytest.mark.parametrize(("factor", "answer"), [(1, YES), (1.001, YES), (1.1, NO), (-1, NO)])
def test_the_derivatives(factor, answer):
    evidence, _ = ask("derivatives", bowl, lambda x: factor * bowl_gradient(x), [3, 1])
    assert evidence["derivatives_agree"] == answer
    if answer == NO:
        assert evidence["expected"] / evidence["measured"] == pytest.approx(factor)


@pytest.mark.parametrize(("power", "answer"), [(1, NO), (2, YES), (4, YES)])
def test_a_kink(power, answer):
    def jac(x):
        return power * np.sign(x) * np.abs(x) ** (power - 1)

    evidence, _ = ask("kink", lambda x: abs(x[0]) ** power, jac, [1e-12])
    assert evidence["smooth"] == answer


@pytest.mark.parametrize(("size", "answer"), [(1, YES), (1e-20, NO)])
def test_scales_that_are_far_too_long(size, answer):
    def fun(x):
        return 1 + (x[0] / size - 1) ** 2

    evidence, _ = ask("scaling", fun, lambda x: 2 * (x / size - 1) / size, [size])
    assert evidence["scales_hold"] == answer


@pytest.mark.parametrize(
    ("power", "curvature"), [(2, Definiteness.DEFINITE), (4, Definiteness.SEMIDEFINITE)]
)
def test_the_curvature_at_a_minimum(power, curvature):
    evidence, x = ask(
        "curvature",
        lambda x: (x[0] - 1) ** 2 + (x[1] - 1) ** power,
        lambda x: np.array([2 * (x[0] - 1), power * (x[1] - 1) ** (power - 1)]),
        [1 + 1e-7, 1 - 1e-6],
    )
    assert (evidence["curvature"], evidence["stationary"]) == (curvature, YES)
    assert not evidence["lower"]
    np.testing.assert_allclose(x, 1, atol=1e-12)


@pytest.mark.parametrize("power", [2, 3, 4])
def test_the_way_off_a_saddle(power):
    def fun(x):
        return x[0] ** 2 - x[1] ** power

    evidence, x = ask(
        "curvature", fun, lambda x: np.array([2 * x[0], -power * x[1] ** (power - 1)]), [0, 0]
    )
    assert evidence["lower"]
    assert evidence["saddle"]
    assert evidence["stationary"] == UNKNOWN
    assert fun(x) < 0


def test_a_direction_along_which_nothing_changes():
    evidence, _ = ask("curvature", lambda x: x.sum() ** 2, lambda x: [2 * x.sum()] * 2, [1, -1])
    assert (evidence["curvature"], evidence["open"]) == (Definiteness.SEMIDEFINITE, True)
