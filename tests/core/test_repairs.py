"""For each special case in the finish and the kernels, a problem that goes wrong without it."""

import numpy as np
import pytest
from landscapes import in_units, valley, with_noise, with_wall

from cqnam import least_squares, minimize

ROTATION = np.linalg.qr(np.arange(9.0).reshape(3, 3) ** 2 + 1)[0]


def solve(fun, start):
    """With an exact gradient, by the complex step."""
    axes = np.eye(len(start))
    return minimize(fun, start, jac=lambda x: np.imag([fun(x + 1e-30j * e) for e in axes]) * 1e30)


def error(landscape, units=1.0):
    """Solve, check the verdict and the kernel's size, and return the error in x."""
    result = minimize(landscape.fun, landscape.start, jac=landscape.jac)
    assert (result.verdict, result.kernel.shape[1]) == ("degenerate-minimum", landscape.flat)
    return np.abs((result.x - landscape.minimiser) / units).max()


def noisy(residuals, level, seed):
    rng = np.random.default_rng(seed)
    return lambda x: (r := residuals(x)) + level * rng.normal(size=len(r))


@pytest.mark.parametrize("excess", [0.01, 0.1])
def test_a_way_down_within_a_narrow_cone_is_found(excess):
    def fun(x):
        return (x @ x) ** 2 - (1 + excess) * (0.6 * x[0] - 0.8 * x[1]) ** 4 + (x @ x) ** 3

    assert solve(fun, [0.0, 0.0]).fun == pytest.approx(-4 / 27 * excess**3)


def test_a_slight_negative_curvature_among_flat_directions_is_probed_first():
    result = solve(lambda x: 1 - 1e-6 * x[0] ** 2 + (x**4).sum(), np.zeros(3))
    assert abs(result.x[0]) == pytest.approx(np.sqrt(5e-7))
    assert result.nfev < 100


@pytest.mark.parametrize("curvature", [1e-8, 1e-11])
def test_a_small_curvature_that_a_quartic_hides_joins_the_range(curvature):
    def fun(x):
        z = ROTATION @ (x - 1)
        return z[0] ** 4 + curvature * z[1] ** 2 + z[2] ** 2

    result = solve(fun, [0.3, 0.2, 0.1])
    assert result.rank == 2
    assert np.abs(result.x - 1).max() < 1e-11


def test_a_centre_that_is_worse_than_the_point_is_not_taken():
    def fun(x):
        z = ROTATION @ x
        return z[0] ** 4 + 1e-22 * z[0] + z[2] ** 2 + z[1] ** 2

    result = solve(fun, [0.3, 0.2, 0.1])
    assert result.success
    assert (ROTATION @ result.x)[0] == pytest.approx(-np.cbrt(1e-22 / 4), rel=1e-4)


def test_the_stiffest_doubtful_direction_is_the_one_that_joins_the_range():
    assert error(valley("sextic", 6, 4, bend=1, floor=1000, rotated=False, seed=2)) < 1e-9


def test_units_are_taken_from_the_curvatures():
    units = np.logspace(-4, 4, 4)
    assert error(in_units(valley("radial", 4, 3, bend=1, floor=1, seed=4), units), units) < 1e-13


def test_the_order_is_measured_inwards_beside_a_wall():
    assert error(with_wall(valley("sextic", 4, 1, bend=1, floor=1000, seed=1), 1e-3)) < 0.1


def test_the_split_is_made_again_once_the_noise_is_known():
    assert error(with_noise(valley("quartic", 5, 2, bend=1, floor=1), 1e-6)) < 2e-4


def test_a_gradient_that_cancellation_has_rounded_coarsely_is_known_to_be_noisy():
    exact = valley("coupled", 6, 2, bend=1, floor=1, seed=5)
    assert error(exact._replace(jac=lambda x: (exact.jac(x) + 1e5) - 1e5)) < 1e-4


def test_steps_along_soft_directions_of_a_large_problem_are_lengthened():
    n = 1200
    c, d = np.linspace(1, 2, n), np.linspace(1, 2, n)
    d[:4] = 0, 0.01, 0.02, 0.03
    result = minimize(
        lambda x: 1 + d @ (x - c) ** 2 + (x[0] - 1) ** 4,
        np.zeros(n),
        jac=lambda x: 2 * d * (x - c) + np.eye(1, n)[0] * 4 * (x[0] - 1) ** 3,
    )
    assert np.abs(result.x - c).max() < 3e-13


def test_the_kernel_is_tangent_to_a_curved_valley_at_the_final_point():
    landscape = valley("lopsided", 5, 2, bend=1, floor=1)
    stiff = np.linalg.qr(np.random.default_rng(0).normal(size=(5, 5)))[0][2:]
    result = minimize(landscape.fun, landscape.start, jac=landscape.jac)
    assert np.abs(stiff @ result.kernel).max() < 1e-5


def test_a_large_problem_that_is_equally_flat_in_all_directions_is_degenerate():
    c = np.linspace(1, 2, 50)
    result = minimize(lambda x: 1 + ((x - c) ** 4).sum(), c + 1e-5, jac=lambda x: 4 * (x - c) ** 3)
    assert (result.verdict, result.rank) == ("degenerate-minimum", 0)


def test_a_centre_that_the_budget_cannot_cover_is_not_begun():
    n = 800
    result = minimize(
        lambda x: 1 + ((x - 1) ** 4).sum(), np.zeros(n), jac=lambda x: 4 * (x - 1) ** 3
    )
    assert result.verdict == "degenerate-minimum"
    assert result.njev < 2 * n


def test_an_armijo_search_goes_by_slopes_where_values_are_tied():
    weights = np.logspace(0, 2, 6)
    result = minimize(
        lambda x: 1e6 + (weights * np.cosh(x - 1)).sum(),
        np.zeros(6),
        jac=lambda x: weights * np.sinh(x - 1),
        method="bfgs",
        options={"line_search": "armijo"},
    )
    assert np.abs(result.x - 1).max() < 1e-10


def test_noise_does_not_leave_a_variable_that_starts_at_zero_with_a_tiny_size():
    matrix = np.random.default_rng(0).normal(size=(12, 4))
    result = least_squares(noisy(lambda x: matrix @ (x - 0.1), 1e-4, 0), np.zeros(4))
    assert result.verdict == "minimum"
    assert np.abs(result.x - 0.1).max() < 1e-3


@pytest.mark.parametrize("seed", [19, 25], ids=["of the columns", "of the residuals"])
def test_noise_does_not_pass_for_curvature(seed):
    t = np.linspace(0, 4, 30)
    residuals = noisy(lambda p: p[0] * np.exp(-p[1] * t) + p[2] - 2 * np.exp(-t) - 1, 1e-3, seed)
    result = least_squares(residuals, [1.0, 2, 3], jac="3-point" if seed == 19 else "2-point")
    assert result.verdict == "minimum"
    assert np.abs(result.x - [2, 1, 1]).max() < 1e-2


def test_a_fit_leaves_a_bound_that_its_last_steps_release():
    rng = np.random.default_rng(6)
    matrix, data = rng.normal(size=(6, 2)), rng.normal(size=6)

    def residuals(x):
        return matrix @ x + 0.1 * (matrix @ x) ** 2 - data

    def jacobian(x):
        return matrix * (1 + 0.2 * matrix @ x)[:, None]

    free = least_squares(residuals, [0.0, 0.0], jacobian).x
    lower = [free[0] - 1e-8, -np.inf]
    result = least_squares(residuals, [lower[0], 0], jacobian, bounds=(lower, np.inf))
    assert np.abs(result.x - free).max() < 1e-11
