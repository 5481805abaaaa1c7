"""The options `examine` and `accuracy`, and the field `fun_error`."""

import numpy as np
import pytest
from scipy.optimize import rosen, rosen_der
from support import Spy

from cqnam import curve_fit, diagnose, least_squares, minimize, minimize_batch, prox
from cqnam._running.setup import Setup
from cqnam._squares.options import read_options
from cqnam._squares.run import FitRun, wrap_functions
from cqnam_core.objective import Meter

T = np.linspace(0, 4, 30)
Y = 6 * np.exp(-0.7 * T) + 0.01 * np.sin(37 * T)
DISC = {"type": "ineq", "fun": lambda x: 1 - x @ x}


def noisy(function, size, seed=0):
    rng = np.random.default_rng(seed)

    def wrapped(*arguments):
        value = function(*arguments)
        return value * (1 + size * rng.standard_normal(np.shape(value)))

    return wrapped


def raised_bowl(x):
    return 3 + (x[0] - 1) ** 2 + 2 * (x[1] - 2) ** 2


def decay(t, a, k):
    return a * np.exp(-k * t)


def flags(goal):
    return goal.examines, goal.insists, goal.forgoes_probes


@pytest.mark.parametrize("examine", [None, True, False])
def test_examine_reaches_the_goal(method, examine):
    expected = {None: (method == "cqnam", 0, 0), True: (1, 1, 0), False: (0, 0, 1)}[examine]
    assert flags(Setup(2, method, options={"examine": examine}).goal) == expected


@pytest.mark.parametrize(
    ("examine", "expected"), [(None, (1, 0, 0)), (True, (1, 1, 0)), (False, (0, 0, 1))]
)
def test_examine_reaches_the_goal_of_a_fit(examine, expected):
    start = np.ones(2)
    residuals, _ = wrap_functions(np.sin, None, start, Meter())
    fit = FitRun(residuals, None, None, start, None, read_options(examine=examine))
    assert flags(fit.steps.goal) == expected


@pytest.mark.parametrize("examine", [True, False])
def test_the_fits_take_examine(examine):
    popt, _ = curve_fit(decay, T, Y, examine=examine)
    result = least_squares(lambda p: decay(T, *p) - Y, [1, 1], examine=examine)
    assert result.success
    np.testing.assert_allclose(popt, result.x, 1e-6)


def test_examine_is_refused_where_it_has_no_meaning():
    with pytest.raises(ValueError, match=r"examine.*prox"):
        minimize(rosen, [0, 0], method="amgs", options={"examine": True, "prox": prox.L1(0.1)})
    with pytest.raises(ValueError, match="always examines"):
        diagnose(rosen, [1, 1], options={"examine": False})
    with pytest.raises(TypeError, match="True or False"):
        minimize(rosen, [0, 0], options={"examine": "yes"})


@pytest.mark.parametrize("accuracy", [0, 1, -1e-3, np.nan])
def test_accuracy_is_checked(accuracy):
    with pytest.raises(ValueError, match=r"accuracy.*strictly between 0 and 1"):
        minimize(rosen, [0, 0], options={"accuracy": accuracy})
    with pytest.raises(ValueError, match=r"accuracy.*strictly between 0 and 1"):
        curve_fit(decay, T, Y, accuracy=accuracy)


def test_the_first_differences_suit_the_accuracy():
    fun, residuals = Spy(raised_bowl), Spy(lambda p: decay(T, *p) - Y)
    minimize(fun, [3.0, 3.0], options={"accuracy": 1e-6, "maxiter": 1})
    least_squares(residuals, [3.0, 3.0], accuracy=1e-6, max_nfev=1)
    for spy in (fun, residuals):
        assert 1e-3 < np.abs(spy.points[1] - spy.points[0]).max() < 1e-2


@pytest.mark.parametrize("name", [None, "bfgs", "l-bfgs", "sqp"])
@pytest.mark.parametrize("accuracy", [1e-4, 1e-8])
def test_a_noisy_function_is_solved_to_its_stated_accuracy(name, accuracy):
    fun = noisy(raised_bowl, accuracy)
    result = minimize(fun, [3.0, 3.0], method=name, options={"accuracy": accuracy})
    assert result.success
    assert raised_bowl(result.x) - 3 < 30 * accuracy
    assert result.fun_error == accuracy * result.fun


def test_diagnose_and_batches_take_the_accuracy():
    options = {"accuracy": 1e-8}
    diagnosis = diagnose(noisy(raised_bowl, 1e-8), [1, 2], options=options)
    assert diagnosis.success
    assert diagnosis.better.fun_error == pytest.approx(3e-8)
    batch = minimize_batch(raised_bowl, [[3, 3]], options=options)
    assert batch.nfev[0] == minimize(raised_bowl, [3, 3], options=options).nfev


def test_a_noisy_model_is_fitted_in_fewer_calls():
    def fit(**more):
        return curve_fit(noisy(decay, 1e-6), T, Y, [1, 1], full_output=True, **more)

    popt, pcov, info, *_ = fit(accuracy=1e-6)
    exact, covariance = curve_fit(decay, T, Y)
    np.testing.assert_allclose(popt, exact, 1e-4)
    np.testing.assert_allclose(pcov, covariance, 1e-2)
    assert info["nfev"] < fit()[2]["nfev"]


def test_fun_error_is_the_rounding_of_a_clean_function(method):
    result = minimize(lambda x: 1 + rosen(x), [1.1, 1.2], jac=rosen_der, method=method)
    assert 1e-16 < result.fun_error < 1e-14
    assert result.direction is None


@pytest.mark.parametrize("rows", [(), DISC])
def test_fun_error_is_the_measured_noise(rows):
    result = minimize(noisy(raised_bowl, 1e-7), [3.0, 3.0], constraints=rows)
    assert 0.1 < result.fun_error / (1e-7 * result.fun) < 10


@pytest.mark.parametrize("accuracy", [None, 1e-7])
def test_fun_error_of_a_fit_is_that_of_its_cost(accuracy):
    model = noisy(decay, 1e-7)
    result = least_squares(lambda p: model(T, *p) - Y, [1, 1], accuracy=accuracy)
    costs = [np.sum((model(T, *result.x) - Y) ** 2) / 2 for _ in range(200)]
    assert 0.1 < result.fun_error / np.std(costs) < 10
