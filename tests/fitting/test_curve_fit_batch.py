"""`curve_fit_batch` gives each row what `curve_fit` would, and most of them in lockstep."""

import math

import numpy as np
import pytest
import scipy.optimize
from hypothesis import given
from hypothesis import strategies as st

from cqnam import curve_fit, curve_fit_batch
from cqnam._fitting.batches import chunk as batch_chunk

T, START = np.linspace(0, 4, 30), [6, 0.9, 1]


def decay(t, height, rate, floor):
    return height * np.exp(-rate * t) + floor


def decay_jacobian(t, height, rate, floor):
    return np.column_stack([np.exp(-rate * t), -height * t * np.exp(-rate * t), np.ones_like(t)])


def scalar_decay(t, height, rate, floor):
    return decay(t, height, float(rate), floor)


def bump(t, height, centre, width=1.0):
    return height * np.exp(-0.5 * ((t - centre) / width) ** 2)


def measure(model=decay, x=T, usual=START, noise=0.1, k=8, seed=0):
    rng = np.random.default_rng(seed)
    truth = usual * rng.uniform(0.85, 1.15, (k, len(usual)))
    exact = np.array([model(x, *row) for row in truth])
    return exact + noise * rng.standard_normal(exact.shape)


def assert_row(fits, i, x, cov):
    errors = np.sqrt(cov.diagonal())
    assert fits.success[i]
    assert (np.abs(fits.x[i] - x) <= 5e-3 * errors).all()
    assert (np.abs(fits.cov[i] - cov) <= 0.01 * np.outer(errors, errors)).all()
    np.testing.assert_allclose(fits.stderr[i], errors, rtol=0.01)


def assert_as_curve_fit(model, x, rows, p0, **options):
    fits = curve_fit_batch(model, x, rows, p0, **options)
    for i, y in enumerate(rows):
        found, cov, info, *_ = curve_fit(model, x, y, p0, full_output=True, **options)
        assert_row(fits, i, found, cov)
        assert fits.verdict[i] == info["verdict"]
        assert fits.chi2[i] == pytest.approx(info["fvec"] @ info["fvec"], rel=1e-4)
    return fits


@pytest.fixture
def in_lockstep(monkeypatch):
    """No row may need a fit of its own."""
    monkeypatch.setattr(batch_chunk, "fit_alone", lambda *_: pytest.fail("a row was given up"))


@pytest.fixture
def only_lockstep(monkeypatch):
    """A row that is given up stays unfinished."""
    monkeypatch.setattr(batch_chunk, "fit_alone", lambda *_: None)


@pytest.mark.parametrize("model", [decay, scalar_decay])
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"sigma": 0.1 + T, "absolute_sigma": True},
        {"sigma": 1e-3, "absolute_sigma": True},
        {"jac": decay_jacobian, "sigma": 1 + T},
        {"accuracy": 1e-10},
        {"bounds": ([0, 0, 1], [6, 2, 2])},
        {"bounds": ([0, 0, 1], [9, 2, 1])},
    ],
    ids=["plain", "sigma", "small sigma", "jac", "accuracy", "bounds", "fixed"],
)
def test_regular_rows_are_settled_as_by_curve_fit(model, options, in_lockstep):
    assert_as_curve_fit(model, T, measure(), START, **options)


@given(st.integers(1, 6), st.integers(12, 70), st.integers(-9, 9), st.integers(0, 99))
def test_a_linear_model_has_the_solution_of_lstsq_in_any_units(n, m, exponent, seed):
    rng = np.random.default_rng(seed)
    basis, unit = rng.standard_normal((n, m)), 10.0**exponent
    rows, sigma = unit * rng.standard_normal((3, m)), rng.uniform(0.5, 2, (3, m))
    starts = unit * rng.standard_normal((3, n))
    model = lambda x, *p: sum(a * column for a, column in zip(p, x, strict=True))  # noqa: E731
    fits = curve_fit_batch(model, basis, rows, starts, sigma)
    for i, matrix in enumerate(basis.T / sigma[:, :, None]):
        x, (chi2,), *_ = np.linalg.lstsq(matrix, rows[i] / sigma[i])
        assert_row(fits, i, x, np.linalg.inv(matrix.T @ matrix) * chi2 / (m - n))


def test_more_rows_than_a_block_holds_agree_with_scipy(in_lockstep):
    rows = measure(k=1200)
    fits = curve_fit_batch(decay, T, rows, START)
    for i in range(0, len(rows), 97):
        assert_row(fits, i, *scipy.optimize.curve_fit(decay, T, rows[i], START))
    assert curve_fit_batch(decay, T, rows[::-1], START).x[::-1].tolist() == fits.x.tolist()


