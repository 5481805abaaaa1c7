"""`cg`, against the linear method, its defining formula and SciPy."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize
from scipy.optimize import rosen, rosen_der
from scipy.sparse.linalg import cg

from cqnam import minimize, problems

X0 = [1.3, 0.7, 0.8, 1.9, 1.2]


def solve(**options):
    return minimize(rosen, X0, method="CG", jac=rosen_der, options=options)


@given(seed=st.integers(0, 2**32 - 1), n=st.integers(1, 8))
def test_on_a_quadratic_it_takes_the_n_steps_of_the_linear_method(seed, n):
    rng = np.random.default_rng(seed)
    turn = np.linalg.qr(rng.normal(size=(n, n)))[0]
    matrix, b = turn * np.arange(1, n + 1) @ turn.T, turn @ rng.uniform(1, 2, n)
    expected = [np.zeros(n)]
    cg(matrix, b, rtol=0, maxiter=n, callback=lambda x: expected.append(x.copy()))
    result = minimize(
        lambda x: x @ matrix @ x / 2 - b @ x,
        np.zeros(n),
        method="cg",
        jac=lambda x: matrix @ x - b,
        options={"return_all": True},
    )
    assert (result.success, result.nit, result.njev) == (True, n, n + 1)
    assert_allclose(result.allvecs, expected, atol=1e-7)


def test_each_step_is_along_polak_and_ribieres_direction_and_meets_wolfes_conditions():
    points = np.array(solve(return_all=True, c1=0.01, c2=0.1).allvecs[:20])
    direction, last = np.zeros(5), rosen_der(points[0])
    for x, step in zip(points, np.diff(points, axis=0), strict=False):
        g = rosen_der(x)
        direction, last = max(g @ (g - last) / (last @ last), 0) * direction - g, g
        if g @ direction > -0.01 * g @ g:
            direction = -g
        assert_allclose(*(v / np.linalg.norm(v) for v in (step, direction)), atol=1e-8)
        assert rosen(x + step) <= rosen(x) + 0.01 * g @ step
        assert abs(rosen_der(x + step) @ step) <= -0.1 * g @ step


@pytest.mark.parametrize("unit", [2.0**-600, 2.0**600])
def test_the_units_of_f_do_not_change_the_steps(unit):
    scaled = minimize(
        lambda x: unit * rosen(x), X0, method="cg", jac=lambda x: unit * rosen_der(x), tol=unit / 64
    )
    assert_allclose(scaled.x, solve(gtol=1 / 64).x, rtol=1e-8)


def test_the_default_tolerance_is_scipys_and_gives_way():
    assert_array_equal(solve().x, solve(gtol=1e-5, c2=0.4).x)
    by_tol = minimize(rosen, X0, method="cg", jac=rosen_der, tol=1e-9)
    assert_array_equal(by_tol.x, solve(gtol=1e-9).x)
    assert_allclose(solve(gtol=None).x, 1, atol=1e-8)
    assert np.abs(solve(gtol=1e-3, norm=1).jac).sum() <= 1e-3


def test_the_default_limit_is_scipys():
    result = minimize(**problems.get("meyer").arguments(), method="cg")
    assert (result.reason, result.nit) == ("maxiter", 200 * 3)


@pytest.mark.parametrize("jac", [rosen_der, None])
def test_it_takes_about_scipys_calls(jac, rng):
    starts = rng.uniform(0, 2, (10, 3))
    ours, theirs = (
        [run(rosen, x0, method="CG", jac=jac) for x0 in starts]
        for run in (minimize, optimize.minimize)
    )
    assert_allclose([result.x for result in ours], 1, atol=1e-4)
    assert sum(result.nfev for result in ours) < 1.3 * sum(result.nfev for result in theirs)
