"""Fitting with no starting values."""

import math
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from functools import wraps

import numpy as np
import pandas as pd
import pytest
import scipy.optimize
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy import cos, exp, sin
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import OptimizeWarning

from cqnam import curve_fit
from cqnam._fitting.data import read_data
from cqnam._fitting.guessing.linearity import find_linear
from cqnam._fitting.guessing.starts import solve_from_guess
from cqnam._fitting.guessing.suspicion import Critic
from cqnam._fitting.guessing.trial_model import MOST_POINTS
from cqnam._fitting.regression import Regression
from cqnam._squares.options import FitOptions

X = np.linspace(400, 700, 90)
PEAK = [40, 610, 12, 5]


def bell(x, c, w):
    return exp(-0.5 * ((x - c) / w) ** 2)


def peak(x, a, c, w, b):
    return a * bell(x, c, w) + b


def wave(x, a, w, p, c):
    return a * sin(w * x + p) + c


def decay(x, a, k, c):
    return a * exp(-k * x) + c


def noisy(y, share=0.01, seed=0):
    return y + share * np.ptp(y) * np.random.default_rng(seed).standard_normal(y.shape)


def recorded(model):
    """The model, which keeps the parameters of each call."""

    @wraps(model)
    def wrapper(x, *p):
        wrapper.calls.append(p)
        return model(x, *p)

    wrapper.calls = []
    return wrapper


Y = noisy(peak(X, *PEAK))
BEST = scipy.optimize.curve_fit(peak, X, Y, PEAK, ftol=1e-14)[0]
GRID = np.indices((12, 12)).reshape(2, -1) * 25.0
CASES = {
    "peak": (peak, X, PEAK),
    "tiny units": (peak, X * 1e-9, [4e-12, 6.1e-7, 1.2e-8, 1e-12]),
    "negative x": (peak, -X, [-40, -450, 8, 100]),
    "unsorted x": (wave, np.random.default_rng(0).uniform(0, 300, 70), [2, 0.31, 1, 9]),
    "few points": (decay, np.linspace(0, 900, 7), [5e4, 4e-3, 1e3]),
    "two peaks": (
        lambda x, a, c, w, b, d, v: a * bell(x, c, w) + b * bell(x, d, v),
        X,
        [3, 470, 10, 1, 620, 20],
    ),
    "two tones": (
        lambda x, a, f, b, g: a * sin(2 * np.pi * f * x) + b * cos(2 * np.pi * g * x),
        X - 400,
        [3, 0.021, 1, 0.083],
    ),
    "years": (
        lambda x, a, k, c: a / (1 + exp(-k * (x - c))),
        np.arange(1950.0, 2020),
        [8e6, 0.2, 1990],
    ),
    "a pole beyond the data": (lambda x, a, c: a * np.sqrt(c - x), -X + 1000, [3, 630]),
    "a step on a steep line": (
        lambda x, a, b, c, d: a - b * x - np.arctan(c / (x - d)) / np.pi,
        np.linspace(-4900, -460, 25),
        [0.2, -6e-6, 1200, -180],
    ),
    "a jump": (lambda x, a, b, c: np.where(x < c, a, b), X, [2, 5, 512]),
    "no linear parameter": (lambda x, a, c, w: exp(a) * bell(x, c, w), X, [7, 500, 30]),
    "a spot": (
        lambda z, a, x, y, w: a * bell(z[0], x, w) * bell(z[1], y, w),
        GRID,
        [900, 200, 90, 30],
    ),
}


def squares(model, x, y, p):
    with np.errstate(all="ignore"):
        return np.sum(np.abs(model(x, *p) - y) ** 2)


@pytest.mark.filterwarnings("ignore::scipy.optimize.OptimizeWarning")
@pytest.mark.parametrize("share", [0, 0.01])
@pytest.mark.parametrize("name", CASES)
def test_the_fit_is_as_good_as_scipys_from_the_truth(name, share):
    model, x, truth = CASES[name]
    y, counted = noisy(model(x, *truth), share), recorded(model)
    least = squares(model, x, y, scipy.optimize.curve_fit(model, x, y, truth)[0])
    popt, _, info, _, _ = curve_fit(counted, x, y, full_output=True)
    assert squares(model, x, y, popt) <= (1 + 1e-6) * least + 1e-18 * (y @ y)
    assert info["nfev"] == len(counted.calls) < 10_000


