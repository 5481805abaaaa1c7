"""`curve_fit`: the forms of its data, and the honesty of its covariance."""

import numpy as np
import pandas as pd
import pytest
import scipy.optimize
import scipy.sparse
from fits import BEST, START, TRUTH, T, Y, decay, decay_jacobian, jacobian, residuals
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import OptimizeWarning
from support import generators, positive_definite

from cqnam import curve_fit

SCATTER = residuals(BEST) @ residuals(BEST) / (T.size - 3)
COVARIANCE = SCATTER * np.linalg.inv(jacobian(BEST).T @ jacobian(BEST))


def line(t, a, b):
    return a + b * t


def sparse_jacobian(t, *p):
    return scipy.sparse.csr_array(decay_jacobian(t, *p))


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"p0": START, "jac": decay_jacobian},
        {"jac": lambda t, *p: decay_jacobian(t, *p).T, "col_deriv": True},
        {"jac": sparse_jacobian, "sigma": 2},
        {"jac": "cs", "sigma": np.full(T.size, 3)},
        {"bounds": (0, [9, np.inf, 9]), "method": "trf"},
        {"maxfev": 0, "epsfcn": 1e-10, "diag": [1, 1, 1], "factor": 10},
    ],
)
def test_parameters_and_covariance(options):
    popt, pcov = curve_fit(decay, T, Y, **options)
    assert_allclose(popt, BEST, rtol=1e-9)
    assert_allclose(pcov, COVARIANCE, rtol=1e-4)


@given(generators, st.sampled_from([0, 1, 2]), st.booleans())
def test_weighted_lines_match_their_closed_form(rng, ndim, absolute):
    t, y = rng.standard_normal((2, 12))
    sigma = positive_definite(rng, 12) if ndim == 2 else rng.uniform(0.1, 9, (12,) * ndim)
    weights = np.linalg.inv(sigma if ndim == 2 else np.eye(12) * sigma**2)
    design = np.column_stack([np.ones(12), t])
    covariance = np.linalg.inv(design.T @ weights @ design)
    best = covariance @ design.T @ weights @ y
    r = design @ best - y
    popt, pcov = curve_fit(line, t, y, sigma=sigma, absolute_sigma=absolute)
    assert_allclose(popt, best, atol=1e-8)
    assert_allclose(pcov, covariance * (1 if absolute else r @ weights @ r / 10), rtol=1e-6)


@given(generators)
def test_the_covariance_follows_the_units(rng):
    units, size = 10 ** rng.uniform(-12, 12, 3), 10 ** rng.uniform(-12, 12)
    _, pcov = curve_fit(lambda t, *p: size * decay(t, *(p / units)), T, size * Y, START * units)
    assert_allclose(pcov / np.outer(units, units), COVARIANCE, rtol=1e-4)


@pytest.mark.parametrize("unit", [1, 1e-9])
@pytest.mark.parametrize(
    ("model", "names"),
    [
        (lambda t, a, b, k, c: decay(t, a * b, k, c), "for a, b, which"),
        (lambda t, a, shift, k, c: decay(t - shift, a, k, c), "for a, shift, which"),
        (lambda t, *q: decay(t, q[0] + 2 * q[1], q[2], q[3]), r"for q\[0\], q\[1\], which"),
    ],
)
def test_redundant_parameters_are_named_and_spoil_no_others(model, names, unit):
    with pytest.warns(OptimizeWarning, match=names) as caught:
        popt, pcov = curve_fit(model, T, Y, np.ones(4), np.full(T.size, unit))
    assert [warning.filename for warning in caught] == [__file__]
    assert np.isposinf(pcov[:2]).all()
    assert_allclose(popt[2:], BEST[1:], rtol=1e-8)
    assert_allclose(pcov[2:, 2:], COVARIANCE[1:, 1:], rtol=1e-6)


def test_an_unused_parameter_stays_where_it_was():
    with pytest.warns(OptimizeWarning, match="for unused, which"):
        popt, pcov = curve_fit(lambda t, a, k, c, unused: decay(t, a, k, c), T, Y)
    assert (popt[3], pcov[3, 3]) == (1, np.inf)
    assert_allclose(pcov[:3, :3], COVARIANCE, rtol=1e-6)


def test_an_ill_conditioned_fit_keeps_finite_errors():
    t = T / 4 + 1
    _, pcov = curve_fit(lambda t, *p: np.polyval(p, t), t, Y, np.ones(7))
    assert_allclose(np.diag(pcov), np.diag(np.polyfit(t, Y, 6, cov=True)[1]), rtol=1e-2)


