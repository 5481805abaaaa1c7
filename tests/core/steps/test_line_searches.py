"""Each line search returns a step that meets its conditions."""

import numpy as np
import pytest
from hypothesis import given
from support import assert_close, evaluator, generators, positive_definite

from cqnam_core import bindings

SEARCHES = ["wolfe", "strong-wolfe", "armijo", "parabolic"]

# Functions of the step length, with their derivatives. The first two are from Moré and Thuente,
# "Line search algorithms with guaranteed sufficient decrease" (1994).
LINES = {
    "rational": (lambda t: -t / (t * t + 2), lambda t: (t * t - 2) / (t * t + 2) ** 2),
    "quintic": (
        lambda t: (t + 0.004) ** 5 - 2 * (t + 0.004) ** 4,
        lambda t: 5 * (t + 0.004) ** 4 - 8 * (t + 0.004) ** 3,
    ),
    "quartic": (lambda t: (t - 3) ** 4, lambda t: 4 * (t - 3) ** 3),
    "hyperbola": (lambda t: np.hypot(t - 1, 0.01), lambda t: (t - 1) / np.hypot(t - 1, 0.01)),
}
FIRST_TRIALS = [1e-3, 0.1, 10, 1e3]


def search(phi, slope, kind, length=1, **constants):
    """The accepted step from t = 0, and the meter."""
    objective = evaluator(1, lambda x: phi(x[0]), lambda x: [slope(x[0])])
    step = bindings.line_search(objective, np.zeros(1), np.ones(1), kind, length, **constants)
    return step, objective.meter


@pytest.mark.parametrize("kind", ["wolfe", "strong-wolfe"])
@pytest.mark.parametrize("line", LINES)
@pytest.mark.parametrize("first", FIRST_TRIALS)
def test_strong_wolfe_conditions(kind, line, first):
    phi, slope = LINES[line]
    for c2 in (0.9, 0.1):
        t, meter = search(phi, slope, kind, first, c1=1e-3, c2=c2)
        assert phi(t) <= phi(0) + 1e-3 * t * slope(0)
        assert abs(slope(t)) <= c2 * abs(slope(0))
        assert meter.nfev <= 30


@pytest.mark.parametrize("line", LINES)
@pytest.mark.parametrize("first", FIRST_TRIALS)
def test_armijo_condition(line, first):
    phi, slope = LINES[line]
    t, meter = search(phi, slope, "armijo", first, c1=0.1)
    assert 0 < t <= first
    assert phi(t) <= phi(0) + 0.1 * t * slope(0)
    assert meter.njev == 2


@pytest.mark.parametrize("line", LINES)
@pytest.mark.parametrize("first", FIRST_TRIALS)
def test_parabolic_search_lowers_f_on_values_alone(line, first):
    phi, slope = LINES[line]
    t, meter = search(phi, slope, "parabolic", first)
    assert phi(t) < phi(0)
    assert meter.njev == 2  # at the start, and at the accepted point


@pytest.mark.parametrize("first", FIRST_TRIALS)
def test_parabolic_search_is_nearly_exact_on_a_quartic(first):
    phi, slope = LINES["quartic"]
    assert phi(search(phi, slope, "parabolic", first)[0]) <= 1e-3 * phi(0)


@pytest.mark.parametrize("n", [2, 30])
@given(rng=generators)
def test_searches_on_a_quadratic_find_its_closed_form(n, rng):
    hessian, x = positive_definite(rng, n), rng.standard_normal(n)
    objective = evaluator(n, lambda x: x @ hessian @ x / 2, lambda x: hessian @ x)
    g = hessian @ x
    exact, first = g @ g / (g @ hessian @ g), 10 ** rng.uniform(-2, 2)
    assert_close(bindings.line_search(objective, x, -g, "parabolic", first), exact, 1e-8)
    assert_close(bindings.line_search(objective, x, -g, "wolfe", first, c2=1e-3), exact, 1e-3)


@pytest.mark.parametrize("kind", ["wolfe", "strong-wolfe", "armijo", None])
def test_a_good_first_trial_costs_one_call(kind):
    t, meter = search(lambda t: (t - 1.1) ** 2, lambda t: 2 * (t - 1.1), kind)
    assert (t, meter.nfev, meter.njev) == (1, 2, 2)


def test_wolfe_search_takes_no_gradient_where_the_value_rules_a_trial_out():
    t, meter = search(lambda t: (t - 1) ** 2, lambda t: 2 * (t - 1), "wolfe", 5)
    assert t == pytest.approx(1)
    assert (meter.nfev, meter.njev) == (3, 2)


def test_approximate_wolfe_goes_by_slopes_once_values_are_rounding():
    def phi(t):  # the start happens to be rounded down
        return 1 + np.spacing(1.0) * (t != 0)

    def slope(t):
        return 1e-20 * (t - 0.3)

    assert search(phi, slope, "strong-wolfe")[0] is None
    assert search(phi, slope, "wolfe")[0] == pytest.approx(0.3)


def test_a_full_step_may_go_uphill():
    assert search(lambda t: (t - 1) ** 2, lambda t: 2 * (t - 1), None, 5)[0] == 5


@pytest.mark.parametrize("kind", [*SEARCHES, None])
@pytest.mark.parametrize("beyond", [np.nan, np.inf, -np.inf])
def test_searches_step_back_from_where_f_is_not_finite(kind, beyond):
    t, _ = search(lambda t: (t - 1) ** 2 if t < 0.01 else beyond, lambda t: 2 * (t - 1), kind, 100)
    assert 1e-3 < t < 0.01


@pytest.mark.parametrize("kind", ["wolfe", "strong-wolfe", "armijo", None])
def test_searches_step_back_from_where_the_gradient_is_not_finite(kind):
    t, _ = search(lambda t: (t - 1) ** 2, lambda t: 2 * (t - 1) if t < 0.5 else np.nan, kind)
    assert 0 < t < 0.5


@pytest.mark.parametrize("kind", SEARCHES)
def test_searches_give_up_where_f_only_rises(kind):
    t, meter = search(lambda t: t, lambda t: -1, kind)
    assert t is None
    assert meter.nfev <= 101


@pytest.mark.parametrize("kind", ["wolfe", "strong-wolfe", "parabolic"])
def test_searches_end_on_a_line_that_falls_for_ever(kind):
    t, _ = search(lambda t: -t, lambda t: -1, kind)
    assert 1e20 < t < np.inf
