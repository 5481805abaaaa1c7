"""Seeded families with known answers, each in dresses that change nothing about the problem."""

from typing import Any, NamedTuple

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import LinearConstraint, OptimizeWarning
from scipy.special import expit

from cqnam import curve_fit, diagnose, least_squares, minimize
from cqnam_core.steps import GradientHull

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")


class Family(NamedTuple):
    """A function of w, which the solver sees turned, shifted and weighted."""

    fun: Any
    jac: Any
    start: Any
    verdict: str
    answer: Any  # the minimiser, or the direction in which w runs off
    within: float = 1e-4


def valley(w):
    return 20 * (w[1] - w[0] ** 2) ** 2 + (1 - w[0]) ** 2


def valley_slope(w):
    return np.array([-80 * w[0] * (w[1] - w[0] ** 2) - 2 * (1 - w[0]), 40 * (w[1] - w[0] ** 2)])


def walled(value):
    return lambda w: valley(w) if w[1] > 0.1 else value


def plus_a_square(fun, slope):
    return lambda w: fun(w[0]) + w[1] ** 2, lambda w: np.array([slope(w[0]), 2 * w[1]])


FAMILIES = {
    "lasso": Family(
        lambda w: np.sum((w - [2, 0.3, -0.2]) ** 2) / 2 + np.abs(w).sum(),
        lambda w: w - [2, 0.3, -0.2] + np.sign(w),
        [3, -2, 1],
        "nonsmooth-minimum",
        [1, 0, 0],
        1e-3,
    ),
    "greatest entry": Family(
        lambda w: np.abs(w).max(),
        lambda w: np.sign(w) * (np.arange(3) == np.abs(w).argmax()),
        [1, -2, 3],
        "nonsmooth-minimum",
        [0, 0, 0],
    ),
    "bent crease": Family(
        lambda w: 4 * abs(w[1] - w[0] ** 2) + (1 - w[0]) ** 2,
        lambda w: 4 * np.sign(w[1] - w[0] ** 2) * np.array([-2 * w[0], 1]) - [2 * (1 - w[0]), 0],
        [-0.5, 1],
        "nonsmooth-minimum",
        [1, 1],
        3e-3,
    ),
    "past a NaN wall": Family(walled(np.nan), valley_slope, [-1.2, 1], "minimum", [1, 1]),
    "past a high wall": Family(walled(1e12), None, [-1.2, 1], "minimum", [1, 1]),
    "on a wall": Family(
        lambda w: w[0] + w[1] ** 2 if w[0] >= 0 else np.inf,
        lambda w: np.array([1, 2 * w[1]]),
        [2, 1],
        "nonsmooth-minimum",
        [0, 0],
        1e-3,
    ),
    "plane": Family(*plus_a_square(lambda t: -t, lambda t: -1), [0, 1], "unbounded", [1, 0]),
    "logarithm": Family(
        *plus_a_square(lambda t: -np.arcsinh(t), lambda t: -1 / np.hypot(1, t)),
        [1, 1],
        "unbounded",
        [1, 0],
    ),
    "softplus": Family(
        *plus_a_square(lambda t: np.logaddexp(0, t), expit), [1, 1], "at-infinity", [-1, 0]
    ),
    "tail above a floor": Family(
        *plus_a_square(lambda t: 3 + np.exp(-t), lambda t: -np.exp(-t)),
        [0, 1],
        "at-infinity",
        [1, 0],
    ),
    "saturated": Family(
        *plus_a_square(lambda t: np.tanh(t) ** 2, lambda t: 2 * np.tanh(t) / np.cosh(t) ** 2),
        [25, 1],
        "minimum",
        [0, 0],
    ),
}
DRESSES = {
    "gradient": lambda n: {},
    "values": lambda n: {"jac": None},
    "bound": lambda n: {"bounds": [(None, None)] * n + [(-9, 9)]},
    "constraint": lambda n: {"constraints": {"type": "ineq", "fun": lambda x: 81 - x[n] ** 2}},
    "sparse": lambda n: {
        "constraints": LinearConstraint(sparse.csr_array(np.eye(n + 1)[n:]), -9, 9)
    },
}


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("dress", DRESSES.values(), ids=DRESSES)
@pytest.mark.parametrize("family", FAMILIES.values(), ids=FAMILIES)
def test_every_dress_has_the_true_verdict(family, dress, seed):
    rng, n = np.random.default_rng(seed), len(family.start)
    turn, centre = np.linalg.qr(rng.normal(size=(n, n)))[0], rng.normal(size=n)
    weight = 10 ** rng.uniform(-2, 2)

    def fun(x):
        return weight * (family.fun(turn @ (x[:n] - centre)) + (x[n] - 1) ** 2)

    def jac(x):
        return weight * np.r_[family.jac(turn @ (x[:n] - centre)) @ turn, 2 * (x[n] - 1)]

    start = np.r_[centre + family.start @ turn, 2]
    result = minimize(fun, start, **{"jac": family.jac and jac} | dress(n))
    assert result.verdict == family.verdict, result.message
    if result.success:
        np.testing.assert_allclose(
            turn @ (result.x[:n] - centre), family.answer, atol=family.within
        )
    else:
        assert turn @ result.direction[:n] @ family.answer > 0.9
        assert result.reason == "diverged"


