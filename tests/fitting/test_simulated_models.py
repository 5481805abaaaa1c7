"""A model that integrates an equation gets the rank and the errors of its closed form."""

import numpy as np
import pytest
from scipy import optimize
from scipy.integrate import odeint, solve_ivp
from scipy.interpolate import CubicSpline

import cqnam

T = np.linspace(0.5, 12, 24)
NOISE = 0.02 * np.random.default_rng(0).standard_normal(T.size)


def two_steps(t, first, second, amount):
    return amount * first / (first - second) * (np.exp(-second * t) - np.exp(-first * t))


Y = two_steps(T, 1.5, 0.25, 3) + NOISE
BEST, COVARIANCE = optimize.curve_fit(two_steps, T, Y, [1.5, 0.25, 3])
ERRORS = np.sqrt(np.diag(COVARIANCE))


def integrated(method):
    def model(t, first, second, amount):
        assert 0 < first < 100, "a probe has made the system stiff"

        def rates(_, y):
            return [-first * y[0], first * y[0] - second * y[1]]

        if method == "odeint":
            return odeint(rates, [amount, 0], [0, *t], tfirst=True)[1:, 1]
        return solve_ivp(rates, (0, t[-1]), [amount, 0], method, t).y[1]

    return model


def scaled_twice(method):
    """The amount and the detector's gain show only as a product."""
    model = integrated(method)
    return lambda t, first, second, amount, gain: gain * model(t, first, second, amount)


def with_two_exits(t, first, exit_1, exit_2, amount):
    def rates(_, y):
        return [-first * y[0], first * y[0] - (exit_1 + exit_2) * y[1], exit_2 * y[1]]

    return solve_ivp(rates, (0, t[-1]), [amount, 0, 0], t_eval=t).y[1]


@pytest.fixture(params=["RK45", "LSODA", "BDF", "odeint"])
def integrator(request):
    return request.param


def test_a_regular_model_keeps_its_errors(integrator):
    found, covariance = cqnam.curve_fit(integrated(integrator), T, Y, [1.2, 0.3, 2.5])
    assert np.all(np.abs(found - BEST) < 0.3 * ERRORS)
    np.testing.assert_allclose(np.sqrt(np.diag(covariance)), ERRORS, rtol=0.05)


@pytest.mark.parametrize("options", [{}, {"accuracy": 1e-3}, {"ftol": 1e-4}])
def test_a_redundant_pair_is_found(integrator, options):
    with pytest.warns(optimize.OptimizeWarning, match="for amount, gain, which"):
        _, covariance, info, *_ = cqnam.curve_fit(
            scaled_twice(integrator), T, Y, [1.2, 0.3, 2, 1.2], full_output=True, **options
        )
    np.testing.assert_allclose(np.diag(covariance) ** 0.5, [*ERRORS[:2], np.inf, np.inf], rtol=0.1)
    assert info["nfev"] < 2000


@pytest.mark.parametrize("y", [Y, two_steps(T, 1.5, 0.25, 3), with_two_exits(T, 1.5, 0.1, 0.15, 3)])
def test_least_squares_gives_the_rank_and_the_kernel_even_with_no_noise_in_the_data(y):
    result = cqnam.least_squares(lambda p: with_two_exits(T, *p) - y, [1.2, 0.1, 0.2, 2.5])
    assert (result.verdict, result.rank) == ("degenerate-minimum", 3)
    np.testing.assert_allclose(np.abs(result.kernel.ravel()), [0, 0.707, 0.707, 0], atol=0.03)


def test_a_parameter_that_only_steers_the_integrator_is_undetermined():
    def model(t, first, second, amount, unseen):
        assert abs(unseen) < 100, "a step has made the system stiff"

        def rates(_, y):
            return [-first * y[0], first * y[0] - second * y[1], -unseen * y[2]]

        return solve_ivp(rates, (0, t[-1]), [amount, 0, 1], t_eval=t).y[1]

    assert cqnam.fit(model, T, Y, [1.2, 0.3, 2.5, 1.4]).undetermined == ("unseen",)


