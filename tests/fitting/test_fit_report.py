"""A `Fit` in words, in a browser, as a frame, as a picture and as a pickle."""

import pickle
import subprocess
import sys

import matplotlib
import numpy as np
import pandas as pd
import pytest
from browser import Browser
from folders import SAMPLES
from numpy.testing import assert_allclose

from cqnam import fit, fit_likelihood
from cqnam._fitting.report.table import with_error

matplotlib.use("agg")

T = np.linspace(0, 4, 25)
Y = 6 * np.exp(-0.7 * T) + 0.1 * np.sin(37 * T)
MARKUP = "<img src=x onerror=alert(1)>$\\frac$\x1b[31m"


def decay(t, height, rate):
    return height * np.exp(-rate * t)


@pytest.fixture(autouse=True)
def close_figures():
    yield
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")


def words(result):
    return " ".join(str(result).split())


@pytest.mark.parametrize(
    ("model", "start", "sentence"),
    [
        (lambda t, a, b, k: decay(t, a * b, k), [2, 3, 1], "only a*b is determined"),
        (lambda t, a, b, k: decay(t, a * b, k), [1, 1, 1], "only a*b is determined"),
        (lambda t, a, b, k: decay(t, a + b, k), [1, 1, 1], "only a + b is determined"),
        (lambda t, a, b, k: decay(t, k, a + b), [-2.2, 2.9, 6], "only a + b is determined"),
        (lambda t, a, b, k: decay(t, k, a + b), [0.002, 0.732, 6], "only a + b is determined"),
        (lambda t, a, b, k: decay(t, a + 2 * b, k), [1, 3, 1], "only a + 2*b is determined"),
        (lambda t, a, b, k: decay(t, 3 * a - 2 * b, k), [3, 1, 1], "only 3*a - 2*b is determined"),
        (lambda t, a, b, k: decay(t, a * b**1.37, k), [2, 2, 1], "only a*b**1.37 is determined"),
        (lambda t, a, b, k: decay(t, -a / b**0.5, k), [-9, 2, 1], "only a**2/b is determined"),
        (lambda t, a, b, c, k: decay(t, a * b / c, k), [2, 3, 1, 1], "only a*b/c is determined"),
        (lambda t, a, b, k, m: decay(t, a * b, k - m), [2, 3, 2, 1], "only a*b and k - m are"),
        (lambda t, a, b, c, k: decay(t, (a + b) * c, k), [2, 1, 2, 1], "only 1 combination is"),
        (lambda t, a, k, idle: decay(t, a, k), [5, 1, 1], "the data do not determine idle"),
    ],
)
def test_the_report_says_what_the_data_determine(model, start, sentence):
    assert sentence in words(fit(model, T, Y, start))


def test_a_combination_has_the_value_and_the_error_of_the_plain_parameter():
    plain = fit(decay, T, Y)
    value, error = with_error(plain.x[0], plain.stderr[0])
    assert f"a*b = {value} ± {error}" in words(fit(lambda t, a, b, k: decay(t, a * b, k), T, Y))


@pytest.mark.parametrize(
    ("value", "error", "shown"),
    [
        (6.30214, 0.3217, ("6.30", "0.32")),
        (12345.6, 250, ("12350", "250")),
        (-1e-9, 0.71, ("0.00", "0.71")),
        (1.23456e-9, 3.3e-12, ("1.2346e-09", "3.3e-12")),
        (2 / 3, np.inf, ("0.666667", "inf")),
    ],
)
def test_a_value_is_rounded_to_two_digits_of_its_error(value, error, shown):
    assert with_error(value, error) == shown


def test_the_table_and_the_frame_gain_the_intervals_that_are_asked_for():
    result = fit(
        lambda t, a, k, c, d: decay(t, a, k) + c + d, T, Y, fixed={"c": 0}, bounds={"d": (0.5, 9)}
    )
    assert "interval" not in str(result).split("On a bound")[0]
    ends = result.interval("k", 0.9)
    assert "90% interval" in str(result)
    frame = result.to_frame()
    assert frame["status"].tolist() == ["", "", "fixed", "on a bound"]
    assert frame.loc["k"].drop("status").tolist() == [result.x[1], result.stderr[1], *ends]


def test_names_stay_text_in_a_terminal_and_in_a_browser(tmp_path):
    result = fit_likelihood(lambda **p: (p[MARKUP] * p["b"] - 1) ** 2, {MARKUP: 2, "b": 1})
    shown = MARKUP.replace("\x1b", "\\x1b")
    assert "\x1b" not in str(result)
    page = tmp_path / "fit.html"
    page.write_text('<meta charset="utf-8">' + result._repr_html_(), encoding="utf-8")
    with Browser(tmp_path / "profile") as browser:
        browser.open(page)
        assert browser.each("tbody td:first-child") == [shown, "b"]
        assert f"only {shown}*b is determined" in browser.each("p")[-1]
        assert (browser.each("img"), browser.errors) == ([], [])


