"""Stencils, gradients from values and the measurement of noise, against closed forms."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.polynomial import Polynomial
from support import SIZES, Spy, assert_close, differences, evaluator, generators

from cqnam_core import bindings

X = np.array([0.3, -1.2, 2.0])


def wavy(x):
    return np.sum(np.exp(x / 2) + np.sin(x)) + x[0] * x[-1]


def wavy_gradient(x):
    g = np.exp(x / 2) / 2 + np.cos(x)
    g[0] += x[-1]
    g[-1] += x[0]
    return g


def stencil_at_zero(phi, h):
    return bindings.stencil(evaluator(1, lambda x: phi(x[0])), np.zeros(1), np.ones(1), h)


@pytest.mark.parametrize("n", [1, 3, 30])
@given(rng=generators, h=st.floats(0.1, 1))
def test_stencil_is_exact_for_quartics(n, rng, h):
    quartic = Polynomial(rng.standard_normal(5))
    x, direction, normal = rng.standard_normal((3, n)) / n**0.25
    objective = evaluator(n, lambda x: quartic(normal @ x))
    expected = [quartic.deriv(k)(normal @ x) * (normal @ direction) ** k for k in (1, 2, 3, 4)]
    derivatives, _ = bindings.stencil(objective, x, direction, h)
    np.testing.assert_allclose(derivatives, expected, rtol=1e-9, atol=1e-8)
    assert objective.meter.nfev == 5


def test_stencil_errors_have_the_orders_four_four_two_and_two():
    coarse, fine = (np.array(stencil_at_zero(np.exp, h)[0]) - 1 for h in (0.1, 0.05))
    np.testing.assert_allclose(np.log2(coarse / fine), [4, 4, 2, 2], atol=0.01)


@given(st.floats(0.01, 2), st.sampled_from([-1, 1]), st.sampled_from([1e-40, 1, 1e40]))
def test_cube_root_step_lands_on_a_quartics_minimum(distance, side, unit):
    _, step = stencil_at_zero(lambda t: unit * (t - side * distance) ** 4, 0.1)
    assert step == pytest.approx(side * distance, rel=1e-9)


@pytest.mark.parametrize(
    "phi",
    [lambda t: -((t - 1) ** 4), lambda t: t, lambda t: 0.0, lambda t: t**4 if t < 1 else np.nan],
    ids=["concave", "linear", "constant", "nan"],
)
def test_cube_root_step_needs_a_positive_fourth_derivative(phi):
    assert stencil_at_zero(phi, 0.5)[1] == 0


@pytest.mark.parametrize("n", SIZES)
@pytest.mark.parametrize(
    ("scheme", "calls", "accuracy"),
    [("2-point", 1, 1e-5), ("adaptive", 1, 1e-5), ("3-point", 2, 1e-8), ("cs", 1, 1e-15)],
)
def test_each_scheme_has_its_accuracy_and_its_cost(rng, n, scheme, calls, accuracy):
    x, fun = rng.uniform(0.5, 2, n), Spy(wavy)
    objective = differences(n, fun, scheme)
    f, g, _ = bindings.evaluate(objective, x)
    assert f == wavy(x)
    assert_close(g, wavy_gradient(x), accuracy)
    assert objective.meter.nfev == fun.calls == 1 + calls * n
    assert objective.meter.njev == 1


def test_forward_differences_keep_the_users_absolute_steps():
    steps = np.array([1e-2, 1e-3, 1e-4])
    g = bindings.evaluate(differences(3, wavy, "2-point", absolute=steps), X)[1]
    assert_close(g, np.array([wavy(X + move) - wavy(X) for move in np.diag(steps)]) / steps, 1e-10)


def test_central_differences_with_relative_steps_are_the_papers_formula():
    steps = 1e-2 * np.maximum(1, np.abs(X))
    g = bindings.evaluate(differences(3, wavy, "3-point", relative=np.full(3, 1e-2)), X)[1]
    assert_close(g, np.array([wavy(X + h) - wavy(X - h) for h in np.diag(steps)]) / (2 * steps))


@pytest.mark.parametrize(("sharpenings", "accuracy"), [(1, 1e-9), (2, 1e-11)])
@given(rng=generators)
def test_sharpening_gains_digits_and_knows_its_error(sharpenings, accuracy, rng):
    x = rng.uniform(0.5, 2, 3)
    _, g, bound = bindings.evaluate(differences(3, wavy, "adaptive"), x, sharpenings)
    assert_close(g, wavy_gradient(x), accuracy)
    assert np.all(np.abs(g - wavy_gradient(x)) <= 10 * bound)
    assert np.all(bound < 100 * accuracy)


@pytest.mark.parametrize("scheme", ["2-point", "3-point", "cs"])
def test_differences_do_not_depend_on_the_units(scheme):
    units = 2.0 ** np.array([-30, 0, 30])
    g = bindings.evaluate(differences(3, wavy, scheme), X)[1]
    scaled = differences(3, lambda x: 2.0**50 * wavy(x / units), scheme)
    assert_close(bindings.evaluate(scaled, X * units)[1] * units / 2.0**50, g)


@pytest.mark.parametrize(
    ("scheme", "sharpenings", "accuracy"),
    [("2-point", 0, 1e-6), ("3-point", 0, 1e-8), ("adaptive", 2, 1e-9)],
)
@pytest.mark.parametrize("side", [-1, 1])
def test_differences_turn_to_the_side_where_f_exists(scheme, sharpenings, accuracy, side):
    objective = differences(3, lambda x: wavy(x) if side * (x[1] - X[1]) >= 0 else np.nan, scheme)
    assert_close(bindings.evaluate(objective, X, sharpenings)[1], wavy_gradient(X), accuracy)


@pytest.mark.parametrize("scheme", ["2-point", "3-point", "adaptive"])
def test_differences_stay_within_bounds(scheme):
    fun, lower, upper = Spy(wavy), X - [0, 1, 1e-7], X + np.array([1, 0, 1e-7])
    objective = differences(3, fun, scheme)
    objective.confine(lower, upper)
    assert_close(bindings.evaluate(objective, X, 2)[1], wavy_gradient(X), 1e-5)
    assert np.all((lower <= fun.points) & (fun.points <= upper))


def test_sharpened_steps_rise_above_the_noise(rng):
    objective = differences(3, lambda x: wavy(x) + 1e-8 * rng.standard_normal(), "adaptive")
    assert_close(bindings.evaluate(objective, X, 2)[1], wavy_gradient(X), 1e-4)


@pytest.mark.parametrize("level", [1e-12, 1e-8, 1e-4])
def test_noise_gauge_measures_added_noise(rng, level):
    levels = level * np.array([1, 10, 100])
    objective = evaluator(
        3,
        lambda x: wavy(x) + level * rng.standard_normal(),
        lambda x: wavy_gradient(x) + levels * rng.standard_normal(3),
    )
    values, gradients = zip(*(bindings.measure_noise(objective, X) for _ in range(30)), strict=True)
    np.testing.assert_allclose(np.median(values), level, rtol=0.5)
    np.testing.assert_allclose(np.median(gradients, axis=0), levels, rtol=0.5)


@pytest.mark.parametrize("kind", [np.float32, np.float64])
def test_noise_gauge_sees_the_rounding_of_a_smooth_function(kind):
    objective = evaluator(3, lambda x: kind(wavy(x)), wavy_gradient)
    noise, _ = bindings.measure_noise(objective, X)
    assert 0.03 < noise / np.spacing(kind(wavy(X))) < 3


def test_a_constant_has_no_noise():
    noise, gradient_noise = bindings.measure_noise(evaluator(3, lambda x: 7.0, np.zeros_like), X)
    assert noise == 0
    assert not gradient_noise.any()
