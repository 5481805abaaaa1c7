"""`fit_likelihood` and `hess_inv_measured`, against Hessians that are known in closed form."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats
from scipy.special import expit

from cqnam import fit_likelihood, minimize

SAMPLE = np.random.default_rng(0).normal(3, 2, 50)


def logistic(n, units=1):
    """A likelihood, its gradient, and its covariance at a point."""
    rng = np.random.default_rng(n)
    design = rng.standard_normal((15 * n, n)) + rng.standard_normal((15 * n, 1))
    labels = rng.random(15 * n) < expit(design.sum(axis=1) / n)
    design *= units
    return (
        lambda w: np.logaddexp(0, design @ w).sum() - labels @ design @ w,
        lambda w: (expit(design @ w) - labels) @ design,
        lambda w: np.linalg.inv(design.T * (expit(design @ w) * expit(-design @ w)) @ design),
    )


def normal(mean, sd):
    return -stats.norm.logpdf(SAMPLE, mean, sd).sum()


@pytest.mark.parametrize(("n", "exact"), [(3, False), (3, True), (12, False), (70, True)])
@pytest.mark.parametrize("decades", [0, 5])
def test_the_errors_are_measured_at_any_size_and_in_any_units(n, exact, decades):
    nll, jac, covariance = logistic(n, np.logspace(-decades, decades, n))
    result = fit_likelihood(nll, np.zeros(n), jac if exact else None)
    assert_allclose(result.stderr, np.diag(covariance(result.x)) ** 0.5, 1e-4)


@pytest.mark.parametrize("n", [2, 20, 45, 70])
@pytest.mark.parametrize("method", [None, "bfgs", "l-bfgs-b"])
def test_hess_inv_is_measured_only_if_it_is_right(n, method):
    nll, jac, covariance = logistic(n)
    result = minimize(nll, np.zeros(n), jac=jac, method=method)
    assert result.hess_inv_measured is (method is None and n < 40)
    if result.hess_inv_measured:
        assert_allclose(result.hess_inv, covariance(result.x), 1e-4, 1e-7)


@pytest.mark.parametrize(
    "problem",
    [
        {"fun": lambda x: x[0] ** 4 + x[1] ** 2},
        {"fun": lambda x: x @ x, "bounds": [(1, 9), (-9, 9)]},
        {"fun": lambda x: x @ x, "options": {"maxiter": 0}},
        {"fun": lambda x: x @ x, "constraints": {"type": "eq", "fun": lambda x: x.sum() - 1}},
        {"fun": lambda x: abs(x[0]) + x[1] ** 2},
    ],
)
def test_hess_inv_is_not_called_measured_where_it_gives_no_errors(problem):
    assert minimize(x0=[2.0, 3.0], **problem).hess_inv_measured is False


@pytest.mark.parametrize(
    ("nll", "jac"),
    [
        (normal, None),
        (lambda *, sd, mean: normal(mean, sd), None),
        (lambda **p: normal(**p), None),
        (lambda mean, sd, data=SAMPLE: normal(mean, sd), None),
        (
            normal,
            lambda mean, sd: {
                "mean": np.sum(mean - SAMPLE) / sd**2,
                "sd": 50 / sd - np.sum((SAMPLE - mean) ** 2) / sd**3,
            },
        ),
    ],
)
def test_parameters_by_name(nll, jac):
    result = fit_likelihood(nll, {"mean": 0, "sd": 1}, jac, {"sd": (0.01, None)})
    sd = SAMPLE.std()
    assert result.values == pytest.approx({"mean": SAMPLE.mean(), "sd": sd})
    assert result.errors == pytest.approx({"mean": sd / 50**0.5, "sd": sd / 10}, rel=1e-4)
    assert result.aic == pytest.approx(2 * normal(SAMPLE.mean(), sd) + 4)
    half = sd * np.sqrt(np.expm1(stats.chi2.ppf(0.95, 1) / 50))
    assert_allclose(result.interval("mean"), SAMPLE.mean() + np.array([-half, half]), 1e-4)


def test_errors_on_a_simplex_with_an_empty_cell():
    counts = np.array([2.0, 30, 50])
    result = fit_likelihood(
        lambda p: -counts @ np.log(p[:3]),
        np.full(4, 0.25),
        bounds=(1e-12, 1),
        constraints=optimize.LinearConstraint(np.ones(4), 1, 1),
    )
    assert_allclose(result.stderr, [*np.sqrt(counts * (82 - counts) / 82**3), np.nan], 1e-4)
    assert_allclose(result.interval(3), [1e-12, -np.expm1(-3.841459 / 164)], 1e-3)


def test_a_curved_constraint_adds_its_own_curvature():
    """On the unit circle this is von Mises's likelihood, whose angle has the variance 1 / 25."""
    circle = {"type": "eq", "fun": lambda x, y: x * x + y * y - 1}
    result = fit_likelihood(lambda x, y: -15 * x - 20 * y, {"x": 1, "y": 0}, constraints=circle)
    assert_allclose(result.stderr, np.array([0.8, 0.6]) / 5, 1e-4)
    half = np.arccos(1 - 3.841459 / 50)
    ends = np.arctan2(4, 3) + np.array([-half, half])
    assert_allclose(result.interval(lambda x, y: np.arctan2(y, x)), ends, 1e-3)


