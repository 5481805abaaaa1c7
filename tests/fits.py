"""The data and the models that the tests of fitting share."""

import numpy as np

T = np.linspace(0, 4, 50)
TRUTH = np.array([3.0, 0.7, 1.0])
START = np.array([1.0, 1.0, 0.0])


def decay(t, amplitude, rate, floor):
    return amplitude * np.exp(-rate * t) + floor


def decay_jacobian(t, amplitude, rate, floor):
    fall = np.exp(-rate * t)
    return np.column_stack([fall, -amplitude * t * fall, np.ones_like(t)])


Y = decay(T, *TRUTH) + 0.02 * np.random.default_rng(0).standard_normal(T.size)


def residuals(p):
    return decay(T, *p) - Y


def jacobian(p):
    return decay_jacobian(T, *p)


def gauss_newton_limit():
    p = TRUTH
    for _ in range(20):
        p = p - np.linalg.lstsq(jacobian(p), residuals(p))[0]
    return p


BEST = gauss_newton_limit()