def test_a_fixed_parameter_has_no_variance():
    _, pcov = curve_fit(decay, T, Y, TRUTH, bounds=([0, 0, 1], [9, 9, 1]))
    assert_array_equal(pcov[2], 0)
    assert_allclose(pcov[:2, :2], curve_fit(lambda t, a, k: decay(t, a, k, 1), T, Y)[1], rtol=1e-4)


def test_no_degree_of_freedom():
    with pytest.warns(OptimizeWarning, match="no degree of freedom"):
        assert np.isposinf(curve_fit(line, [0, 1], [1, 3])[1]).all()
    assert_allclose(curve_fit(line, [0, 1], [1, 3], absolute_sigma=True)[1], [[1, -1], [-1, 2]])


def test_a_robust_fit_matches_scipy():
    y = Y + 5 * (np.arange(T.size) % 7 == 3)
    options = {"p0": TRUTH, "method": "trf", "loss": "soft_l1", "f_scale": 0.1}
    peer = scipy.optimize.curve_fit(decay, T, y, ftol=1e-15, xtol=1e-15, **options)
    for ours, theirs in zip(curve_fit(decay, T, y, **options), peer, strict=True):
        assert_allclose(ours, theirs, rtol=1e-4)


def test_a_cosine_tolerance_ignores_the_size_of_the_data():
    popt, _ = curve_fit(lambda t, *p: 1e-9 * decay(t, *p), T, 1e-9 * Y, START, gtol=1e-8)
    assert_allclose(popt, BEST, rtol=1e-6)


def test_data_in_other_forms():
    frame = pd.DataFrame({"t": T, "y": Y}, index=np.arange(T.size)[::-1])
    grid = T.reshape(5, 10)
    for model, x, y in [
        (decay, frame.t, frame.y),
        (decay, list(T), tuple(Y)),
        (decay, T[::-1], Y[::-1]),
        (decay, grid, Y.reshape(grid.shape)),
        (lambda x, *p: decay(x.t, *p), frame, frame.y),
        (lambda x, *p: decay(x[0] + x[1], *p), (T / 2, T / 2), Y),
        (lambda x, *p: decay(x["t"], *p) - x["y"], {"t": T, "y": Y}, 0),
    ]:
        popt, pcov = curve_fit(model, x, y, START)
        assert_allclose(popt, BEST, rtol=1e-9)
        assert_allclose(pcov, COVARIANCE, rtol=1e-4)
    assert_allclose(curve_fit(lambda t, c: c, T, Y)[0], Y.mean())


@pytest.mark.parametrize("sigma", [None, np.ones(52), np.eye(52)])
def test_points_with_nan_can_be_omitted(sigma):
    t, y = np.append(T, [np.nan, 1]), np.append(Y, [1, np.nan])
    for model, x in [
        (decay, t),
        (lambda x, *p: decay(x[1], *p), [np.ones(52), t]),
        (lambda x, *p: decay(x.t, *p), pd.DataFrame({"t": t})),
    ]:
        assert_allclose(curve_fit(model, x, y, START, sigma, nan_policy="omit")[0], BEST)


def test_full_output():
    popt, _, info, message, status = curve_fit(decay, T, Y, sigma=2, full_output=True)
    assert_allclose(info["fvec"], residuals(popt) / 2, atol=1e-15)
    assert (info["verdict"], status) == ("minimum", 1)
    assert info["nfev"] < 70
    assert "minimum" in message


def test_a_failure_raises():
    with pytest.raises(RuntimeError, match=r"Optimal parameters not found.*maxfev"):
        curve_fit(decay, T, Y, maxfev=2)


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        ({"ydata": np.append(Y[1:], np.inf)}, r"ydata\[49\]"),
        ({"xdata": T * np.nan, "nan_policy": "raise"}, r"xdata\[0\]"),
        ({"xdata": [], "ydata": []}, "ydata"),
        ({"ydata": Y[1:]}, "shape of ydata"),
        ({"f": lambda t, *p: t}, "p0"),
        ({"p0": START, "bounds": (2, 3)}, "p0"),
        ({"sigma": [1, 2]}, "sigma"),
        ({"sigma": 0}, "sigma"),
        ({"sigma": -np.eye(50)}, "sigma"),
        ({"nan_policy": "propagate"}, "nan_policy"),
        ({"args": (1,)}, "args"),
        ({"maxfevs": 9}, "'maxfev'"),
    ],
)
def test_bad_input_is_named(arguments, named):
    with pytest.raises((ValueError, TypeError), match=named):
        curve_fit(**{"f": decay, "xdata": T, "ydata": Y} | arguments)