def test_a_minimum_next_to_a_bound_has_its_errors_and_no_call_is_outside():
    def nll(a, b):
        assert a >= 0
        return (a - 1e-6) ** 2 / 2 + (b - a) ** 2 / 2

    result = fit_likelihood(nll, {"a": 1, "b": 0}, bounds={"a": (0, None)})
    assert_allclose(result.stderr, [1, 2**0.5], 1e-4)
    assert_allclose(result.interval("a"), [0, 1.96], 1e-3)


def test_a_flat_minimum_has_no_standard_error_but_an_interval():
    result = fit_likelihood(lambda a, b: (a - 1) ** 4 + b * b / 2, {"a": 3, "b": 1})
    assert_allclose(result.stderr, [np.inf, 1], 1e-4)
    assert_allclose(result.interval("a"), 1 + np.array([-1, 1]) * 1.92073**0.25, 1e-3)
    assert_allclose(result.interval("b"), [-1.96, 1.96], 1e-3)


def test_an_interval_at_a_kink():
    def nll(centre):
        return np.abs(SAMPLE[1:] - centre).sum()

    result = fit_likelihood(nll, {"centre": 0})
    rises = [2 * (nll(end) - nll(np.median(SAMPLE[1:]))) for end in result.interval("centre")]
    assert_allclose(rises, 3.8415, atol=0.05)


def test_separable_classes_give_a_lower_limit():
    def nll(weight):
        return np.logaddexp(0, -weight * np.array([1, 2, 0.5, 0.1])).sum()

    result = fit_likelihood(nll, {"weight": 0})
    low, high = result.interval("weight")
    assert (result.verdict, result.undetermined, high) == ("at-infinity", ("weight",), np.inf)
    assert 2 * nll(low) == pytest.approx(3.8415, abs=0.01)


def test_a_parameter_that_runs_off_leaves_the_others_their_errors():
    result = fit_likelihood(lambda a, log: np.exp(log) + (a - 1) ** 2 / 8, {"a": 0, "log": 0})
    assert_allclose(result.stderr, [2, np.inf], 1e-4)
    assert_allclose(result.interval("a"), [1 - 3.92, 1 + 3.92], 1e-3)


def test_an_edge_of_the_support_counts_as_a_bound():
    sample = np.abs(SAMPLE)
    result = fit_likelihood(lambda top: -stats.uniform.logpdf(sample, 0, top).sum(), {"top": 20})
    assert (result.on_bounds, np.isnan(result.stderr[0])) == (("top",), True)
    assert_allclose(result.interval("top"), sample.max() * np.exp([0, 3.841459 / 100]), 1e-4)


def test_a_gradient_that_is_off_by_a_factor_does_not_reach_the_errors():
    result = fit_likelihood(lambda x: x @ x / 2, [0.0, 0.0], jac=lambda x: x * [1, 1.5])
    assert not result.success or np.allclose(result.stderr, 1, 1e-4)


def test_a_failure_has_no_errors_and_no_profile():
    result = fit_likelihood(lambda a: -a, {"a": 0})
    assert np.isnan([*result.stderr, result.aic]).all()
    with pytest.raises(RuntimeError, match="unbounded"):
        result.interval("a")


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: fit_likelihood(normal, [0, 1]), TypeError, "p0 must be a dict by name"),
        (lambda: fit_likelihood(normal, None), TypeError, "p0 must be"),
        (lambda: fit_likelihood(normal, {"mu": 1}), ValueError, "p0 names 'mu'"),
        (lambda: fit_likelihood(lambda x: x, [1, 2]), ValueError, "nll must return one number"),
        (lambda: fit_likelihood(np.sum, np.ones(6000)), ValueError, "1 to 5000 parameters"),
        (lambda: fit_likelihood(lambda x: x @ x, [1]).band([1]), TypeError, "needs a model"),
    ],
)
def test_bad_input_is_named(call, error, message):
    with pytest.raises(error, match=message):
        call()
