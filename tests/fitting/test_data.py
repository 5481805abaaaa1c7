"""Data as people have it: masks, missing values, dates, labels, frames and complex numbers."""

from collections import namedtuple
from datetime import date, timedelta
from decimal import Decimal
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import scipy.optimize
import scipy.sparse
from fits import START, T, Y, decay, decay_jacobian
from hypothesis import given
from numpy.testing import assert_allclose
from support import generators, positive_definite

from cqnam import curve_fit

BAD = np.arange(T.size) % 7 == 3
SIGMA = 1 + T
DAYS = np.datetime64("2021-01-01") + np.arange(T.size)
STEP = T[1] - T[0]
Pair = namedtuple("Pair", "when gain")


def spoilt(values, filler=-999.0):
    return np.where(BAD, filler, values)


def masked(values, filler=-999.0):
    return np.ma.array(spoilt(values, filler), mask=BAD)


def assert_same_fit(ours, theirs):
    assert_allclose(ours[0], theirs[0], rtol=1e-6)
    assert_allclose(ours[1], theirs[1], rtol=1e-3)


def assert_fits_the_rest(fit, sigma=None):
    sigma = None if sigma is None else sigma[np.ix_(*[~BAD] * sigma.ndim)]
    assert_same_fit(
        fit, scipy.optimize.curve_fit(decay, T[~BAD], Y[~BAD], START, sigma, ftol=1e-14)
    )


def dated(when, *p):
    return decay(T[0] + STEP * (np.array(when, "datetime64[D]") - DAYS[0]).astype(float), *p)


@pytest.mark.parametrize("filler", [-999.0, np.nan, np.inf])
@pytest.mark.parametrize("which", range(3))
def test_a_mask_on_any_argument_leaves_its_points_out(which, filler):
    arrays = [spoilt(each, filler) for each in (T, Y, SIGMA)]
    arrays[which] = np.ma.array(arrays[which], mask=BAD)
    x, y, sigma = arrays
    assert_fits_the_rest(curve_fit(decay, x, y, START, sigma), SIGMA)


@pytest.mark.parametrize(
    ("model", "x", "shape"),
    [
        (decay, T.reshape(5, 10), (5, 10)),
        (decay, T[:, None], (50, 1)),
        (lambda x, *p: decay(x[1], *p), (T * 0, T), 50),
        (lambda x, *p: decay(x[1], *p).ravel(), np.reshape([T * 0, T], (2, 5, 10)), 50),
        (lambda x, *p: decay(x[:, 1], *p), np.column_stack([T * 0, T]), 50),
        (lambda x, *p: decay(x[0] * x[1], *p), (T, 1.0), 50),
        (lambda x, *p: decay(x["t"], *p), {"t": T, "name": "run"}, 50),
        (lambda x, *p: decay(x["t"], *p), np.rec.fromarrays([T, DAYS], names="t,day"), 50),
        (lambda x, *p: decay(x.t, *p), pd.DataFrame({"t": T, "day": DAYS}, index=-T), 50),
        (lambda x, *p: dated(x.when, *p) * x.gain, Pair(DAYS, np.ones(50)), 50),
        (dated, DAYS.tolist(), 50),
        (dated, pd.DatetimeIndex(DAYS), 50),
        # These cannot be cut, so the model's values are.
        (lambda x, *p: decay(x.t, *p), SimpleNamespace(t=T), 50),
        (lambda x, *p: decay(T, *p), None, 50),
        (lambda x, *p: decay(x[0] + x[1], *p), (T[::10, None], T[:10] - T[0]), (5, 10)),
    ],
)
def test_a_mask_on_y_with_x_in_any_form(model, x, shape):
    assert_fits_the_rest(curve_fit(model, x, masked(Y).reshape(shape), START))