@settings(max_examples=25, derandomize=True)
@given(st.integers(-9, 9), st.integers(-9, 9))
def test_the_fit_follows_the_units(x_power, y_power):
    length, height = 10.0**x_power, 10.0**y_power
    popt, _ = curve_fit(peak, X * length, Y * height)
    assert_allclose(np.abs(popt) / [height, length, length, height], BEST, rtol=1e-5)


def test_an_easy_fit_pays_nothing():
    t = np.linspace(0, 4, 40)
    unaided, aided, y = recorded(decay), recorded(decay), noisy(decay(t, 3, 1.4, 0.5))
    curve_fit(unaided, t, y)
    curve_fit(aided, t, y, [1, 1, 1])
    assert unaided.calls == aided.calls


def test_a_linear_fit_that_finds_no_effect_keeps_its_errors():
    x = np.linspace(-1, 1, 20)
    _, covariance = curve_fit(lambda x, a, b: b + a * x**2, x, 1 + 0.01 * x**3)
    assert np.allclose(covariance, np.polyfit(x**2, 1 + 0.01 * x**3, 1, cov=True)[1], atol=0)


def test_a_linear_model_is_not_searched_however_badly_it_fits():
    line, y = (lambda x, a, b: a * x + b), cos(X / 10)
    popt, pcov, info, _, _ = curve_fit(line, X, y, full_output=True)
    for ours, wanted in zip((popt, pcov), np.polyfit(X, y, 1, cov=True), strict=True):
        assert_allclose(ours, wanted, rtol=1e-5)
    assert info["nfev"] <= curve_fit(line, X, y, [1, 1], full_output=True)[2]["nfev"] + 2


def test_a_given_start_is_respected():
    y = peak(X, *PEAK) + 10 * bell(X, 450, 12)
    assert curve_fit(peak, X, y, [10, 450, 12, 5])[0][1] == pytest.approx(450, abs=1)
    assert curve_fit(peak, X, y)[0][1] == pytest.approx(610, abs=1)


def test_a_known_entry_steers_the_search_and_is_fitted_too():
    y = 12 * bell(X, 610, 12) + 10 * bell(X, 450, 12)
    regression = Regression(peak, None, read_data(X, y, None, None, None), 4, None, FitOptions())
    start, unknown = np.array([1, 455.0, 1, 1]), np.array([True, False, True, True])
    assert solve_from_guess(regression, start, unknown, ExitStack()).end[0][1] == pytest.approx(
        450, abs=1
    )


def test_the_search_is_deterministic():
    first, second = recorded(peak), recorded(peak)
    curve_fit(first, X, Y)
    curve_fit(second, X, Y)
    assert first.calls == second.calls


@pytest.mark.parametrize(
    "bounds",
    [
        (0, np.inf),
        ([10, 0, 0.5, -np.inf], [1e3, 1e4, np.inf, 9]),
        ([-np.inf, 0, 12, 6], [np.inf, 900, 12, 50]),
    ],
)
def test_no_call_leaves_the_bounds(bounds):
    model = recorded(peak)
    popt, _ = curve_fit(model, X, Y, bounds=bounds)
    assert_array_equal(np.clip(model.calls, *bounds), model.calls)
    wanted, _ = curve_fit(peak, X, Y, np.clip(PEAK, *bounds), bounds=bounds)
    assert_allclose(popt, wanted, rtol=1e-6)


@pytest.mark.parametrize("seed", range(8))
def test_a_frequency_is_below_nyquists_and_a_phase_is_small(seed):
    x, truth = X - 400, [2, 0.1 + 0.07 * seed, 1, 9]
    _, frequency, phase, _ = curve_fit(wave, x, noisy(wave(x, *truth), seed=seed))[0]
    assert frequency == pytest.approx(truth[1], rel=0.01)
    assert abs(phase) <= 2 * np.pi