def test_an_offset_near_zero_is_still_determined():
    inner = scaled_twice("LSODA")
    exact = cqnam.fit(lambda t, a, b, c, d: two_steps(t, a, b, c) + d, T, Y, [*BEST, 0])
    y = Y - exact.values["d"]
    fit = cqnam.fit(lambda t, a, b, c, g, d: inner(t, a, b, c, g) + d, T, y, [1.2, 0.3, 2, 1, 0.1])
    assert fit.undetermined == ("c", "g")
    assert fit.errors["d"] == pytest.approx(exact.errors["d"], rel=0.1)


def test_the_report_and_the_intervals_are_those_of_the_closed_form():
    exact = cqnam.fit(two_steps, T, Y, BEST)
    fit = cqnam.fit(scaled_twice("RK45"), T, Y, [1.2, 0.3, 2, 1.2], bounds=(0, np.inf))
    assert "only amount*gain is determined" in str(fit)
    assert fit.interval("gain") == (0, np.inf)
    np.testing.assert_allclose(fit.interval("first"), exact.interval("first"), atol=ERRORS[0] / 3)


def test_a_likelihood_with_a_redundant_pair():
    def model(t, first, second, amount, gain):
        """With a smooth error like an integrator's, at less cost."""
        return two_steps(t, first, second, amount * gain) * (1 + 1e-4 * np.sin(3 * amount + t))

    def nll(first, second, amount, gain):
        return np.sum((model(T, first, second, amount, gain) - Y) ** 2) / 2 / 0.02**2

    fit = cqnam.fit_likelihood(nll, {"first": 1.4, "second": 0.3, "amount": 2})
    exact = cqnam.fit(two_steps, T, Y, BEST, sigma=0.02, absolute_sigma=True)
    np.testing.assert_allclose(fit.stderr, [*exact.stderr[:2], np.inf, np.inf], rtol=0.1)


TABLE = CubicSpline(np.linspace(0, 40, 200), np.exp(-np.linspace(0, 40, 200)))
EXACT = {
    "polynomial": (lambda t, *p: np.polyval(p, t + 50), [1e-4, -1e-2, 1, 2, 3]),
    "close rates": (
        lambda t, a, k, b, m: a * np.exp(-k * t) + b * np.exp(-m * t),
        [1, 0.3, 2, 0.33],
    ),
    "knee": (lambda t, a, b, c, s: a + b * (t + 900) + s * np.maximum(t - c, 0), [1, 2, 6.1, 3]),
    "fast ripple": (lambda t, a, b, w: a + b * (t + 900) + 1e-3 * np.sin(w * t), [1, 2, 300]),
}


@pytest.mark.parametrize("name", EXACT)
def test_an_exact_model_that_is_ill_conditioned_is_not_taken_for_a_simulator(name):
    model, truth = EXACT[name]
    y = model(T, *truth) + 1e-5 * NOISE
    found, covariance = cqnam.curve_fit(model, T, y, np.multiply(truth, 1 + 1e-5))
    assert np.isfinite(covariance).all()
    assert np.all(np.abs(found - truth) < 4 * np.sqrt(np.diag(covariance)))


def test_a_spline_counts_as_a_simulator_unless_it_is_stated_to_be_exact():
    def model(t, a, k, b, m):
        return a * TABLE(k * t) + b * TABLE(m * t)

    truth = [1, 0.3, 2, 0.36]
    y = model(T, *truth) + 1e-5 * NOISE
    with pytest.warns(optimize.OptimizeWarning, match="few digits"):
        cqnam.curve_fit(model, T, y, truth)
    assert np.isfinite(cqnam.curve_fit(model, T, y, truth, accuracy=1e-15)[1]).all()


@pytest.mark.parametrize("seed", range(5))
def test_loud_noise_does_not_freeze_a_parameter_that_starts_at_zero(seed):
    rng, y = np.random.default_rng(seed), 3 * np.exp(-0.3 * T) + 1

    def residuals(p):
        return p[0] * np.exp(-p[1] * T) + p[2] - y + 1e-3 * rng.standard_normal(T.size)

    result = cqnam.least_squares(residuals, [1, 1, 0])
    assert result.verdict == "minimum"
    np.testing.assert_allclose(result.x, [3, 0.3, 1], atol=0.01)
