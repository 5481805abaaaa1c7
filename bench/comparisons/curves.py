"""Models that people fit, each with a way to plant its parameters in data of any size."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy import cos, exp, log, pi, sin, sqrt, tanh
from scipy.special import erf, voigt_profile


def even(rng, span, m):
    return np.linspace(0.01, 1, m) * span


def scattered(rng, span, m):
    return rng.uniform(0.01, 1, m) * span


def centred(rng, span, m):
    return np.linspace(-0.5, 0.5, m) * span


def negative(rng, span, m):
    return -even(rng, span, m)


def decades(rng, span, m):
    return np.geomspace(1e-5, 1, m) * span


def between(low, high):
    return lambda rng, span, m: np.linspace(low, high, m)


def pixels(rng, span, m):
    return np.indices((15, 15)).reshape(2, -1) * span / 14


def plane(rng, span, m):
    return rng.uniform(0, span, (2, m))


def weeks(rng, span, m):
    return np.datetime64("2020-01-01") + 7 * np.arange(m)


def days(dates):
    return (dates - np.datetime64("2020-01-01")) / np.timedelta64(1, "D")


def bell(x, c, w):
    return exp(-0.5 * ((x - c) / w) ** 2)


def lorentz(x, c, w):
    return 1 / (1 + ((x - c) / w) ** 2)


class Curve(NamedTuple):
    name: str
    model: Callable[..., Any]
    plant: Callable[..., list[float]]  # from a height A, a span T and a uniform generator u
    grid: Callable[..., Any] = even
    points: int = 80
    noise: float = 0.02  # of the range of the data
    units: float = 3  # the height and the span are drawn from so many decades either side of 1
    weighted: bool = False  # whether the noise is in proportion to the data, and is given as sigma
    bounds: Any = (-np.inf, np.inf)

    def sample(self, rng):
        """x, y, the planted parameters, and the other arguments of `curve_fit`."""
        height, span = 10 ** rng.uniform(-self.units, self.units, 2)
        x, truth = self.grid(rng, span, self.points), self.plant(height, span, rng.uniform)
        y = self.model(x, *truth)
        sigma = self.noise * (np.abs(y) if self.weighted else np.ptp(y.real))
        noise = rng.standard_normal((2, y.size))
        y = y + sigma * (noise[0] + 1j * noise[1] if np.iscomplexobj(y) else noise[0])
        return x, y, truth, {"sigma": sigma if self.weighted else None, "bounds": self.bounds}


# fmt: off
TUNED = [
    Curve("decay, extreme units", lambda t, a, k, c: a * exp(-k * t) + c,
          lambda A, T, u: [A, u(2, 6) / T, A * u(0.2, 3)], units=12),
    Curve("decay, 8 points", lambda t, a, tau, c: a * exp(-t / tau) + c,
          lambda A, T, u: [A, T * u(0.15, 0.4), A * u(0, 1)], points=8),
    Curve("three decays", lambda t, a, k, b, m, c, n: a * exp(-k * t) + b * exp(-m * t) + c * exp(-n * t),
          lambda A, T, u: [A, u(2, 5) / T, A, u(50, 200) / T, A, u(2e3, 9e3) / T], decades),
    Curve("stretched exponential", lambda t, a, tau, b: a * exp(-((t / tau) ** b)),
          lambda A, T, u: [A, T * u(0.1, 0.4), u(0.4, 1.8)]),
    Curve("growth over years", lambda t, a, k, c: a / (1 + exp(-k * (t - c))),
          lambda A, T, u: [A, u(0.1, 0.4), u(1970, 2000)], between(1950, 2020)),
    Curve("Gompertz", lambda t, a, b, k: a * exp(-b * exp(-k * t)),
          lambda A, T, u: [A, u(3, 20), u(5, 12) / T]),
    Curve("Hill", lambda x, lo, hi, c, h: lo + (hi - lo) * x**h / (c**h + x**h),
          lambda A, T, u: [0.1 * A, A, T * 10 ** u(-3.5, -1.5), u(0.7, 2.5)], decades, 24),
    Curve("Arrhenius", lambda t, a, e: a * exp(-e / (8.314 * t)),
          lambda A, T, u: [A * 1e8, u(3e4, 9e4)], between(280, 400), 15, weighted=True),
    Curve("power with offset", lambda x, a, p, c: a * x**p + c,
          lambda A, T, u: [A * T**0.7, -0.7, A * u(1, 9)], scattered),
    Curve("shifted logarithm", lambda x, a, s, c: a * log(x - s) + c,
          lambda A, T, u: [A, 1000 - u(1, 20), A * u(-2, 2)], between(1000, 1100)),
    Curve("smooth step", lambda x, a, c, w, b: a * tanh((x - c) / w) + b,
          lambda A, T, u: [A, -T * u(0.2, 0.8), T * u(0.02, 0.1), A * u(-3, 3)], negative),
    Curve("absorption line", lambda x, b, a, c, w: b - a * bell(x, c, w),
          lambda A, T, u: [A, A * u(0.2, 0.8), u(6520, 6580), u(1, 4)], between(6500, 6600), 200),
    Curve("peak on a slope, no noise", lambda x, a, c, w, b, s: a * lorentz(x, c, w) + b + s * x,
          lambda A, T, u: [A, T * u(-0.3, 0.3), T * u(0.02, 0.08), A, A / T], centred, noise=0),
    Curve("two peaks", lambda x, a, c, w, b, d, v: a * bell(x, c, w) + b * bell(x, d, v),
          lambda A, T, u: [A, T * u(0.2, 0.4), T * u(0.02, 0.07), A * u(0.3, 1), T * u(0.55, 0.8), T * u(0.02, 0.07)], points=150),
    Curve("three peaks", lambda x, a, c, w, b, d, v, e, f, s, z: a * bell(x, c, w) + b * bell(x, d, v) + e * bell(x, f, s) + z,
          lambda A, T, u: [A, u(420, 470), u(5, 15), A * u(0.3, 1), u(510, 570), u(5, 15), A * u(0.3, 1), u(610, 670), u(5, 15), A], between(400, 700), 200),
    Curve("pseudo-Voigt", lambda x, a, c, w, mix, b: a * (mix * lorentz(x, c, w) + (1 - mix) * bell(x, c, w)) + b,
          lambda A, T, u: [A, T * u(0.3, 0.7), T * u(0.02, 0.08), u(0.2, 0.8), A * u(0, 1)], points=150),
    Curve("peak, bounded", lambda x, a, c, v, b: a * exp(-((x - c) ** 2) / v) + b,
          lambda A, T, u: [A, T * u(0.2, 0.8), (T * u(0.04, 0.1)) ** 2, A * u(0.1, 1)], bounds=(0, np.inf)),
    Curve("damped oscillation", lambda t, a, k, w, p, c: a * exp(-k * t) * cos(w * t + p) + c,
          lambda A, T, u: [A, u(1, 5) / T, u(15, 90) / T, u(0, 6), A * u(-1, 1)], points=150),
    Curve("two tones", lambda t, a, f, p, b, g, q: a * sin(2 * pi * f * t + p) + b * sin(2 * pi * g * t + q),
          lambda A, T, u: [A, u(3, 12) / T, u(0, 6), A * u(0.3, 1), u(15, 60) / T, u(0, 6)], points=200),
    Curve("period, unsorted", lambda t, a, period, p, c: a * sin(2 * pi * t / period + p) + c,
          lambda A, T, u: [A, T / u(2, 25), u(0, 6), A * u(0, 9)], scattered),
    Curve("seasons, by date", lambda d, a, period, p, c, s: a * cos(2 * pi * days(d) / period + p) + c + s * days(d),
          lambda A, T, u: [A, u(100, 400), u(0, 6), 3 * A, A / 1000], weeks, 150),
    Curve("spot", lambda z, a, x, y, w, b: a * bell(z[0], x, w) * bell(z[1], y, w) + b,
          lambda A, T, u: [A, T * u(0.2, 0.8), T * u(0.2, 0.8), T * u(0.06, 0.15), A * u(0, 1)], pixels),
    Curve("impedance", lambda w, r, s, c: r + s / (1 + 1j * w * s * c),
          lambda A, T, u: [A * u(0.05, 0.3), A, 10 ** u(1.5, 3.5) / (A * T)], decades, 40),
    Curve("driven resonator", lambda w, a, c, g: a / sqrt((c**2 - w**2) ** 2 + (g * w) ** 2),
          lambda A, T, u: [A * T**2, T * u(0.3, 0.7), T * u(0.02, 0.1)]),
    Curve("reciprocal", lambda x, a, b: 1 / (a + b * x),
          lambda A, T, u: [1 / A, u(3, 20) / (A * T)], points=30),
    Curve("broken line", lambda x, c, a, s, r: a + np.where(x < c, s, r) * (x - c),
          lambda A, T, u: [T * u(0.25, 0.75), A, A / T * u(1, 3), -A / T * u(0, 3)]),
    Curve("Planck", lambda x, a, t: a / x**5 / np.expm1(1.4388e-2 / (x * t)),
          lambda A, T, u: [A * 1e-30, u(3000, 9000)], between(2e-7, 3e-6)),
    Curve("absorption and elimination", lambda t, a, k, m: a * k / (k - m) * (exp(-m * t) - exp(-k * t)),
          lambda A, T, u: [A, u(15, 40) / T, u(2, 5) / T], points=16),
]

HELD_BACK = [
    Curve("exponential over years", lambda t, a, k, c: a * exp(k * (t - 1900)) + c,
          lambda A, T, u: [A, u(0.02, 0.06), A * u(0, 30)], between(1900, 2020)),
    Curve("two decays, weighted", lambda t, a, s, b, r, c: a * exp(-t / s) + b * exp(-t / r) + c,
          lambda A, T, u: [A, T * u(0.02, 0.05), A * u(0.2, 0.6), T * u(0.2, 0.3), A / 20], points=120, weighted=True),
    Curve("Weibull", lambda t, a, s, k: a * (1 - exp(-((t / s) ** k))),
          lambda A, T, u: [A, T * u(0.2, 0.6), u(1.5, 5)], points=25),
    Curve("Richards", lambda t, a, k, c, v: a / (1 + exp(-k * (t - c))) ** (1 / v),
          lambda A, T, u: [A, u(10, 25) / T, T * u(0.3, 0.6), u(0.5, 2)], noise=0.005),
    Curve("substrate inhibition", lambda s, v, k, i: v * s / (k + s + s**2 / i),
          lambda A, T, u: [A, T * 10 ** u(-4, -3), T * 10 ** u(-2, -1)], decades, 20),
    Curve("Vogel-Fulcher", lambda t, a, b, c: a * exp(b / (t - c)),
          lambda A, T, u: [A, u(400, 900), u(120, 200)], between(260, 400), 25, weighted=True),
    Curve("critical exponent", lambda t, a, c, b: a * (c - t) ** b,
          lambda A, T, u: [A / T**0.35, T * u(1.01, 1.1), u(0.3, 0.5)], noise=0.01),
    Curve("power with a cut-off", lambda x, a, p, c: a * x**-p * exp(-x / c),
          lambda A, T, u: [A, u(0.5, 2), T * u(0.1, 0.5)], decades, 40, weighted=True),
    Curve("edge, extreme units", lambda x, a, c, w, b: a * erf((x - c) / w) + b,
          lambda A, T, u: [A, T * u(-0.3, 0.3), T * u(0.02, 0.1), A * u(-2, 2)], centred, units=10),
    Curve("plateau", lambda x, a, c, d, w: a / (1 + exp((c - x) / w)) / (1 + exp((x - d) / w)),
          lambda A, T, u: [A, T * u(0.15, 0.35), T * u(0.6, 0.85), T * u(0.01, 0.04)]),
    Curve("Voigt", lambda x, a, c, s, g, b: a * voigt_profile(x - c, s, g) + b,
          lambda A, T, u: [5 * A, u(1530, 1570), u(1, 3), u(1, 3), A * u(0, 1)], between(1500, 1600), 200),
    Curve("log-normal", lambda x, a, m, s: a / x * bell(log(x), m, s),
          lambda A, T, u: [A * T, log(T * u(0.1, 0.4)), u(0.2, 0.6)]),
    Curve("Fano", lambda x, a, q, c, w: a * (q + (x - c) / w) ** 2 * lorentz(x, c, w),
          lambda A, T, u: [A, u(-3, 3), T * u(0.3, 0.7), T * u(0.02, 0.06)], points=120),
    Curve("two dips", lambda x, b, a, c, e, d, w: b * (1 - a * lorentz(x, c, w) - e * lorentz(x, d, w)),
          lambda A, T, u: [A, u(0.05, 0.2), u(2.82e9, 2.86e9), u(0.05, 0.2), u(2.88e9, 2.92e9), u(3e6, 6e6)], between(2.8e9, 2.94e9), 200),
    Curve("peak on a decay", lambda x, a, k, b, c, w: a * exp(-k * x) + b * bell(x, c, w),
          lambda A, T, u: [A, u(2, 5) / T, A * u(0.15, 0.5), T * u(0.3, 0.8), T * u(0.015, 0.05)], scattered, 150),
    Curve("Ramsey fringes", lambda t, a, tau, f, p, c: a * exp(-((t / tau) ** 2)) * sin(2 * pi * f * t + p) + c,
          lambda A, T, u: [A, T * u(0.3, 0.8), u(4, 20) / T, u(0, 6), A], points=120, units=8),
    Curve("single slit", lambda x, a, k, c, b: a * np.sinc(k * (x - c)) ** 2 + b,
          lambda A, T, u: [A, u(6, 16) / T, T * u(-0.2, 0.2), A * u(0, 0.3)], centred, 120),
    Curve("harmonics", lambda t, a, b, w, p, q, c: a * sin(w * t + p) + b * sin(2 * w * t + q) + c,
          lambda A, T, u: [A, A * u(0.2, 0.6), u(15, 60) / T, u(0, 6), u(0, 6), A], points=150),
    Curve("oval spot, scattered", lambda z, a, x, y, w, v, b: a * bell(z[0], x, w) * bell(z[1], y, v) + b,
          lambda A, T, u: [A, T * u(0.3, 0.7), T * u(0.3, 0.7), T * u(0.08, 0.2), T * u(0.08, 0.2), A], plane, 300),
    Curve("Cole-Cole", lambda w, e, d, tau, a: e + d / (1 + (1j * w * tau) ** a),
          lambda A, T, u: [A, A * u(2, 20), 10 ** u(1.5, 3.5) / T, u(0.6, 0.95)], decades, 40),
    Curve("adoption, by date", lambda d, a, c, w: a / (1 + exp((c - days(d)) / w)),
          lambda A, T, u: [A, u(150, 400), u(15, 60)], weeks),
    Curve("saturation, bounded", lambda t, a, k, lag: a * (1 - exp(-k * np.maximum(t - lag, 0))),
          lambda A, T, u: [A, u(4, 12) / T, T * u(0.1, 0.4)], bounds=(0, np.inf)),
]
# fmt: on