def test_the_plot_has_the_data_the_curve_the_band_and_the_residuals():
    result = fit(decay, pd.Series(T, name=MARKUP), pd.Series(Y, name="$x^$"), sigma=0.1)
    figure = result.plot()
    figure.canvas.draw()  # which would fail on these names, were they read as formulas
    above, below = figure.axes
    assert above.get_ylabel() == "$x^$"
    assert_allclose(above.lines[0].get_xydata(), np.column_stack([T, Y]))
    x, curve = above.lines[-1].get_data()
    assert x.size > 300
    assert_allclose(curve, result.predict(x))
    assert above.collections[-1].get_paths()[0].vertices[:, 1].max() == result.band(x)[1].max()
    assert_allclose(below.lines[0].get_ydata(), result.residuals)


def test_a_model_that_holds_only_on_its_own_grid_is_drawn_there():
    result = fit(lambda t, a, k: np.cumsum(decay(t, a, k)), T, np.cumsum(Y), [5, 1])
    assert_allclose(result.plot().axes[0].lines[-1].get_ydata(), result.predict(T))


DATES = np.arange("2021-01-01", "2021-01-26", dtype="datetime64[D]")


@pytest.mark.parametrize(
    ("model", "x", "y"),
    [
        (lambda d, a, k: decay((d - DATES[0]).astype(float) / 6, a, k), DATES, Y),
        (lambda xy, a, k: decay(xy[0] + xy[1], a, k), (T / 2, T / 2), Y),
        (lambda _, a, k: decay(T, a, k), None, np.ma.masked_greater(Y, 5)),
        (lambda t, a, k: (1 + 2j) * decay(t, a, k), T, (1 + 2j) * Y),
        (lambda w, a, k: decay(np.log10(w), a, k), 10**T, Y),
        (lambda t, mean: mean, T, Y),
        (decay, T, Y[:, None]),
        (decay, T[:, None], Y),
        (decay, T.reshape(5, 5), Y.reshape(5, 5)),
    ],
)
def test_any_data_can_be_drawn(model, x, y):
    result = fit(model, x, y)
    figure = result.plot()
    figure.canvas.draw()
    drawn = np.concatenate([line.get_ydata() for line in figure.axes[1].lines[:-1]])
    assert_allclose(drawn, result.residuals)


@pytest.mark.parametrize("more", [{}, {"distribution": "poisson"}, {"bounds": {"rate": (0.8, 9)}}])
def test_a_pickle_keeps_the_model_if_it_can(more):
    result = fit(decay, T, np.round(Y), **more)
    copy = pickle.loads(pickle.dumps(result))
    assert str(copy) == str(result)
    assert copy.interval("rate") == result.interval("rate")
    assert_allclose(copy.band(T), result.band(T))


def test_a_pickle_keeps_the_numbers_if_it_cannot():
    result = fit(lambda t, a, k: decay(t, a, k), T, Y)
    ends = result.interval("k")
    copy = pickle.loads(pickle.dumps(result))
    assert (str(copy), copy.errors, copy.interval("k")) == (str(result), result.errors, ends)
    with pytest.raises(RuntimeError, match="pickled without its functions"):
        copy.predict(T)


def test_a_pickle_opens_where_its_model_is_unknown():
    program = "import pickle, sys; print(pickle.loads(sys.stdin.buffer.read()).names)"
    stored = pickle.dumps(fit(decay, T, Y))
    run = subprocess.run([sys.executable, "-I", "-c", program], input=stored, capture_output=True)
    assert run.stdout.decode().strip() == "('height', 'rate')"


def test_a_fit_of_version_1_opens_with_its_model():
    result = pickle.loads((SAMPLES / "fit-v1.pickle").read_bytes())
    again = fit(np.hypot, T, np.hypot(T, 2) + 0.1 * np.sin(37 * T), [1])
    assert_allclose([*result.x, *result.stderr], [*again.x, *again.stderr], 1e-6)
    assert_allclose(result.interval(0), again.interval(0), 1e-6)
    assert "minimum" in str(result)


def test_a_later_version_is_refused():
    result = fit(decay, T, Y)
    with pytest.raises(ValueError, match="version 2"):
        result.__setstate__(result.__getstate__() | {"version": 2})