@pytest.mark.parametrize("bounds", [(-np.inf, np.inf), (0, 9)])
def test_exact_data_give_every_digit(bounds, rng, in_lockstep):
    truth = np.array([6, 0.9, 0]) * rng.uniform(0.8, 1.2, (20, 3))
    fits = curve_fit_batch(decay, T, decay(T, *truth.T[:, :, None]), START, bounds=bounds)
    np.testing.assert_allclose(fits.x, truth, rtol=1e-12, atol=1e-12)


def test_minima_next_to_a_bound_are_not_left_on_it():
    rows = measure(k=300)
    free = curve_fit_batch(decay, T, rows, START)
    rows += (1 + 0.01 * free.stderr[:, 2:]) - free.x[:, 2:]
    fits = curve_fit_batch(decay, T, rows, START, bounds=([0, 0, 1], 9))
    np.testing.assert_allclose((fits.x[:, 2] - 1) / fits.stderr[:, 2], 0.01, atol=0.004)


def test_the_model_is_never_called_outside_the_bounds():
    lower, upper, seen = np.array([5.5, 0.9, 1 - 1e-9]), np.array([6, 1, 1]), []

    def model(t, *p):
        seen.append(np.column_stack([np.ravel(each) for each in p]))
        return decay(t, *p)

    assert curve_fit_batch(model, T, measure(k=40), START, bounds=(lower, upper)).success.all()
    assert ((lower <= np.vstack(seen)) & (np.vstack(seen) <= upper)).all()


def test_a_row_costs_few_values_and_a_batch_few_calls():
    sizes = []
    curve_fit_batch(
        lambda t, *p: sizes.append(np.size(p[0])) or decay(t, *p), T, measure(k=500), START
    )
    assert len(sizes) < 50
    assert sum(sizes) < 9 * 500


def test_a_model_that_is_linear_only_near_the_start(in_lockstep):
    def saturating(t, *p):
        return 12 * np.tanh(np.maximum(decay(t, *p) - 8, 0) / 12) + np.minimum(decay(t, *p), 8)

    assert_as_curve_fit(saturating, T, measure(saturating, usual=[16, 0.9, 1]), START)


@pytest.mark.parametrize("apart", [1.3, 1.6, 2.5])
def test_a_start_on_a_saddle_is_not_taken_for_a_minimum(apart):
    t = np.linspace(-6, 6, 49)
    y = bump(t, 1, apart, 0.5) + bump(t, 1, -apart, 0.5)
    saddle = [y @ bump(t, 1, 0) / np.sum(bump(t, 1, 0) ** 2), 0]
    fits = curve_fit_batch(bump, t, [y, y], [saddle, [1, 0]])
    assert fits.success.all()
    np.testing.assert_allclose(
        fits.chi2, np.sum((bump(t, *curve_fit(bump, t, y, [1, 1])[0]) - y) ** 2)
    )


def test_a_maximum_on_a_bound_is_not_taken_for_a_minimum():
    fits = curve_fit_batch(lambda t, a: np.cos(a * t), T, [np.cos(0.3 * T)], [0], bounds=(0, 1))
    assert fits.x[0] == pytest.approx(0.3)


def test_undetermined_parameters_get_infinite_errors_and_no_warning():
    rows = measure(k=2)
    fits = curve_fit_batch(lambda t, a, b, *p: decay(t, a * b, *p), T, rows, [2, 3, 0.9, 1])
    assert fits.verdict.tolist() == ["degenerate-minimum"] * 2
    assert np.isinf(fits.stderr[:, :2]).all()
    expected = curve_fit_batch(decay, T, rows, START).stderr[:, 1:]
    np.testing.assert_allclose(fits.stderr[:, 2:], expected, rtol=0.01)


def test_rows_without_a_degree_of_freedom_have_infinite_errors():
    fits = curve_fit_batch(decay, T[::10], measure(k=2)[:, ::10], START)
    assert fits.success.all()
    assert np.isinf(fits.stderr).all()


def test_nearly_dependent_columns_are_trusted_only_in_a_formula(only_lockstep):
    def formula(t, a, b):
        return a + b * (t + 1000)

    rows = measure(formula, usual=[1, 1])
    assert curve_fit_batch(formula, T, rows, [1, 1]).success.all()
    opaque = curve_fit_batch(lambda t, a, b: formula(t, float(a), b), T, rows, [1, 1])
    assert not opaque.success.any()


