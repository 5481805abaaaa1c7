"""Fits, each beside SciPy's."""

import numpy as np
import pytest
import scipy.optimize
import scipy.sparse

import cqnam

LIBRARIES = {"cqnam": cqnam, "scipy": scipy.optimize}


def peak(t, height, centre, width, floor):
    return height * np.exp(-0.5 * ((t - centre) / width) ** 2) + floor


def ringing(t, amplitude, rate, frequency, floor):
    return amplitude * np.exp(-rate * t) * np.cos(frequency * t) + floor


def two_decays(t, a, fast, b, slow):
    return a * np.exp(-fast * t) + b * np.exp(-slow * t)


# Each model's true parameters, and its start.
MODELS = {
    "peak": (peak, [3, 2, 0.4, 1], [2, 1.8, 0.6, 0.5]),
    "ringing": (ringing, [3, 0.7, 4, 1], [2, 1, 3.7, 0.5]),
    "two-decays": (two_decays, [3, 3, 1, 0.4], [2, 2, 2, 0.2]),
}


def measurements(name, points, rng):
    model, truth, start = MODELS[name]
    t = np.linspace(0, 4, points)
    return model, t, model(t, *truth) + 0.01 * rng.standard_normal(points), start


@pytest.mark.parametrize("who", LIBRARIES)
@pytest.mark.parametrize(("name", "points"), [*((name, 200) for name in MODELS), ("peak", 10**6)])
def test_curve_fit(benchmark, rng, name, points, who):
    fit, arguments = LIBRARIES[who].curve_fit, measurements(name, points, rng)
    popt, _ = benchmark(fit, *arguments)
    benchmark.extra_info["nfev"] = int(fit(*arguments, full_output=True)[2]["nfev"])
    np.testing.assert_allclose(popt, MODELS[name][1], rtol=0.05)


@pytest.mark.parametrize("who", LIBRARIES)
@pytest.mark.parametrize("kind", ["plain", "bounded", "robust"])
def test_least_squares(benchmark, rng, kind, who):
    model, t, y, start = measurements("peak", 200, rng)
    options = {"plain": {}, "bounded": {"bounds": (0, 2.9)}, "robust": {"loss": "soft_l1"}}[kind]
    solve = LIBRARIES[who].least_squares
    assert benchmark(solve, lambda p: model(t, *p) - y, start, **options).success


@pytest.mark.parametrize("who", LIBRARIES)
def test_sparse(benchmark, who):
    n = 10_000

    def broyden(x):
        padded = np.pad(x, 1)
        return (3 - 2 * x) * x + 1 - padded[:-2] - 2 * padded[2:]

    pattern = scipy.sparse.diags_array([1.0] * 3, offsets=[-1, 0, 1], shape=(n, n))
    solve = LIBRARIES[who].least_squares
    assert benchmark(solve, broyden, -np.ones(n), jac_sparsity=pattern, gtol=1e-8).cost < 1e-12