def peak_jacobian(x, a, c, w, b):
    g, u = bell(x, c, w), (x - c) / w
    return np.column_stack([g, a * g * u / w, a * g * u * u / w, np.ones(x.size)])


@pytest.mark.parametrize(
    "options",
    [
        {"jac": peak_jacobian},
        {"sigma": 1 + X / 100},
        {"sigma": 0.3 ** np.abs(np.subtract.outer(np.arange(90), np.arange(90)))},
        {"examine": False},
        {"ftol": 1e-10},
        {"maxfev": 5000},
    ],
)
def test_other_arguments_keep_their_meaning(options):
    assert_allclose(
        curve_fit(peak, X, Y, **options)[0], curve_fit(peak, X, Y, PEAK, **options)[0], 1e-5
    )


def test_workers():
    model = recorded(peak)
    with ThreadPoolExecutor(2) as pool:
        popt, _, info, _, _ = curve_fit(model, X, Y, workers=pool, full_output=True)
    assert_allclose(popt, BEST, rtol=1e-6)
    assert info["nfev"] == len(model.calls)


@pytest.mark.parametrize("loss", ["soft_l1", "huber", "cauchy", "arctan"])
def test_a_robust_loss_sees_past_outliers(loss):
    y = Y + 100 * (np.arange(X.size) % 13 == 5)
    wanted, _ = curve_fit(peak, X, y, PEAK, loss=loss)
    assert_allclose(curve_fit(peak, X, y, loss=loss)[0], wanted, rtol=1e-5)


def test_dates_masks_and_complex_data():
    dates = pd.Series(np.datetime64("2020-01-01") + np.arange(90) * 5)
    for x in (dates, dates.to_numpy(), dates.dt.tz_localize("UTC"), dates.dt.date.tolist()):

        def by_date(when, a, c, w, b):
            return peak(np.arange(90) * 5.0, a, c, w, b)

        assert curve_fit(by_date, x, Y)[0][1] == pytest.approx(1.5 * 89 / 90 * 210, rel=0.01)
    masked = np.ma.masked_greater(np.where(np.arange(90) % 9, Y, 1e9), 1e8)
    popt, _ = curve_fit(lambda x, a, c, w, b: peak(x["x"], a, c, w, b), {"x": X}, masked)
    assert_allclose(popt, PEAK, rtol=0.05)
    resonance = lambda x, a, c, w: a / (1 + 1j * (x - c) / w)  # noqa: E731
    assert_allclose(curve_fit(resonance, X, resonance(X, 3, 610, -9))[0], [3, 610, -9])


@pytest.mark.parametrize("pointwise", [True, False])
def test_large_data_are_searched_on_a_sample(pointwise):
    x, sizes = np.linspace(400, 700, 2 * MOST_POINTS), []

    def model(given, a, c, w, b):
        sizes.append(given.size)
        return peak(given if pointwise else x, a, c, w, b) + 0 * given

    assert_allclose(curve_fit(model, x, noisy(peak(x, *PEAK)))[0], PEAK, rtol=0.01)
    assert (sizes.count(MOST_POINTS) > 1) == pointwise


@pytest.mark.parametrize("maxfev", [3, 100, 150, 400])
def test_maxfev_limits_all_runs_together(maxfev):
    """It leaves out differences. With a Jacobian those are 2n calls to check it, in each run."""
    model = recorded(peak)
    with suppress(RuntimeError, OptimizeWarning):
        curve_fit(model, X, cos(X / 10), jac=peak_jacobian, maxfev=maxfev)
    assert len(model.calls) <= maxfev + 3 * 8


def test_a_domain_error_at_the_default_start_starts_a_search():
    def model(x, a, c):
        return np.array([a * math.log(c - each) for each in x])

    assert_allclose(curve_fit(model, X, model(X, 3, 720))[0], [3, 720])


@pytest.mark.parametrize("error", [ValueError("a bug"), ZeroDivisionError(), KeyError("a bug")])
def test_an_error_at_every_start_comes_out(error):
    def model(x, a, k):
        raise error

    with pytest.raises(type(error)) as caught:
        curve_fit(model, X, Y)
    assert caught.value is error


