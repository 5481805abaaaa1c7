"""The compact model, and the methods on it."""

import pickle
import tracemalloc

import numpy as np
import pytest
from scipy import optimize
from scipy.optimize import rosen, rosen_der

from cqnam import as_scipy, minimize
from cqnam_core import bindings
from cqnam_core.curvature import CompactBFGS


def bfgs_product(pairs, g):
    """H g by the recursive definition of BFGS, from γI with the newest pair's γ."""

    def apply(count, v):
        if not count:
            return v * (pairs[-1][0] @ pairs[-1][1]) / (pairs[-1][1] @ pairs[-1][1])
        s, y = pairs[count - 1]
        inner = apply(count - 1, v - y * (s @ v) / (s @ y))
        return inner + s * (s @ v - y @ inner) / (s @ y)

    return apply(len(pairs), g)


@pytest.mark.parametrize("n", [3, 70, 9001])
@pytest.mark.parametrize(("single", "tolerance"), [(False, 1e-11), (True, 1e-5)])
@pytest.mark.parametrize("size", [1, 1e-60])
def test_it_is_bfgs_over_the_last_pairs(n, single, tolerance, size, rng):
    model, weights, pairs = CompactBFGS(n, 4, single), rng.uniform(1, 10, n), []
    bindings.reset_model(model)
    x = size * rng.normal(size=n)
    for _ in range(7):
        new_x = size * rng.normal(size=n)
        g = weights * new_x
        assert bindings.update_model(model, x, weights * x, new_x, g)
        pairs, x = [*pairs, (new_x - x, weights * (new_x - x))][-4:], new_x
        for v in (g, rng.normal(size=n)):  # the gradient that it anticipates, and another
            expected = -bfgs_product(pairs, v)
            error = bindings.model_direction(model, v) - expected
            assert np.abs(error).max() < tolerance * np.abs(expected).max()


@pytest.mark.parametrize("name", ["l-bfgs", "cqnam"])
def test_the_inverse_hessian_is_an_operator_that_meets_the_secant_equation(name, rng):
    weights, points = rng.uniform(1, 10, 1500), []
    result = minimize(
        lambda x: (weights @ x**2 / 2, weights * x),
        np.ones(1500),
        jac=True,
        method=name,
        callback=points.append,
        options={"maxiter": 13},
    )
    s, inverse = points[-1] - points[-2], pickle.loads(pickle.dumps(result)).hess_inv
    np.testing.assert_allclose(inverse @ (weights * s), s, atol=1e-10 * np.abs(s).max())
    np.testing.assert_allclose(inverse.yk[-1] / inverse.sk[-1], weights, rtol=1e-6)


def test_a_float32_history_converges_as_fast():
    start = np.random.default_rng(0).uniform(0, 2, 60)
    runs = [
        minimize(rosen, start, jac=rosen_der, method="l-bfgs", options={"float32_history": single})
        for single in (False, True)
    ]
    assert runs[1].success
    assert runs[1].optimality < 1e-6
    assert runs[1].nfev < 1.25 * runs[0].nfev


def test_memory_is_within_2m_plus_10_vectors():
    n = 200_000
    weights, start = np.linspace(1, 2, n), np.ones(n)
    minimize(rosen, [0, 0], method="l-bfgs")  # so that no import is counted
    tracemalloc.start()
    result = minimize(lambda x: (weights @ x**2, 2 * weights * x), start, jac=True, method="l-bfgs")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert result.success
    assert peak < 30 * 8 * n


@pytest.mark.parametrize("name", [None, "l-bfgs-b"])
def test_as_a_method_of_scipy(name):
    seen = []
    result = optimize.minimize(
        lambda x, a: (a * rosen(x), a * rosen_der(x)),
        [-1.2, 1],
        args=(2.0,),
        jac=True,
        bounds=[(None, 0.5), (None, None)],
        method=as_scipy(name),
        tol=1e-9,
        callback=seen.append,
        options={"maxiter": 200},
    )
    assert isinstance(result, optimize.OptimizeResult)
    assert (result.method, len(seen)) == (name or "cqnam", result.nit)
    np.testing.assert_allclose(result.x, [0.5, 0.25])


def test_through_basinhopping():
    def fun(x):
        return np.cos(3 * x[0]) + (x[0] - np.pi) ** 2 / 10

    kwargs = {"method": pickle.loads(pickle.dumps(as_scipy()))}
    result = optimize.basinhopping(fun, [-3.0], 30, stepsize=2, minimizer_kwargs=kwargs, seed=0)
    assert result.x[0] == pytest.approx(np.pi, abs=1e-9)
    with pytest.raises(ValueError, match="method"):
        as_scipy("nelder")
