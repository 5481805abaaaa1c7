"""The sphere problem, the least-change model against dense algebra, and the six variants."""

import itertools
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import START, assert_close, bowl, generators, positive_definite, symmetric

from cqnam import minimize
from cqnam_core import bindings
from cqnam_core.curvature import LeastChangeModel

SOLVERS = ("more-sorensen", "ye", "newton")
VARIANTS = list(itertools.product(("direct", "inverse"), ("identity", "current", "implicit")))
LOW, HIGH = 0.3, 0.5
each_variant = pytest.mark.parametrize(("form", "weight"), VARIANTS)


def on_sphere(rng, count, n, radius):
    points = rng.standard_normal((count, n))
    return radius * points / np.linalg.norm(points, axis=1, keepdims=True)


@given(generators, st.sampled_from([1, 2, 3, 13]), st.sampled_from([1e-6, 1, 1e6]))
def test_the_sphere_solvers_agree_and_beat_brute_force(rng, n, radius):
    a, b = symmetric(rng, rng.uniform(-5, 5, n)), rng.standard_normal(n)
    answers = [bindings.least_on_sphere(a, b, radius, name) for name in SOLVERS]
    for w in answers:
        assert np.linalg.norm(w) == pytest.approx(radius, rel=1e-14)
        assert_close(w, answers[0], 1e-10)
    points = np.vstack([answers[0], on_sphere(rng, 5000, n, radius)])
    values = np.sum(points * (points @ a / 2 + b), axis=1)
    assert values[0] <= values.min() + 1e-13 * np.abs(values).max()


@pytest.mark.parametrize("name", SOLVERS)
@given(generators, st.sampled_from([0, 1e-30, 1e-12, 1e-6]), st.sampled_from([0, 0.5, 1, 2]))
def test_the_hard_case_meets_the_conditions_of_a_global_minimum(name, rng, leak, length):
    """The part of the answer off the lowest eigenvectors would have this length at μ = 0."""
    eigenvalues = np.array([-1.0, -1, 0.5, 2, 3])
    a = np.diag(eigenvalues).T
    b = np.r_[leak, 0, (eigenvalues[2:] + 1) * on_sphere(rng, 1, 3, length)[0]]
    w = bindings.least_on_sphere(a, b, 1, name)
    shift = -w @ (a @ w + b)
    assert np.linalg.norm(w) == pytest.approx(1)
    assert np.linalg.norm(a @ w + shift * w + b) < 1e-13
    assert shift >= 1 - 1e-13


@pytest.mark.parametrize("name", SOLVERS)
def test_a_sphere_problem_with_no_data_or_bad_data(name):
    zero = np.zeros((2, 2), order="F")
    assert np.linalg.norm(bindings.least_on_sphere(zero, np.zeros(2), 3, name)) == pytest.approx(3)
    with pytest.raises(np.linalg.LinAlgError):
        bindings.least_on_sphere(zero, np.array([1, np.nan]), 1, name)


def new_model(n, rank, form, weight, diagonal=None):
    model = LeastChangeModel(n, rank, form, weight, "more-sorensen", LOW, HIGH)
    bindings.reset_model(model, diagonal)
    return model


def teach(model, s, y):
    return bindings.update_model(model, np.zeros(len(s)), np.zeros(len(s)), s, y)


def pairs(rng, n, count):
    """Steps, each with the change of gradient of a Hessian of its own."""
    return [(s, positive_definite(rng, n) @ s) for s in rng.standard_normal((count, n))]


def dense(model):
    return -np.array([bindings.model_direction(model, unit) for unit in np.eye(model.n)])


@each_variant
@given(generators, st.sampled_from([1, 3, 25]), st.sampled_from([2, 5, 14]), st.booleans())
def test_the_secant_equation_holds_after_every_update(form, weight, rng, n, rank, scaled):
    model = new_model(n, rank, form, weight, rng.uniform(0.1, 10, n) if scaled else None)
    for s, y in pairs(rng, n, rank + 3):
        assert teach(model, s, y)
        assert_close(-bindings.model_direction(model, y), s, 1e-7)
    assert np.linalg.eigvalsh(dense(model))[0] > 0


@each_variant
def test_a_step_with_negative_curvature_is_skipped(form, weight, rng):
    model = new_model(5, 2, form, weight)
    for s, y in pairs(rng, 5, 3):
        teach(model, s, y)
    before = dense(model)
    assert not teach(model, s, -y)
    np.testing.assert_array_equal(dense(model), before)


def changed(factor, metric, p, u, v):
    """Formula (10)."""
    mp, delta2 = metric @ p, p @ u
    column = (p @ factor @ v) * mp / (delta2 * (p @ mp)) + (u - factor @ v) / delta2
    return factor + np.outer(column, v) - np.outer(mp, p @ factor) / (p @ mp)