def test_masks_inside_x():
    for model, x in [
        (lambda x, *p: decay(x[1], *p), (T * 0, masked(T))),
        (lambda x, *p: decay(x[0], *p), np.ma.stack([T, masked(T)])),
        (lambda x, *p: dated(x[0], *p), (DAYS, masked(T))),
        (decay, list(masked(T))),
        (dated, np.ma.array(DAYS, mask=BAD)),
    ]:
        assert_fits_the_rest(curve_fit(model, x, spoilt(Y), START))


def test_a_mask_on_an_x_that_two_curves_share():
    y = np.array([spoilt(Y), spoilt(Y)])
    popt, _ = curve_fit(decay, masked(T, 0.0), y, START)
    assert_allclose(popt, curve_fit(decay, T[~BAD], Y[~BAD], START)[0])


@pytest.mark.parametrize("form", [np.asarray, scipy.sparse.coo_array])
def test_the_jacobian_of_an_x_that_cannot_be_cut(form):
    jac = lambda _, *p: form(decay_jacobian(T, *p))  # noqa: E731
    assert_fits_the_rest(curve_fit(lambda _, *p: decay(T, *p), None, masked(Y), START, jac=jac))


@given(generators)
def test_a_covariance_matrix_loses_the_rows_and_columns(rng):
    sigma = positive_definite(rng, T.size)
    holed = np.where(BAD | BAD[:, None], np.nan, sigma)
    wanted = curve_fit(decay, T[~BAD], Y[~BAD], START, sigma[np.ix_(~BAD, ~BAD)])
    assert_same_fit(curve_fit(decay, T, Y, START, np.ma.masked_invalid(holed)), wanted)
    assert_same_fit(curve_fit(decay, T, Y, START, holed, nan_policy="omit"), wanted)


@pytest.mark.parametrize(
    "x",
    [
        DAYS,
        DAYS - DAYS[0],
        [date(2021, 1, 1) + timedelta(i) for i in range(50)],
        tuple(map(str, DAYS)),
        DAYS.astype(str),
        DAYS.astype(object),
        (DAYS.astype("datetime64[ns]"), T),
        (T, T[:3]),
        pd.Series(DAYS).dt.tz_localize("UTC"),
        pd.Series(pd.Categorical(["a", "b"] * 25)),
        pd.DataFrame({"t": T, "unused": np.nan}),
    ],
)
def test_other_objects_reach_the_model_unchanged(x):
    def model(given, *p):
        assert given is x
        return decay(T, *p)

    assert_same_fit(curve_fit(model, x, Y, START), curve_fit(decay, T, Y, START))


@pytest.mark.parametrize(
    ("x", "dtype"),
    [([1, 2, 3], float), ([Decimal(1), 2, 3.0], float), (np.complex64([1, 2, 3j]), complex)],
)
def test_numbers_reach_it_in_double_precision(x, dtype):
    def model(given, a):
        assert given.dtype == dtype
        return a * abs(given)

    assert_allclose(curve_fit(model, x, [2, 4, 6])[0], 2)


GAPS = [
    (decay, T, Y, spoilt(SIGMA, np.nan), "sigma"),
    (decay, T, Y, pd.Series(SIGMA, dtype="Float64").mask(BAD), "sigma"),
    (decay, T, pd.Series(Y, index=-T, dtype="Float64").mask(BAD), SIGMA, "ydata"),
    (decay, T, [None if bad else y for y, bad in zip(Y, BAD, strict=True)], SIGMA, "ydata"),
    (decay, T, pd.Series(Y, dtype=object).mask(BAD, pd.NA), SIGMA, "ydata"),
    (dated, spoilt(DAYS, np.datetime64("NaT", "D")), Y, SIGMA, "xdata"),
    (dated, spoilt(DAYS, np.datetime64("NaT", "D")).tolist(), Y, SIGMA, "xdata"),
    (dated, pd.Series(DAYS, index=T).mask(BAD), Y, SIGMA, "xdata"),
    (decay, pd.Series(T, index=-T, dtype="Float64").mask(BAD), pd.Series(Y), SIGMA, "xdata"),
    (
        lambda x, *p: decay(x.t, *p) * (x.kind == "a"),
        pd.DataFrame({"t": T, "kind": pd.Categorical(spoilt("a", None))}, index=[0] * 50),
        Y,
        pd.Series(SIGMA, index=-T),
        "xdata",
    ),
]