@pytest.mark.parametrize("start", [1e60, -1e30, 1e-50])
@pytest.mark.parametrize("jac", [None, lambda x: 2 * (x - 1)])
def test_a_start_in_the_wrong_decade(start, jac):
    result = minimize(lambda x: (x[0] - 1) ** 2, [start], jac=jac)
    assert (result.verdict, result.x) == ("minimum", pytest.approx(1))


def test_a_far_well_and_a_staircase():
    np.testing.assert_allclose(minimize(lambda x: 1 - np.exp(-x @ x), [5, 5]).x, 0, atol=1e-6)
    assert minimize(lambda x: np.sum((np.round(x) - 3) ** 2), [10.2, -5.2]).fun == 0


def test_a_floor_with_a_finite_edge_is_a_minimum():
    result = minimize(lambda x: max(1 - x[0], 0) ** 2 + x[1] ** 2, [3.0, 1.0])
    assert (result.success, result.fun) == (True, pytest.approx(0, abs=1e-18))


@pytest.mark.parametrize("n", [2, 3, 5])
def test_the_top_of_a_simplex_is_left(n):
    rows = LinearConstraint(np.ones(n), 1, 1)
    result = minimize(lambda x: -x @ x, np.full(n, 1 / n), bounds=[(0, 1)] * n, constraints=rows)
    assert (result.success, result.x.max()) == (True, pytest.approx(1))


def test_a_kink_in_an_active_constraint():
    diamond = {"type": "ineq", "fun": lambda x: 1 - np.abs(x).sum()}
    result = minimize(
        lambda x: np.sum((x - [3, 0.5, -0.2]) ** 2), [0.1, 0.2, 0.3], constraints=diamond
    )
    assert result.success, result.message
    np.testing.assert_allclose(result.x, [1, 0, 0], atol=1e-5)


@pytest.mark.parametrize("options", [{}, {"accuracy": 1e-3}])
def test_loud_noise_calls_for_quadratic_models(options, rng):
    result = minimize(lambda x: (1 + valley(x)) * rng.normal(1, 1e-3), [-1.2, 1], options=options)
    assert (result.success, result.method) == (True, "quadratic-models")
    assert valley(result.x) < 0.02


@pytest.mark.parametrize("seed", range(8))
def test_a_noisy_bowl_keeps_its_rank(seed):
    rng = np.random.default_rng(seed)
    result = minimize(lambda x: (x[0] - 1) ** 2 + 3 * (x[1] - 2) ** 2 + rng.normal(0, 1e-3), [0, 0])
    assert (result.verdict, result.x) == ("minimum", pytest.approx([1, 2], abs=0.02))


@pytest.mark.parametrize("given", [False, True])
@pytest.mark.parametrize("seed", range(6))
def test_a_tail_that_is_rounded_to_zero(seed, given):
    rng = np.random.default_rng(seed)
    margins = rng.normal(size=(30, 3))
    margins *= np.sign(margins @ rng.normal(size=3))[:, None]
    result = minimize(
        lambda w: np.log(1 + np.exp(-margins @ w)).sum(),
        np.zeros(3),
        jac=(lambda w: -expit(-margins @ w) @ margins) if given else None,
    )
    assert result.verdict == "at-infinity"
    assert (margins @ result.direction > 0).all()


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("kind", "floor", "at_infinity"),
    [
        ("ineq", lambda t: np.exp(-t), True),
        ("eq", lambda t: 1 + np.exp(-t), True),
        ("ineq", lambda t: max(4 - t, 0) ** 4, False),
        ("ineq", lambda t: (t - 3) ** 4, False),
    ],
)
def test_a_tail_along_an_active_constraint(kind, floor, at_infinity, seed):
    start = np.random.default_rng(seed).uniform(0.3, 2, 2)
    result = minimize(
        lambda x: x[1], start, constraints={"type": kind, "fun": lambda x: x[1] - floor(x[0])}
    )
    assert (result.verdict == "at-infinity", result.success) == (at_infinity, not at_infinity)


def test_the_method_is_named_and_diagnose_agrees():
    result = minimize(FAMILIES["lasso"].fun, [3, -2, 1])
    assert (result.method, result.status) == ("nonsmooth-bfgs", 0)
    assert "kink" in result.message
    assert diagnose(FAMILIES["lasso"].fun, [1, 0, 0]).verdict == "nonsmooth-minimum"


def test_a_fit_with_no_minimiser_is_returned_with_a_warning():
    t = np.linspace(1, 5, 20)
    y = np.where(t > 3, 1.0, 0.0)
    with pytest.warns(OptimizeWarning, match="for steepness, .* without end"):
        (found,), _ = curve_fit(lambda t, steepness: expit(steepness * (t - 3)), t, y, [1])
    assert found > 50
    assert least_squares(lambda p: expit(p * (t - 3)) - y, [1]).verdict == "at-infinity"
    with pytest.warns(OptimizeWarning, match="for unused, .* does not change"):
        curve_fit(lambda t, unused: t, t, y, [1])


@pytest.mark.parametrize(
    ("gradients", "shortest"),
    [
        ([[1, 1], [1, -3]], [1, 0]),
        ([[2, 0], [-1, 1], [-1, -1]], [0, 0]),
        ([[1, 2], [3, 4]], [1, 2]),
    ],
)
def test_the_shortest_vector_of_a_hull(gradients, shortest):
    found = GradientHull(2).shortest_of(np.array(gradients, float))
    np.testing.assert_allclose(found, shortest, atol=1e-12)