@each_variant
def test_the_update_is_the_papers_and_no_other_changes_less(form, weight, rng):
    n, rank = 7, 4
    model = new_model(n, rank, form, weight)
    for s, y in pairs(rng, n, 10):
        teach(model, s, y)
    factor, old_tau = model.low_rank_factor(), model.tau
    ((s, y),) = pairs(rng, n, 1)
    teach(model, s, y)
    p, q = (s, y) if form == "direct" else (y, s)
    assert model.tau == pytest.approx(np.clip(old_tau, *np.multiply([LOW, HIGH], p @ q / (p @ p))))
    new, u = model.low_rank_factor(), q - model.tau * p

    if weight == "implicit":
        w = p @ factor
        alpha = np.sqrt(u @ p / (w @ w))
        assert_close(new, factor + alpha / (u @ p) * np.outer(u - alpha * factor @ w, w))
        return
    metric = np.eye(n) if weight == "identity" else old_tau * np.eye(n) + factor @ factor.T
    assert_close(new, changed(factor, metric, p, u, p @ new))
    rivals = [changed(factor, metric, p, u, v) for v in on_sphere(rng, 500, rank, np.sqrt(p @ u))]
    changes = np.array([new, *rivals]) - factor
    assert np.sum(changes * np.linalg.solve(metric, changes), axis=(1, 2)).argmin() == 0


def test_the_inverse_form_starts_as_bfgs(rng):
    model, steps = new_model(9, 8, "inverse", "current"), pairs(rng, 9, 3)
    s, y = steps[0]
    expected = s @ y / (y @ y) * np.eye(9)
    for s, y in steps:
        teach(model, s, y)
        left = np.eye(9) - np.outer(s, y) / (s @ y)
        expected = left @ expected @ left.T + np.outer(s, s) / (s @ y)
        assert_close(dense(model), expected)


def test_the_direct_form_starts_as_sr1(rng):
    """With τ below the spectrum, and inside its interval, neither projection nor change acts."""
    hessian = symmetric(rng, rng.uniform(1, 1.2, 9))
    model = LeastChangeModel(9, 8, "direct", "identity", "ye", 0.1, 0.9)
    bindings.reset_model(model)
    steps = np.linalg.eigh(hessian)[1].T[:4:-1] + 0.01 * rng.standard_normal((4, 9))
    for s in steps:
        teach(model, s.copy(), hessian @ s)
    assert_close(dense(model) @ hessian @ steps.T, steps.T, 1e-10)


@each_variant
@pytest.mark.parametrize("sphere", SOLVERS)
def test_every_variant_solves_a_quadratic(form, weight, sphere):
    curvatures = np.geomspace(1, 30, 40)
    result = minimize(
        lambda x: curvatures @ (x - 1) ** 2 / 2,
        np.zeros(40),
        jac=lambda x: curvatures * (x - 1),
        method="least-change",
        options={"form": form, "weight": weight, "sphere": sphere, "rank": 6},
    )
    assert result.success, result.message
    assert_close(result.x, np.ones(40), 1e-7)


@pytest.mark.parametrize("form", ["direct", "inverse"])
@pytest.mark.parametrize("maxiter", [1, 8])
def test_hess_inv_is_the_model(form, maxiter):
    options = {"form": form, "rank": 4, "maxiter": maxiter, "history": True}
    result = minimize(bowl, START, method="least-change", jac="cs", options=options)
    operator = pickle.loads(pickle.dumps(result)).hess_inv
    assert_close(operator.todense(), operator.T @ np.eye(3))
    if maxiter > 1:
        before, after = result.history[-2:]
        assert_close(operator @ (after.jac - before.jac), after.x - before.x, 1e-9)


@pytest.mark.parametrize(
    "options", [{"form": "dual"}, {"rank": 1}, {"tau_high": 1}, {"tau_low": 0.9}, {"sphere": "lu"}]
)
def test_bad_options_are_named(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        minimize(bowl, START, method="least-change", options=options)


def test_a_variable_that_shrinks_by_decades_does_not_pass_for_zero():
    """On Meyer's problem the path takes x₁ down by many decades, far from any minimum."""
    t, units = np.arange(50, 130, 5), np.array([0.01, 1000, 100])
    data = 0.0056 * np.exp(6181 / (t + 345))

    def fun(x):
        a, b, c = x * units
        growth = np.exp(b / (t + c))
        slopes = np.array([growth, a * growth / (t + c), -a * b * growth / (t + c) ** 2])
        residual = a * growth - data
        return residual @ residual, 2 * units * (slopes @ residual)

    with np.errstate(all="ignore"):
        result = minimize(
            fun, [200, 400, 250], jac=True, method="least-change", options={"maxiter": 30_000}
        )
    assert result.success
    assert result.fun < 1e-9