@pytest.mark.parametrize("fault", [lambda y: y[1:], lambda y: {}["key"], lambda y: y * 1j])
def test_a_fault_at_a_drawn_point_rules_it_out(fault):
    faults = []

    def model(x, a, c, w, b):
        values = peak(x, a, c, w, b)
        if a == 0 and w > 30:  # only the search sets a linear parameter to zero
            faults.append(w)
            return fault(values)
        return values

    assert_allclose(curve_fit(model, X, Y)[0], BEST, rtol=1e-6)
    assert faults


def test_an_interrupt_carries_the_best_fit_so_far():
    def interrupted(last):
        def model(x, a, c, w, b):
            if len(counted.calls) == last:
                raise KeyboardInterrupt
            return peak(x, a, c, w, b)

        counted = recorded(model)
        with pytest.raises(KeyboardInterrupt) as caught:
            curve_fit(counted, X, Y)
        return caught.value.cqnam_result

    total = curve_fit(peak, X, Y, full_output=True)[2]["nfev"] - 10
    lasts = np.linspace(5, total, 40).astype(int)
    results = [interrupted(last) for last in lasts]
    assert_array_equal([result.nfev for result in results], lasts)
    costs = np.array([result.cost for result in results])
    assert_allclose(costs, [squares(peak, X, Y, result.x) / 2 for result in results], rtol=1e-6)
    assert np.all(costs[1:] <= costs[:-1] * (1 + 1e-3))
    assert_allclose(results[-1].x, BEST, rtol=1e-3)


def test_a_callback_that_stops_the_run_stops_the_search():
    def stop(x):
        raise StopIteration

    model = recorded(peak)
    with pytest.raises(RuntimeError):
        curve_fit(model, X, Y, callback=stop)
    assert len(model.calls) < 300


def test_a_fit_that_explains_nothing_says_so():
    t = np.linspace(0, 10, 60)
    with pytest.warns(OptimizeWarning, match="no better than a constant"):
        assert np.isposinf(curve_fit(decay, t, cos(4 * t + 1))[1]).all()


def test_a_fair_fit_of_the_wrong_model_keeps_its_errors_at_a_moderate_cost():
    y = 1 / (1 + ((X - 610) / 12) ** 2)
    popt, pcov, info, _, _ = curve_fit(peak, X, y, full_output=True)
    wanted = curve_fit(peak, X, y, [1, 610, 12, 0])
    assert_allclose(popt, wanted[0], rtol=1e-6)
    assert_allclose(np.diag(pcov), np.diag(wanted[1]), rtol=1e-3)
    assert info["nfev"] < 6000


def test_the_draws_for_a_fair_fit_stay_near_its_size():
    t = np.linspace(0, 100, 50)
    model = recorded(lambda t, k: exp(-k * t))
    curve_fit(model, t, exp(-0.05 * t) + 0.05, bounds=(0, np.inf))
    assert len(model.calls) > 200
    assert np.max(model.calls) < 10


@pytest.mark.parametrize(
    ("model", "linear"),
    [
        (peak, [0, 3]),
        (lambda x, a, b, c, d: np.polyval([a, b, c, d], x), [0, 1, 2, 3]),
        (lambda x, c, a, k, unused: a * (exp(-k * x) + c), [1]),
        (lambda x, a, c, s, b: a + s * np.abs(x - c) + b * b, [0, 2]),
    ],
)
def test_the_linear_parameters_are_found(model, linear):
    x, triples = np.linspace(0, 3, 20), np.random.default_rng(0).uniform(0.5, 2, (9, 3, 4))
    assert find_linear(lambda p: model(x, *p), triples, np.arange(4)).tolist() == linear


def test_noise_seldom_looks_like_a_pattern_and_a_pattern_never_like_noise():
    rng = np.random.default_rng(0)
    order = rng.permutation(X.size)
    critic = Critic(read_data(X[order], Y[order], None, None, None), 0, robust=False)
    assert np.mean([critic.is_noise(r) for r in rng.standard_normal((1000, X.size))]) > 0.97
    for turn in np.linspace(0.05, np.pi, 30):
        assert not critic.is_noise(cos(turn * order))