@pytest.mark.parametrize(("model", "x", "y", "sigma", "name"), GAPS)
def test_nan_policy_covers_every_missing_value(model, x, y, sigma, name):
    assert_fits_the_rest(curve_fit(model, x, y, START, sigma, nan_policy="omit"), SIGMA)
    with pytest.raises(ValueError, match=rf"{name}\[3\]"):
        curve_fit(model, x, y, START, sigma, nan_policy="raise")


@pytest.mark.parametrize(("model", "x", "y", "sigma", "name"), GAPS[:7] + GAPS[8:9])
def test_a_missing_value_is_named_by_default(model, x, y, sigma, name):
    with pytest.raises(ValueError, match=rf"{name}\[3\]"):
        curve_fit(model, x, y, START, sigma)


W = np.geomspace(1, 1e5, 30)
CIRCUIT = [20, 250, 5e-3]


def impedance(w, series, shunt, tau):
    return series + shunt / (1 + 1j * w * tau)


def impedance_jacobian(w, series, shunt, tau):
    pole = 1 / (1 + 1j * w * tau)
    return np.column_stack([np.ones(w.size), pole, -1j * w * shunt * pole**2])


def parts(z):
    return np.concatenate([z.real, z.imag])


Z = impedance(W, *CIRCUIT) + np.sin(37 * np.arange(30)) + 1j * np.cos(53 * np.arange(30))
NEIGHBOURS = 0.5 ** np.abs(np.subtract.outer(np.arange(30), np.arange(30)))


@pytest.mark.parametrize(
    "jac", [None, impedance_jacobian, lambda *a: scipy.sparse.csr_array(impedance_jacobian(*a))]
)
@pytest.mark.parametrize("sigma", [None, np.linspace(1, 3, 30)])
def test_complex_data_are_twice_as_many_real_ones(sigma, jac):
    both = None if sigma is None else np.tile(sigma, 2)
    wanted = scipy.optimize.curve_fit(
        lambda *a: parts(impedance(*a)), W, parts(Z), CIRCUIT, both, ftol=1e-14
    )
    *fit, info, _, _ = curve_fit(impedance, W, Z, CIRCUIT, sigma, jac=jac, full_output=True)
    assert_allclose(fit[0], wanted[0], rtol=1e-6)
    assert_allclose(np.diag(fit[1]), np.diag(wanted[1]), rtol=1e-3)
    assert_allclose(info["fvec"], parts(impedance(W, *fit[0]) - Z) / (1 if both is None else both))


def test_complex_data_with_a_covariance_matrix_a_mask_and_complex_x():
    kept = np.arange(30) != 4
    block = np.kron(np.eye(2), NEIGHBOURS[np.ix_(kept, kept)])
    wanted = curve_fit(lambda *a: parts(impedance(*a)), W[kept], parts(Z[kept]), CIRCUIT, block)
    z = np.ma.array(Z, mask=~kept)
    fit = curve_fit(lambda s, a, b, c: a + b / (1 + s * c), 1j * W, z, CIRCUIT, NEIGHBOURS)
    assert_same_fit(fit, wanted)


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        ({"ydata": np.ma.masked_all(50)}, "neither masked nor missing"),
        ({"ydata": DAYS}, "ydata"),
        ({"ydata": Y + 0j, "jac": "cs"}, "real ydata"),
        ({"ydata": Y + 0j, "sigma": 1 + 1j}, "sigma must be real"),
        ({"ydata": masked(Y), "xdata": np.append(T[1:], np.nan)}, r"xdata\[49\]"),
        ({"xdata": masked(T)[:7]}, "its shape must end"),
    ],
)
def test_bad_input_is_named(arguments, named):
    with pytest.raises((ValueError, TypeError), match=named):
        curve_fit(**{"f": decay, "xdata": T, "ydata": Y} | arguments)
