"""An output of the wrong length counts as NaN at a probe, and is an error anywhere else."""

import numpy as np
import pytest
from scipy.optimize import OptimizeWarning
from support import assert_same_run

from cqnam import curve_fit, least_squares, minimize

T = np.linspace(0, 4, 12)
Y = 6 * np.exp(-0.7 * T) + 0.01 * np.sin(37 * T)
START = [2.0, 3.0, 0.7]


class Fragile:
    """Gives `failure(values)` further than `reach` from the start, where only probes go."""

    def __init__(self, function, failure, start=START, reach=0.02):
        self.function, self.failure, self.start, self.reach = function, failure, start, reach
        self.failures = 0

    def __call__(self, x):
        if np.abs(np.subtract(x, self.start)).max() <= self.reach:
            return self.function(x)
        self.failures += 1
        return self.failure(self.function(x))


def short(values):
    return values[:-1]


def not_finite(values):
    return values * np.nan


def redundant(p):
    return p[0] * p[1] * np.exp(-p[2] * T)


@pytest.mark.parametrize("jac", [None, "cs"])
@pytest.mark.parametrize("failure", [short, lambda values: [], lambda values: np.tile(values, 2)])
def test_residuals(failure, jac):
    fun, twin = (Fragile(lambda p: redundant(p) - Y, each) for each in (failure, not_finite))
    result, expected = least_squares(fun, START, jac), least_squares(twin, START, jac)
    assert fun.failures
    assert result.success
    assert np.array_equal(result.x, expected.x)
    assert result.nfev == expected.nfev


@pytest.mark.parametrize("more", [{}, {"sigma": np.eye(T.size)}, {"workers": map}])
def test_a_model(more):
    model = Fragile(redundant, short)
    with pytest.warns(OptimizeWarning, match="do not determine"):
        popt, _ = curve_fit(lambda t, *p: model(p), T, Y, START, **more)
    assert model.failures
    assert popt[0] * popt[1] == pytest.approx(6, abs=0.02)


def test_a_constraint():
    def solve(rows):
        """The start is a minimum, so every call beyond the differences is a probe."""
        return minimize(
            lambda x: x[0] + (x[1] - x[2]) ** 2,
            np.ones(3),
            jac=lambda x: [1, 2 * (x[1] - x[2]), 2 * (x[2] - x[1])],
            constraints={"type": "ineq", "fun": rows},
        )

    rows, twin = (
        Fragile(lambda x: np.array([x[0] - 1, 9 - x[1]]), each, 1, 0.1)
        for each in (short, not_finite)
    )
    result = solve(rows)
    assert rows.failures
    assert result.success
    assert_same_run(result, solve(twin))


def test_it_is_an_error_at_a_step():
    with pytest.raises(ValueError, match=r"shape \(12,\), but it returned shape \(11,\)"):
        least_squares(Fragile(lambda p: redundant(p) - 2 * Y, short), START)


@pytest.mark.parametrize("more", [{}, {"sigma": np.eye(T.size)}])
@pytest.mark.parametrize("start", [START, [1, 1, 1]])
def test_it_is_an_error_at_a_models_start_or_step(more, start):
    model = Fragile(redundant, short)
    with pytest.raises(ValueError, match="shape of ydata"):
        curve_fit(lambda t, *p: model(p), T, 2 * Y, start, **more)


def test_the_users_own_error_comes_out_of_a_probe():
    with pytest.raises(ValueError, match="broadcast"):
        least_squares(Fragile(lambda p: redundant(p) - Y, lambda r: r[:-1] - Y), START)
