"""Each first-order method against a NumPy twin, and against its known rate."""

import numpy as np
import pytest
from support import CENTRE, START, assert_close, bowl, bowl_gradient

from cqnam import minimize
from cqnam.prox import L1

NAMES = ("gradient-descent", "heavy-ball", "nesterov", "radam", "amgs")
KAPPA, ROOT = 100, 10
CURVATURES = np.geomspace(1, KAPPA, 8)


def on_quadratic(name, curvatures=CURVATURES, tol=None, **options):
    return minimize(
        lambda x: curvatures @ x**2 / 2,
        np.ones(len(curvatures)),
        jac=lambda x: curvatures * x,
        method=name,
        tol=tol,
        options={"return_all": True, **options},
    )


def iterates(name, count, **options):
    options |= {"maxiter": count, "return_all": True}
    return minimize(bowl, START, jac=bowl_gradient, method=name, options=options).allvecs[1:]


@pytest.mark.parametrize(
    ("name", "options", "rate"),
    [
        ("gradient-descent", {"step": 2 / (KAPPA + 1)}, (KAPPA - 1) / (KAPPA + 1)),
        ("heavy-ball", {"step": 4 / (ROOT + 1) ** 2, "momentum": (9 / 11) ** 2}, 9 / 11),
        ("nesterov", {"step": 1 / KAPPA, "momentum": 9 / 11}, 1 - 1 / ROOT),
    ],
)
def test_the_known_rate_on_a_quadratic(name, options, rate):
    """The momentum methods have a double root there, so their errors go as k times rateᵏ."""
    errors = np.linalg.norm(on_quadratic(name, maxiter=120, **options).allvecs, axis=1)
    factor = 1 if name == "gradient-descent" else 120 / 80
    assert (errors[120] / errors[80] / factor) ** (1 / 40) == pytest.approx(rate, rel=3e-3)


@pytest.mark.parametrize("name", ["heavy-ball", "nesterov", "amgs"])
def test_restarts_give_a_rate_in_the_root_of_kappa(name):
    counts = [on_quadratic(name, np.geomspace(1, kappa, 20), 1e-6).nit for kappa in (1e2, 1e4)]
    assert counts[1] < 25 * counts[0]


def test_heavy_ball_is_polyaks():
    x, previous = START, START
    for actual in iterates("heavy-ball", 20, step=0.02, momentum=0.7):
        x, previous = x - 0.02 * bowl_gradient(x) + 0.7 * (x - previous), x
        assert_close(actual, x)


def test_nesterov_gives_the_extrapolated_points():
    x, y = START, START
    for k, actual in enumerate(iterates("nesterov", 20, step=0.02, restart=False), start=1):
        x, previous = y - 0.02 * bowl_gradient(y), x
        y = x + (k - 1) / (k + 2) * (x - previous)
        assert_close(actual, y)


def test_radam_with_a_fixed_step_is_the_published_algorithm():
    x, m, v, limit = START, 0, 0, 2 / (1 - 0.999) - 1
    for t, actual in enumerate(iterates("radam", 30, step=0.01, epsilon=1e-300), start=1):
        g = bowl_gradient(x)
        m, v = 0.9 * m + 0.1 * g, 0.999 * v + 0.001 * g**2
        rho, rate = limit - 2 * t * 0.999**t / (1 - 0.999**t), 1
        if rho > 4:
            r = np.sqrt((rho - 4) * (rho - 2) * limit / ((limit - 4) * (limit - 2) * rho))
            rate = r * np.sqrt((1 - 0.999**t) / v)
        x = x - 0.01 * rate * m / (1 - 0.9**t)
        assert_close(actual, x, 1e-10)


def test_amgs_is_nesterovs_scheme():
    term, t = L1(3), 0.02
    x, centre, total = START, START, 0
    for actual in iterates("amgs", 20, step=t, prox=term, restart=False):
        a = np.roots([1, -2 * t, -2 * t * total]).max()
        y = (total * x + a * term.prox(centre, total)) / (total + a)
        x = term.prox(y - t * bowl_gradient(y), t)
        centre, total = centre - a * bowl_gradient(x), total + a
        assert_close(actual, x)


def test_amgs_keeps_its_bound_while_it_backtracks():
    """f − f* ≤ 2 L ‖x* − x₀‖² / k², where the factor 2 is that of the backtracking."""
    curvatures = np.geomspace(1e-6, 1, 30)
    points = np.array(on_quadratic("amgs", curvatures, maxiter=300, restart=False).allvecs[1:])
    assert np.all(points**2 @ curvatures / 2 <= 2 * 30 / np.arange(1, 301) ** 2)


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize(("f_unit", "x_unit"), [(1e-20, 1), (1e20, 1e-8), (1, 1e8)])
def test_units_do_not_matter(name, f_unit, x_unit):
    result = minimize(
        lambda x: f_unit * bowl(x / x_unit),
        START * x_unit,
        jac=lambda x: f_unit / x_unit * bowl_gradient(x / x_unit),
        method=name,
    )
    assert result.success, result.message
    assert_close(result.x / x_unit, CENTRE, 1e-7)


@pytest.mark.parametrize("name", NAMES)
def test_failures_are_named(name):
    wrong = minimize(bowl, START, jac=lambda x: bowl_gradient(x) + 1, method=name)
    assert wrong.reason == "bad-gradient"
    assert minimize(np.sum, START, jac=np.ones_like, method=name).verdict == "unbounded"


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("step", [1e-30, 1e-14, 10])
def test_a_bad_fixed_step_is_no_success(name, step):
    with np.errstate(over="ignore"):
        assert not on_quadratic(name, step=step, maxiter=200).success


@pytest.mark.parametrize(
    ("name", "options"),
    [("nesterov", {"momentum": 1}), ("radam", {"beta2": -1}), ("amgs", {"step": 0})],
)
def test_bad_options_are_named(name, options):
    with pytest.raises(ValueError, match=next(iter(options))):
        minimize(bowl, START, method=name, options=options)