@pytest.mark.parametrize(
    ("model", "jac"),
    [
        (scalar_decay, lambda *a: decay_jacobian(*a) * [1, 1.1, 1]),
        (scalar_decay, lambda *a: decay_jacobian(*a) + 0.1 * np.sin(5 * T)[:, None]),
        (lambda t, *p: decay(t, *p) + 1e-6 * np.sin(1e9 * sum(p) * (1 + t)), None),
    ],
    ids=["scaled jac", "wrong jac", "noise"],
)
def test_a_jacobian_that_the_probes_deny_settles_nothing(model, jac, only_lockstep):
    assert not curve_fit_batch(model, T, measure(), START, jac=jac).success.any()


def test_minima_on_kinks_get_the_verdicts_of_curve_fit():
    def knee(t, a, c, slope):
        return a + slope * np.maximum(t - c, 0)

    rows = measure(knee, usual=[1, 2, 2], noise=0.2, k=25)
    fits = curve_fit_batch(knee, T, rows, [1, 2, 2])
    assert set(fits.verdict) == {"minimum", "nonsmooth-minimum"}
    for x, y, verdict in zip(fits.x, rows, fits.verdict, strict=True):
        if verdict == "minimum":
            np.testing.assert_allclose(curve_fit(knee, T, y, x)[0], x, atol=1e-3)


# The ways to call a model.


def transposing(t, *p):
    values = decay(t, *p)
    return values.T if len(values) == len(t) else values


def overwriting(t, height, rate, floor):
    rate *= -1
    return height * np.exp(rate * t) + floor


@pytest.mark.parametrize(
    "model",
    [
        lambda t, a, k, c: 8 * a * np.exp(-k * t) / np.exp(-k * t).sum() + c,
        lambda t, a, k, c: a * np.exp(-k * (t + 1)) / np.exp(-k * (t + 1)).max() + c,
        lambda t, a, k, c: decay(t, a, k if k > 0 else 0, c),
        lambda t, a, k, c: np.array([a * math.exp(-k * each) + c for each in t]),
        lambda t, a, k, c: np.cumsum(a * np.exp(-k * t)) / 8 + c,
        lambda t, *p: decay(t, *p).tolist(),
        transposing,
        overwriting,
    ],
    ids=["sum", "max", "branch", "math", "cumsum", "list", "transposing", "overwriting"],
)
def test_a_model_need_not_broadcast(model, in_lockstep):
    rows = measure(model, T[::5], noise=0.01, k=6)  # as many rows as points
    assert_as_curve_fit(model, T[::5], rows, START)


def test_a_reduction_is_seen_though_the_peak_is_far_from_zero(in_lockstep):
    def centred(t, *p):
        return bump(t, *p) - bump(t, *p).mean()

    t = 5000 + 2 * T
    rows = measure(lambda t, a, c: centred(t, a, 5000 + c), t, [3, 4], noise=0.01)
    assert_as_curve_fit(centred, t, rows, [3, 5004])


GRID = np.indices((5, 5)) * 1.0


@pytest.mark.parametrize(
    ("model", "x", "usual"),
    [
        (lambda g, a, u, v: (bump(g[0], a, u) * bump(g[1], 1, v)).ravel(), tuple(GRID), [9, 2, 2]),
        (lambda g, a, u, v: bump(g[0], a, u) * bump(g[1], 1, v), GRID.reshape(2, -1), [9, 2, 2]),
        (lambda x, *p: decay(x["t"], *p), {"t": T}, START),
        (lambda t, *p: decay(t, *p), np.linspace(0, 4, 200), START),
    ],
    ids=["grid", "pairs", "dict", "long"],
)
def test_these_models_get_columns(model, x, usual, in_lockstep):
    shapes, buffer = [], np.getbufsize()

    def noting(x, *p):
        shapes.append(np.shape(p[0]))
        return model(x, *p)

    rows = measure(model, x, usual, k=2)
    curve_fit_batch(noting, x, rows, usual)
    assert shapes[-1]
    assert np.getbufsize() == buffer
    assert_as_curve_fit(model, x, rows, usual)


def test_a_constant_is_a_model(in_lockstep):
    rows = measure()
    fits = curve_fit_batch(lambda t, mean: mean, T, rows, 1)
    np.testing.assert_allclose(fits.x[:, 0], rows.mean(axis=1), rtol=1e-6)
    np.testing.assert_allclose(fits.stderr[:, 0], rows.std(axis=1) / 29**0.5, rtol=1e-6)


