"""DFP, SR1 and Broyden's class: the secant equation, and n steps on a quadratic."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import (
    SIZES,
    START,
    assert_close,
    assert_same_run,
    bowl,
    bowl_gradient,
    generators,
    positive_definite,
    symmetric,
)

from cqnam import minimize
from cqnam_core import bindings


@given(rng=generators, n=st.sampled_from(SIZES[1:]), theta=st.floats(0, 1))
def test_an_update_of_the_hessian_is_the_mean_of_bfgs_and_dfp(rng, n, theta):
    matrix, first = positive_definite(rng, n), positive_definite(rng, n)
    x0, points = rng.standard_normal(n), []
    result = minimize(
        lambda x: x @ matrix @ x / 2,
        x0,
        method="broyden",
        jac=lambda x: matrix @ x,
        callback=points.append,
        options={"theta": theta, "hess_inv0": first, "maxiter": 1},
    )
    s = points[0] - x0
    y = matrix @ s
    last, turn = np.linalg.inv(first), np.eye(n) - np.outer(y, s) / (s @ y)
    bfgs = last - np.outer(last @ s, last @ s) / (s @ last @ s) + np.outer(y, y) / (s @ y)
    dfp = turn @ last @ turn.T + np.outer(y, y) / (s @ y)
    assert_close(result.hess_inv, np.linalg.inv((1 - theta) * bfgs + theta * dfp), 1e-10)
    assert_close(result.hess_inv @ y, s, 1e-10)


@pytest.mark.parametrize(("name", "theta", "c2"), [("bfgs", 0, 0.9), ("dfp", 1, 0.1)])
def test_the_ends_of_the_class(name, theta, c2):
    assert_same_run(
        minimize(bowl, START, (), "broyden", bowl_gradient, options={"theta": theta, "c2": c2}),
        minimize(bowl, START, (), name, bowl_gradient),
    )


@pytest.mark.parametrize("name", ["bfgs", "dfp", "broyden"])
def test_exact_searches_end_in_n_steps_with_the_inverse_hessian(name, rng):
    matrix = symmetric(rng, [1, 2, 4, 8, 16])
    result = minimize(
        lambda x: x @ matrix @ x / 2,
        np.ones(5),
        method=name,
        jac=lambda x: matrix @ x,
        options={"c1": 1e-10, "c2": 1e-9, "gtol": 1e-7},
    )
    assert result.nit == 5
    assert_close(result.hess_inv, np.linalg.inv(matrix), 1e-6)


@given(rng=generators, n=st.sampled_from([1, 2, 5, 13]))
def test_sr1_recovers_an_indefinite_matrix_from_any_n_steps(rng, n):
    matrix, estimate = symmetric(rng, rng.uniform(-5, 5, n)), np.eye(n, order="F")
    for s in rng.standard_normal((n, n)):
        assert bindings.sr1_update(estimate, s, matrix @ s)
    assert_close(np.tril(estimate), np.tril(matrix), 1e-7)


@pytest.mark.parametrize("y", [[1.0, 0], [1 + 1e-10, 1]], ids=["nothing-new", "orthogonal"])
def test_sr1_skips_an_unsafe_update(y):
    estimate = np.eye(2, order="F")
    assert not bindings.sr1_update(estimate, np.array([1.0, 0]), np.array(y))
    np.testing.assert_array_equal(estimate, np.eye(2))
