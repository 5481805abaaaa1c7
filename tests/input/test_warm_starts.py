"""A solve from an earlier result."""

import pickle

import numpy as np
import pytest
import scipy.optimize
from support import CENTRE, START, Spy, assert_close, assert_same_run, bowl, bowl_gradient

from cqnam import Result, minimize

LEARNERS = ["cqnam", "bfgs", "dfp", "broyden", "l-bfgs", "l-bfgs-b"]


def quadratic(x, centre):
    gradient = np.geomspace(1, 1e3, x.size) * (x - centre)
    return gradient @ (x - centre) / 2, gradient


def test_every_method_starts_at_the_earlier_point(method):
    earlier, fun = minimize(bowl, START, method=method, options={"maxiter": 3}), Spy(bowl)
    before = pickle.dumps(earlier)
    result = minimize(fun, earlier, method=method)
    assert fun.points[0].tolist() == earlier.x.tolist()
    assert_close(result.x, CENTRE, 1e-6)
    assert pickle.dumps(earlier) == before


@pytest.mark.parametrize(
    ("name", "n", "bounded"),
    [
        *[(name, 6, False) for name in LEARNERS],
        *[("cqnam", n, False) for n in (30, 1001)],
        *[("cqnam", n, True) for n in (6, 201)],
        ("l-bfgs-b", 6, True),
    ],
)
def test_the_first_step_is_that_of_the_earlier_inverse_hessian(name, n, bounded):
    arguments = {"method": name, "jac": True, "bounds": [(-50, 50)] if bounded else None}
    earlier = minimize(quadratic, np.ones(n), 0.0, options={"maxiter": 5}, **arguments)
    fun = Spy(lambda x: quadratic(x, 0.01))
    minimize(fun, earlier, options={"maxiter": 1}, **arguments)
    step = -(earlier.hess_inv @ quadratic(earlier.x, 0.01)[1])
    assert_close(fun.points[1] - earlier.x, step, 1e-10)


@pytest.mark.parametrize("name", ["cqnam", "bfgs"])
def test_a_nearby_problem_takes_fewer_calls(name):
    earlier = minimize(quadratic, np.ones(20), 0.0, name, True)
    warm, cold = (minimize(quadratic, x0, 0.1, name, True) for x0 in (earlier, earlier.x))
    assert warm.success
    assert_close(warm.x, np.full(20, 0.1), 1e-8)
    assert warm.nfev < 0.7 * cold.nfev


@pytest.mark.parametrize("name", LEARNERS)
@pytest.mark.parametrize("source", ["BFGS", "L-BFGS-B", "Nelder-Mead", "least-change"])
def test_a_result_of_any_method_or_of_scipy_will_do(name, source):
    solve = minimize if source == "least-change" else scipy.optimize.minimize
    earlier = solve(bowl, START, method=source, options={"maxiter": 3})
    assert_close(minimize(bowl, earlier, method=name, jac=bowl_gradient).x, CENTRE, 1e-8)


@pytest.mark.parametrize("name", ["cqnam", "bfgs"])
@pytest.mark.parametrize("factor", [1e-30, 1e30, -1, 0, np.nan])
def test_curvature_that_is_wrong_does_not_spoil_the_answer(name, factor):
    earlier = Result(x=START, hess_inv=factor * np.eye(3))
    result = minimize(bowl, earlier, method=name, jac=bowl_gradient)
    assert result.success, result.message
    assert_close(result.x, CENTRE, 1e-8)


def test_an_option_overrules_it_and_a_wrong_shape_is_not_used():
    arguments = {"method": "bfgs", "options": {"hess_inv0": np.eye(3)}}
    earlier = Result(x=START, hess_inv=np.eye(3) / 10)
    assert_same_run(minimize(bowl, earlier, **arguments), minimize(bowl, START, **arguments))
    assert_same_run(minimize(bowl, Result(x=START, hess_inv=np.eye(2))), minimize(bowl, START))
