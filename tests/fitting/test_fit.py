"""`fit`: its parameters, errors and statistics, against SciPy and closed forms."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import optimize, stats

from cqnam import fit

T = np.linspace(0, 4, 25)
Y = 6 * np.exp(-0.7 * T) + 1 + 0.2 * np.random.default_rng(1).standard_normal(T.size)
TIGHT = {"ftol": 1e-14, "xtol": 1e-14}


def decay(t, height, rate, floor):
    return height * np.exp(-rate * t) + floor


def slopes(t, height, rate, floor):
    return np.column_stack([np.exp(-rate * t), -height * t * np.exp(-rate * t), np.ones(t.size)])


def peak(t, height, centre, width, floor):
    return height * np.exp(-0.5 * ((t - centre) / width) ** 2) + floor


@pytest.mark.parametrize("jac", [None, slopes, "3-point"])
@pytest.mark.parametrize("errors", [{}, {"sigma": 0.1 + T / 20, "absolute_sigma": True}])
def test_it_agrees_with_scipy(jac, errors):
    result = fit(decay, T, Y, jac=jac, **errors)
    found, covariance = optimize.curve_fit(decay, T, Y, [6, 1, 1], **errors, **TIGHT)
    residuals = (Y - decay(T, *found)) / errors.get("sigma", 1)
    assert (result.names, result.verdict, result.dof) == (
        ("height", "rate", "floor"),
        "minimum",
        22,
    )
    assert_allclose(result.x, found, 1e-6)
    assert_allclose(result.cov, covariance, 1e-4)
    assert_allclose(result.corr * np.outer(result.stderr, result.stderr), covariance, 1e-4)
    assert_allclose(result.residuals, residuals, atol=1e-5)
    assert result.chi2 == pytest.approx(residuals @ residuals)
    assert result.errors == dict(zip(result.names, result.stderr, strict=True))


@given(st.integers(-12, 12), st.integers(-9, 9))
def test_errors_and_intervals_follow_the_units(y_exponent, t_exponent):
    y_unit, t_unit = 10.0**y_exponent, 10.0**t_exponent
    units = np.array([y_unit, 1 / t_unit, y_unit])
    plain, scaled = (
        fit(decay, T, Y, [6, 1, 1]),
        fit(decay, T * t_unit, Y * y_unit, [6, 1, 1] * units),
    )
    assert_allclose(scaled.stderr, plain.stderr * units, 1e-5)
    assert_allclose(np.multiply(scaled.interval("rate"), t_unit), plain.interval("rate"), 1e-4)


def test_criteria_differ_as_the_normal_likelihood_does():
    fits = fit(decay, T, Y), fit(lambda t, a, b: a + b * t, T, Y)
    logs = [stats.norm.logpdf(f.residuals, 0, np.sqrt(f.chi2 / 25)).sum() for f in fits]
    assert fits[0].aic - fits[1].aic == pytest.approx(2 * (logs[1] - logs[0]) + 2)
    assert fits[0].bic - fits[1].bic == pytest.approx(2 * (logs[1] - logs[0]) + np.log(25))


@pytest.mark.parametrize(
    "held",
    [
        {"fixed": {"floor": 1}},
        {"fixed": "floor", "p0": {"floor": 1}},
        {"fixed": ["floor"], "p0": [5, 1, 1]},
        {"fixed": {"floor": True, "rate": False}, "p0": {"floor": 1}},
        {"bounds": {"floor": (1, 1)}},
        {"fixed": pd.Series({"floor": 1.0}), "p0": pd.Series({"rate": 0.5})},
    ],
)
def test_a_fixed_parameter_is_as_if_it_were_a_constant(held):
    result, reduced = fit(decay, T, Y, **held), fit(lambda t, a, k: decay(t, a, k, 1), T, Y)
    assert_allclose(result.x, [*reduced.x, 1])
    assert_allclose(result.stderr, [*reduced.stderr, 0], 1e-5)
    assert (result.dof, result.on_bounds, result.interval("floor")) == (23, (), (1, 1))
    assert_allclose(result.interval("rate"), reduced.interval("k"), 1e-4)


def test_all_may_be_fixed():
    result = fit(decay, T, Y, fixed={"height": 6, "rate": 0.7, "floor": 1})
    assert result.chi2 == pytest.approx(np.sum((Y - decay(T, 6, 0.7, 1)) ** 2))
    assert (result.dof, result.interval(lambda height, floor: height + floor)) == (25, (7, 7))


def test_a_numeric_default_is_a_start_and_any_other_is_a_setting():
    def model(t, height, rate=0.5, shape=np.exp):
        return height * shape(-rate * t)

    assert fit(model, T, Y).names == ("height", "rate")
    assert fit(model, T, Y, fixed="rate").values["rate"] == 0.5
    assert fit(lambda t, *p: np.polyval(p, t), T, Y, [1, 1]).names == ("p[0]", "p[1]")


@pytest.mark.parametrize(
    "limit",
    [
        {"bounds": {"floor": (1.1, None)}},
        {"constraints": {"type": "ineq", "fun": lambda floor: floor - 1.1}},
    ],
)
def test_no_error_is_made_up_on_a_bound(limit):
    result, reduced = fit(decay, T, Y, **limit), fit(decay, T, Y, fixed={"floor": 1.1})
    assert result.on_bounds == ("floor",)
    assert_allclose(result.stderr, [*reduced.stderr[:2], np.nan], 1e-5)
    assert result.interval("floor")[0] == pytest.approx(1.1)


def test_a_jacobian_that_lacks_a_factor_is_replaced():
    result = fit(decay, T, Y, [6, 1, 1], jac=lambda t, *p: slopes(t, *p) / [1, p[0], 1])
    assert "jac disagrees" in str(result)
    assert_allclose(result.stderr, fit(decay, T, Y).stderr, 1e-4)


@pytest.mark.parametrize(
    "constraint",
    [
        {"type": "eq", "fun": lambda height, floor: height + floor - 7},
        {"type": "eq", "fun": lambda p: (p[0] + p[2]) ** 3 - 343},
        optimize.LinearConstraint([1, 0, 1], 7, 7),
    ],
)
def test_an_equality_is_as_if_a_parameter_were_eliminated(constraint):
    result = fit(decay, T, Y, constraints=constraint)
    reduced = fit(lambda t, a, k: decay(t, a, k, 7 - a), T, Y)
    assert result.dof == 23
    assert_allclose(result.stderr, reduced.stderr[[0, 1, 0]], 1e-4)
    assert_allclose(result.interval("height"), reduced.interval("a"), 1e-4)
    assert_allclose(result.interval(lambda height, floor: height + floor), [7, 7])


def test_an_inequality_counts_in_the_errors_only_if_active_and_cuts_intervals_anyway():
    def below(limit):
        row = optimize.NonlinearConstraint(lambda height, rate: height * rate, -np.inf, limit)
        return fit(decay, T, Y, [6, 1, 1], constraints=row)

    slack, active, free = below(4.5), below(4), fit(decay, T, Y)
    assert_allclose(slack.stderr, free.stderr, 1e-4)
    low, high = slack.interval(lambda height, rate: height * rate)
    assert_allclose([low, high], [free.interval(lambda height, rate: height * rate)[0], 4.5], 1e-4)
    reduced = fit(lambda t, a, c: decay(t, a, 4 / a, c), T, Y, [6, 1])
    assert_allclose(active.stderr[[0, 2]], reduced.stderr, 1e-4)
    assert "inequality is active" in str(active)


@pytest.mark.parametrize("exact", [False, True])
def test_counts_get_the_estimates_and_the_errors_of_a_generalised_linear_model(exact, rng):
    design = np.column_stack([np.ones(T.size), T])
    counts = rng.poisson(np.exp(design @ [2, -1.2]))
    jac = (lambda t, *p: np.exp(design @ p)[:, None] * design) if exact else None
    result = fit(lambda t, a, b: np.exp(a + b * t), T, counts, distribution="poisson", jac=jac)
    means = np.exp(design @ result.x)
    assert not counts.all()
    assert_allclose(design.T @ (counts - means), 0, atol=1e-6)
    assert_allclose(result.cov, np.linalg.inv(design.T * means @ design), 1e-5)
    logs = stats.poisson.logpmf(counts, counts) - stats.poisson.logpmf(counts, means)
    assert result.chi2 == pytest.approx(2 * logs.sum())


def test_a_mean_stays_positive_with_no_bound_to_keep_it_so():
    counts = np.round(peak(T, 8, 2, 0.3, 0))
    free = fit(peak, T, counts, distribution="poisson")
    bounded = fit(peak, T, counts, distribution="poisson", bounds={"floor": (0, None)})
    assert free.success
    assert_allclose(free.x, bounded.x, atol=1e-4)
    assert_allclose(free.interval("floor"), bounded.interval("floor"), atol=1e-3)


def test_a_start_may_have_negative_means(rng):
    counts = rng.poisson(3 + 2 * T)
    fits = [
        fit(lambda t, a, b: a + b * t, T, counts, p0, distribution="poisson")
        for p0 in ([-9, 1], [3, 2])
    ]
    assert_allclose(fits[0].x, fits[1].x, 1e-6)


@pytest.mark.parametrize("loss", ["soft_l1", "huber", "cauchy", "arctan"])
def test_outliers_move_neither_a_robust_fit_nor_its_errors_much(loss):
    y, clean = Y + 9 * (np.arange(T.size) % 9 == 4), fit(decay, T, Y)
    result = fit(decay, T, y, [6, 1, 1], sigma=0.4, loss=loss)
    peer = optimize.least_squares(
        lambda p: decay(T, *p) - y, clean.x, loss=loss, f_scale=0.4, **TIGHT
    )
    assert_allclose(result.x, peer.x, 1e-5)
    assert np.all(result.stderr < 2 * clean.stderr)


def test_data_are_taken_as_by_curve_fit():
    bad = np.arange(T.size) % 7 == 2
    kept = fit(decay, T[~bad], Y[~bad])
    masked = fit(decay, T, np.ma.array(np.where(bad, -999, Y), mask=bad))
    framed = fit(decay, pd.Series(T), pd.Series(np.where(bad, np.nan, Y)), nan_policy="omit")
    for other in (masked, framed):
        assert_allclose(
            [*other.stderr, *other.interval("rate")], [*kept.stderr, *kept.interval("rate")], 1e-4
        )


def test_complex_data_have_twice_the_points_and_a_band_in_both_parts(rng):
    z = (2 + 3j) * T + rng.normal(size=T.size) + 1j * rng.normal(size=T.size)
    result = fit(lambda t, a, b: (a + 1j * b) * t, T, z)
    assert result.dof == 48
    low, high = result.band([1.0])
    ends = result.interval("a"), result.interval("b")
    assert_allclose([[*low.real, *high.real], [*low.imag, *high.imag]], ends, 1e-5)


def test_later_changes_to_the_data_do_not_reach_the_fit():
    t, y = T.copy(), Y.copy()
    result = fit(decay, t, y)
    t[:] = y[:] = 0
    assert result.interval("rate") == fit(decay, T, Y).interval("rate")


def test_the_band_of_a_line_is_the_textbooks():
    result, t = fit(lambda t, a, b: a + b * t, T, Y), np.array([-3.0, 2, 9])
    spread = 1 / 25 + (t - T.mean()) ** 2 / np.sum((T - T.mean()) ** 2)
    half = stats.t.ppf(0.95, 23) * np.sqrt(result.chi2 / 23 * spread)
    assert_allclose(result.band(t, 0.9), result.predict(t) + np.outer([-1, 1], half), 1e-6)


def test_a_band_is_finite_only_where_the_data_determine_the_model():
    redundant = fit(lambda t, a, b, k, c: decay(t, a * b, k, c), T, Y)
    assert_allclose(redundant.band(T), fit(decay, T, Y).band(T), 1e-5)
    unseen = fit(lambda t, a, b: a + b * np.maximum(t - 5, 0), T, Y, [1, 1])
    assert np.isinf(unseen.band([1, 9])[1]).tolist() == [False, True]


def test_with_no_degree_of_freedom_the_errors_are_infinite():
    result = fit(lambda t, a, b: a + b * t, [0, 1], [1, 2])
    assert np.isinf(result.stderr).all()
    with pytest.raises(RuntimeError, match="No degree of freedom"):
        result.interval("a")
    known = fit(lambda t, a, b: a + b * t, [0, 1], [1, 2], sigma=1, absolute_sigma=True)
    assert_allclose(known.stderr, [1, 2**0.5])


def test_a_failure_is_returned_with_no_errors():
    result = fit(lambda t, a: t * np.nan, T, Y, [1])
    assert not result.success
    assert np.isnan(result.stderr).all()
    assert "has failed" in str(result)


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"p0": {"hieght": 1}}, ValueError, "p0 names 'hieght'.*Did you mean 'height'"),
        ({"p0": {"rate": "fast"}}, TypeError, r"p0\['rate'\] must be"),
        ({"p0": {"rate": np.nan}}, ValueError, r"p0\['rate'\] must be a finite number"),
        ({"p0": {"rate": -1}, "bounds": (0, 9)}, ValueError, r"rate is -1, outside \[0, 9\]"),
        ({"p0": [1, 1]}, (TypeError, ValueError), "floor"),
        ({"fixed": {"rates": 1}}, ValueError, "fixed names 'rates'"),
        ({"fixed": ["rate"]}, ValueError, "p0 gives it no value"),
        ({"fixed": 3}, TypeError, "fixed must be"),
        ({"bounds": {"k": (0, 1)}}, ValueError, "bounds names 'k'"),
        ({"bounds": {"rate": 1}}, ValueError, r"bounds\['rate'\] must be a pair"),
        ({"bounds": {"rate": (2, 1)}}, ValueError, "must leave rate a value"),
        ({"bounds": [(0, 1)] * 3}, ValueError, "must be a pair"),
        ({"distribution": "gamma"}, ValueError, "distribution must be one of"),
        ({"distribution": "poisson", "sigma": 1}, ValueError, "takes no sigma"),
        ({"distribution": "poisson", "y": -Y}, ValueError, "must not be negative"),
        ({"loss": "l1"}, ValueError, "loss must be one of"),
        ({"model": 3}, TypeError, "model must be callable"),
    ],
)
def test_bad_input_is_named(arguments, error, message):
    with pytest.raises(error, match=message):
        fit(**{"model": decay, "x": T, "y": Y} | arguments)
