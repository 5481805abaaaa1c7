"""Profile intervals: against closed forms and brute force, and their coverage by simulation."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

from cqnam import fit, fit_likelihood

T = np.linspace(0.05, 4, 30)
KNOWN = {"sigma": 0.3, "absolute_sigma": True}
THRESHOLD = stats.chi2.ppf(0.95, 1)


def decay(t, a, k, c):
    return a * np.exp(-k * t) + c


def measured(model, truth, seed=0):
    return model(T, *truth) + 0.3 * np.random.default_rng(seed).standard_normal(T.size)


Y = measured(decay, [6, 0.7, 1])
MODELS = {
    "decay": (decay, [6, 0.7, 1]),
    "peak": (lambda t, a, c, w, b: a * np.exp(-0.5 * ((t - c) / w) ** 2) + b, [3, 2, 0.4, 1]),
    "dose": (lambda t, lo, hi, c, h: lo + (hi - lo) / (1 + (c / t) ** h), [1, 5, 1.5, 3]),
    "wave": (lambda t, a, w, p, g: a * np.sin(w * t + p) * np.exp(-g * t), [2, 5, 1, 0.3]),
}


def brute_rise(model, y, best, j, end):
    """By SciPy, in small steps from the minimum."""
    others = np.delete(best, j)
    for t in np.linspace(best[j], end, 6)[1:]:
        solved = optimize.least_squares(
            lambda p, t=t: (model(T, *np.insert(p, j, t)) - y) / 0.3, others, ftol=1e-12
        )
        others = solved.x
    return 2 * solved.cost - np.sum((model(T, *best) - y) ** 2) / 0.09


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize("as_likelihood", [False, True])
def test_each_end_is_on_the_threshold_in_few_calls(name, as_likelihood):
    (model, truth), calls = MODELS[name], []
    y = measured(model, truth)

    def counted(t, *p):
        calls.append(p)
        return model(t, *p)

    if as_likelihood:
        result = fit_likelihood(lambda p: np.sum((counted(T, *p) - y) ** 2) / 0.18, truth)
    else:
        result = fit(counted, T, y, truth, **KNOWN)
    calls.clear()
    for j in range(len(truth)):
        rises = [brute_rise(model, y, result.x, j, end) for end in result.interval(j)]
        assert_allclose(rises, THRESHOLD, atol=0.005)
    assert len(calls) < 40 * 2 * len(truth)  # MINOS takes 90 to 140 for an end


@pytest.mark.parametrize("level", [0.1, 0.6827, 0.999999])
def test_a_line_gives_students_interval(level):
    line = stats.linregress(T, Y)
    ends = fit(lambda t, a, b: a + b * t, T, Y).interval("b", level)
    assert_allclose(ends, stats.t.interval(level, 28, line.slope, line.stderr), 1e-5)


def test_a_ratio_gives_fiellers_interval():
    result = fit(lambda t, a, b: a + b * t, T, Y)
    (a, b), cov, q = result.x, result.cov, stats.t.ppf(0.975, 28) ** 2
    roots = np.roots([b * b - q * cov[1, 1], 2 * (a * b - q * cov[0, 1]), a * a - q * cov[0, 0]])
    assert_allclose(result.interval(lambda a, b: -a / b), np.sort(roots), 1e-4)


def test_an_interval_does_not_depend_on_the_parametrisation():
    half_life = fit(decay, T, Y).interval(lambda k: np.log(2) / k)
    direct = fit(lambda t, a, h, c: a * 0.5 ** (t / h) + c, T, Y).interval("h")
    assert_allclose(half_life, direct, 1e-4)


@pytest.mark.parametrize("as_likelihood", [False, True])
def test_a_redundant_model_has_the_intervals_of_the_plain_one(as_likelihood):
    plain = fit(decay, T, Y, **KNOWN)
    if as_likelihood:
        start = {"a": 2, "b": 2}
        result = fit_likelihood(
            lambda a, b, k, c: np.sum((decay(T, a * b, k, c) - Y) ** 2) / 0.18, start
        )
    else:
        result = fit(lambda t, a, b, k, c: decay(t, a * b, k, c), T, Y, **KNOWN)
    assert_allclose(result.interval("k"), plain.interval("k"), 1e-3)
    assert_allclose(result.interval(lambda a, b: a * b), plain.interval("a"), 1e-3)
    assert result.interval("a") == (-np.inf, np.inf)


def test_bounds_close_a_ridge():
    low, high = fit(decay, T, Y).interval("a")
    bounds = {"a": (0, None), "b": (1e-6, 10)}
    result = fit(lambda t, a, b, k, c: decay(t, a * b, k, c), T, Y, [2, 2, 1, 1], bounds=bounds)
    assert_allclose(result.interval("a"), [low / 10, high * 1e6], 1e-3)
    assert result.interval("b") == (1e-6, 10)


def test_a_ridge_is_open_though_floating_point_ends_it():
    result = fit(lambda t, a, start, k, c: decay(t - start, a, k, c), T, Y, [2, 1, 1, 1])
    assert (result.interval("a"), result.interval("start")) == ((0, np.inf), (-np.inf, np.inf))


def test_an_end_is_open_where_the_profile_levels_off_and_does_not_jump_past_zero():
    """The data hardly bend, so a decay of either sign fits, but none of no height."""
    y = decay(T, 20, 0.05, -14) + (Y - decay(T, 6, 0.7, 1)) / 3
    result = fit(decay, T, y, [20, 0.05, -14], **KNOWN)
    low, high = result.interval("a")
    assert (0 < low < 20, high) == (True, np.inf)


def test_a_fit_that_runs_off_keeps_its_finite_end():
    t = np.linspace(0.1, 1, 8)
    y = t + 0.01 * t**2 + 0.02 * np.sin(37 * t)
    result = fit(lambda t, v, k: v * t / (k + t), t, y, bounds=(0, None), **KNOWN | {"sigma": 0.05})
    low, high = result.interval("k")
    misfit = np.linalg.lstsq((t / (low + t))[:, None], y)[1][0] / 0.05**2
    assert (misfit - result.chi2, high) == (pytest.approx(THRESHOLD, abs=0.01), np.inf)


def test_a_quantity_with_no_slope_or_with_a_pole():
    result = fit_likelihood(lambda a, b: (a * a + (b + 0.5) ** 2) / 2, {"a": 1, "b": 1})
    assert_allclose(result.interval(lambda a: a * a), [0, THRESHOLD], atol=1e-3)
    assert_allclose(result.interval(lambda b: max(b, 0)), [0, 1.46], atol=1e-3)
    assert_allclose(result.interval(lambda b: 1 / b), [-np.inf, -1 / 2.46], atol=1e-3)


def test_an_ill_conditioned_fit_has_the_intervals_and_the_band_of_a_centred_one():
    years = 2000 + 10 * T
    raw, centred = (
        fit(lambda t, *p, shift=shift: np.polyval(p, t - shift), years, Y, np.zeros(5))
        for shift in (0, 2020)
    )
    assert_allclose(raw.interval(0), centred.interval(0), 1e-3)
    assert_allclose(raw.band(years), centred.band(years), 1e-3)


def test_rounding_far_out_is_no_lower_minimum():
    sample = np.random.default_rng(1).binomial(20, 0.2, 40)
    result = fit_likelihood(
        lambda size, mean: -stats.nbinom.logpmf(sample, size, size / (size + mean)).sum(),
        {"size": 5, "mean": 3},
        bounds=(0, None),
    )
    low, high = result.interval("size")
    assert (1 < low < 100, high, result.better) == (True, np.inf, None)


def test_data_that_have_changed_since_the_fit_are_noticed():
    centre = [1]
    result = fit_likelihood(lambda a: (a - centre[0]) ** 2, {"a": 0})
    centre[0] = 2
    with pytest.raises(RuntimeError, match="no longer gives"):
        result.interval("a")


def test_the_curve_is_a_parabola_for_a_line():
    result = fit(lambda t, a, b: a + b * t, T, Y, **KNOWN)
    values, rise = result.profile("b")
    assert_allclose(rise, ((values - result.x[1]) / result.stderr[1]) ** 2, atol=1e-3)
    assert_allclose(values[[0, -1]], result.interval("b", 0.99), 1e-5)


def test_the_curve_agrees_with_brute_force():
    result = fit(decay, T, Y, **KNOWN)
    values, rise = result.profile("c")
    assert_allclose(rise, [brute_rise(decay, Y, result.x, 2, t) for t in values], atol=0.01)


def test_a_lower_minimum_is_announced_and_offered():
    result = fit_likelihood(lambda a, b: (a * a - 1) ** 2 + 0.3 * a + b * b, {"a": 1, "b": 1})
    assert result.better is None
    with pytest.warns(optimize.OptimizeWarning, match="profile of a has found a lower minimum"):
        ends = result.interval("a")
    assert result.x[0] > 0
    assert result.better.x[0] == pytest.approx(min(np.roots([4, 0, -4, 0.3])))
    assert ends == result.better.interval("a")
    assert "lower minimum" in str(result)


def test_data_with_no_noise_give_a_point():
    assert_allclose(fit(decay, T, decay(T, 6, 0.7, 1)).interval("k"), 0.7, 1e-9)


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        (["kk"], ValueError, "Did you mean 'k'"),
        ([lambda q: q], ValueError, "what names 'q'"),
        ([lambda a, k: [a, k]], ValueError, "one finite number"),
        ([2.5], TypeError, "what must be"),
        (["k", 95], ValueError, "level must be strictly between 0 and 1"),
    ],
)
def test_bad_input_is_named(arguments, error, message):
    with pytest.raises(error, match=message):
        fit(decay, T, Y).interval(*arguments)


def few_points(rng):
    """The threshold of χ² would cover 88% here."""
    y = decay(T[::4], 6, 0.7, 1) + 0.2 * rng.standard_normal(8)
    return fit(decay, T[::4], y, [6, 0.7, 1]).interval("k"), 0.7


def redundant(rng):
    y = decay(T, 6, 0.7, 0) + 0.3 * rng.standard_normal(T.size)
    result = fit(lambda t, a, b, k: decay(t, a * b, k, 0), T, y, [2, 3, 0.7])
    return result.interval(lambda a, b: a * b), 6


def counts(rng):
    y = rng.poisson(decay(T, 6, 0.7, 0))
    return fit(lambda t, a, k: decay(t, a, k, 0), T, y, [6, 0.7], distribution="poisson").interval(
        "k"
    ), 0.7


def outliers(rng):
    y = decay(T, 6, 0.7, 1) + 0.2 * rng.standard_t(2, T.size)
    return fit(decay, T, y, [6, 0.7, 1], sigma=0.3, loss="soft_l1").interval("c"), 1


def band(rng):
    y = decay(T, 6, 0.7, 1) + 0.3 * rng.standard_normal(T.size)
    return fit(decay, T, y, [6, 0.7, 1]).band(1.5), decay(1.5, 6, 0.7, 1)


def lifetimes(rng):
    sample = rng.weibull(1.5, 40)

    def nll(shape, scale):
        return -np.sum(
            np.log(shape / sample) + shape * np.log(sample / scale) - (sample / scale) ** shape
        )

    return fit_likelihood(nll, {"shape": 1.5}, bounds=(0.1, 9)).interval("shape"), 1.5


@pytest.mark.parametrize("experiment", [few_points, redundant, counts, outliers, band, lifetimes])
def test_95_percent_intervals_cover_95_percent_of_the_time(experiment, rng):
    trials = 300
    covered = sum(
        low < truth < high for (low, high), truth in (experiment(rng) for _ in range(trials))
    )
    assert abs(covered - 0.95 * trials) < 3 * np.sqrt(0.95 * 0.05 * trials)