def test_a_jitted_model(in_lockstep):
    numba = pytest.importorskip("numba")

    @numba.njit
    def saturation(t, top, half):
        values = np.empty(len(t))
        for i in range(len(t)):
            values[i] = top * t[i] / (half + t[i])
        return values

    rows = measure(saturation.py_func, usual=[3, 1], k=4)
    fits = assert_as_curve_fit(saturation, T, rows, [3, 1])
    assert curve_fit_batch(saturation, T, rows, [3, 1], workers=2).x.tolist() == fits.x.tolist()
    assert_as_curve_fit(numba.njit(decay), T, measure(k=2), START)


# Rows that differ.


def assert_fail_alone(fits, errors):
    bad = list(errors)
    assert {i: text for i, text in enumerate(fits.error) if text is not None} == errors
    assert np.flatnonzero(~fits.success).tolist() == bad
    assert (fits.verdict[bad] == "unfinished").all()
    assert all(np.isnan(fits[name][bad]).all() for name in ("x", "stderr", "cov", "chi2"))


def test_a_row_with_bad_input_fails_alone():
    rows, sigma, starts = measure(), np.ones((8, 30)), np.tile(START, (8, 1))
    rows[0], rows[1, 3], sigma[2, 3], sigma[3] = np.nan, np.inf, 0, np.inf
    starts[4, 1], starts[5, 0] = np.nan, -1
    fits = curve_fit_batch(decay, T, rows, starts, sigma, bounds=(0, 9))
    errors = ["its ydata are not all finite"] * 2 + ["its sigma has a zero or NaN"]
    errors += ["all its points are left out"]
    errors += ["its p0 is not finite, or not within the bounds"] * 2
    assert_fail_alone(fits, dict(enumerate(errors)))
    assert fits.message.startswith("2 of 8 rows were solved. 6 ended in an error; that of row 0")


@pytest.mark.parametrize("model", [decay, scalar_decay])
def test_a_row_whose_model_raises_fails_alone(model):
    def picky(t, height, *p):
        if np.any(height > 20):
            raise ArithmeticError("too high")
        return model(t, height, *p)

    rows, starts = measure(), np.tile(START, (8, 1))
    rows[5] *= 10
    starts[0, 0] = 30
    fits = curve_fit_batch(picky, T, rows, starts)
    assert_fail_alone(fits, dict.fromkeys([0, 5], "ArithmeticError: too high"))
    assert fits.x[6:].tolist() == curve_fit_batch(model, T, rows[6:], START).x.tolist()


def test_a_row_whose_model_is_not_finite_fails_alone():
    fits = curve_fit_batch(lambda t, a: np.sqrt(a - 999) * t, T, [2 * T, 2 * T], [[1], [1000]])
    assert_fail_alone(fits, {0: "the model is not finite at its p0, or near it"})


@pytest.mark.parametrize("way", ["mask", "infinite sigma", "masked sigma"])
@pytest.mark.parametrize("alone", [False, True])
def test_points_are_left_out_row_by_row(way, alone, rng, monkeypatch):
    if alone:
        monkeypatch.setattr(batch_chunk, "fit_in_lockstep", lambda *_: None)
    rows = measure()
    gaps = rng.random(rows.shape) < 0.3
    rows[gaps] = np.nan
    ydata, sigma = {
        "mask": (np.ma.masked_invalid(rows), None),
        "infinite sigma": (rows, np.where(gaps, np.inf, 1)),
        "masked sigma": (rows, np.ma.array(np.ones(rows.shape), mask=gaps)),
    }[way]
    fits = curve_fit_batch(decay, T, ydata, START, sigma, jac=decay_jacobian)
    for i, kept in enumerate(~gaps):
        assert_row(fits, i, *curve_fit(decay, T[kept], rows[i, kept], START))


@pytest.mark.parametrize("alone", [False, True])
@pytest.mark.parametrize("convert", [np.asarray, float])
def test_complex_data_count_twice(alone, convert, rng, monkeypatch):
    if alone:
        monkeypatch.setattr(batch_chunk, "fit_in_lockstep", lambda *_: None)

    def pole(t, a, b):
        return a / (1 + 1j * convert(b) * t)

    def jac(t, a, b):
        return np.column_stack([pole(t, 1, b), -1j * t * a * pole(t, 1, b) ** 2])

    def parts(z):
        return np.concatenate([z.real, z.imag])

    rows = measure(pole, usual=[3, 1], k=3) + 0.1j * rng.standard_normal((3, 30))
    fits = curve_fit_batch(pole, T, rows, [3, 1], 1 + T, jac=jac)
    for i, y in enumerate(rows):
        arguments = (T, parts(y), [3, 1], np.tile(1 + T, 2))
        assert_row(fits, i, *curve_fit(lambda *a: parts(pole(*a)), *arguments))
