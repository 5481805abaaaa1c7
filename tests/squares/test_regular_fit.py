"""The finish of a regular fit: its few probes cost no digit, and miss no saddle."""

import numpy as np
import pytest
import scipy.optimize
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from support import generators

from cqnam import curve_fit, least_squares


def peaks(t, *p):
    """Heights, centres and widths in turn. A parameter or two that are left make a floor."""
    whole = len(p) // 3 * 3
    total = sum(p[i] * np.exp(-(((t - p[i + 1]) / p[i + 2]) ** 2)) for i in range(0, whole, 3))
    return total + sum(c * (t - t[0]) ** power for power, c in enumerate(p[whole:]))


def spectrum(rng, n, noise, origin=0):
    """Data from `peaks` with n parameters, and a start near those."""
    truth = [rng.uniform([2, 4 * i + 1.5, 0.7], [4, 4 * i + 2.5, 1]) for i in range(n // 3)]
    truth = np.concatenate([*truth, [1, 0.2][: n % 3]])
    start = truth + 0.1 * rng.uniform(-1, 1, n)
    for p in (truth, start):
        p[1 : n // 3 * 3 : 3] += origin
    t = origin + np.linspace(0, 4 * (n // 3), 30 * n)
    return t, peaks(t, *truth) + noise * rng.standard_normal(t.size), start


def exact_fit(t, y, p):
    """The limit of Gauss–Newton steps with a Jacobian by the complex step, and its errors."""
    for _ in range(50):
        columns = [peaks(t, *(p + 1e-30j * axis)).imag / 1e-30 for axis in np.eye(p.size)]
        inverse, r = np.linalg.pinv(np.transpose(columns)), peaks(t, *p) - y
        p = p - inverse @ r
    return p, np.linalg.norm(inverse, axis=1) * np.sqrt(r @ r / (t.size - p.size))


def calls_of(fit, *arguments):
    seen = []
    fit(lambda t, *p: seen.append(p) or peaks(t, *p), *arguments)
    return len(seen)


@given(generators, st.integers(3, 13), st.sampled_from([1e-3, 0.03, 0.3]), st.sampled_from([0, 99]))
def test_the_fit_is_exact_to_a_tiny_share_of_its_errors(rng, n, noise, origin):
    t, y, start = spectrum(rng, n, noise, origin)
    popt, pcov = curve_fit(peaks, t, y, start)
    best, errors = exact_fit(t, y, popt)
    assert np.all(np.abs(popt - best) < 3e-8 * errors + 1e-12 * np.abs(best))
    assert_allclose(np.sqrt(np.diag(pcov)), errors, rtol=1e-4)


@pytest.mark.parametrize("n", [3, 4, 7, 12])
def test_noisy_data_take_well_under_twice_scipys_calls(rng, n):
    fits = [spectrum(rng, n, 0.01) for _ in range(10)]
    ours, theirs = (
        sum(calls_of(fit, *each) for each in fits) for fit in (curve_fit, scipy.optimize.curve_fit)
    )
    assert ours < 1.75 * theirs


@pytest.mark.parametrize("n", [3, 4, 5, 6, 9, 14])
@pytest.mark.parametrize("first", [0, 1])
def test_a_saddle_that_no_step_and_no_diagonal_shows_is_left(n, first):
    """Two variables start at zero, and stay there until a probe moves both."""

    def residuals(x):
        a, b, rest = x[first], x[first + 1], np.delete(x, [first, first + 1])
        return np.r_[a, b, 1 + 2 * a * b, np.exp(rest) - 2]

    start = np.insert(np.ones(n - 2), first, [0, 0])
    result = least_squares(residuals, start)
    assert result.verdict == "minimum"
    assert_allclose(result.cost, 3 / 8)
    popt, _ = curve_fit(lambda _, *x: residuals(np.array(x)), None, np.zeros(n + 1), start)
    assert_allclose(popt[first] * popt[first + 1], -1 / 4)


@pytest.mark.parametrize("room", [1e-3, 1e-5, 1e-7, 1e-9])
def test_no_probe_crosses_a_bound_that_is_near(rng, room):
    t, y, start = spectrum(rng, 7, 0.01)
    best, errors = exact_fit(t, y, start)
    upper = best + room

    def model(t, *p):
        assert np.all(p <= upper)
        return peaks(t, *p)

    popt, _ = curve_fit(model, t, y, best - 0.01, bounds=(-np.inf, upper))
    assert_allclose(popt / errors, best / errors, 0, 1e-6)
