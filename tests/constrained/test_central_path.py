"""`radam` with bounds and constraints."""

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint
from scipy.sparse import csr_array
from support import START, Spy, assert_close, assert_same_run, bowl, bowl_gradient

from cqnam import minimize


def square(x):
    return (x - 2) @ (x - 2), 2 * (x - 2)


def solve(fun, x0, constraints=(), bounds=None, tol=None, **options):
    arguments = {"bounds": bounds, "constraints": constraints, "tol": tol, "options": options}
    return minimize(fun, x0, jac=True, method="radam", **arguments)


def ball(low, high, **keywords):
    return NonlinearConstraint(lambda x: x @ x, low, high, lambda x: 2 * x[None], **keywords)


def test_the_iterates_follow_the_central_path():
    """For f = x₀ + 3x₁ and x ≥ 0 it is (μ, μ / 3), and μ falls by a factor of 5 at a time."""
    result = solve(lambda x: (x @ [1, 3], [1, 3]), [1, 1], bounds=Bounds(0), return_all=True)
    assert result.success, result.message
    path = np.array(result.allvecs[-8:])
    np.testing.assert_allclose(path[:, 0] / path[:, 1], 3, rtol=0.1)
    np.testing.assert_allclose(path[:-1] / path[1:], 5, rtol=0.1)


def test_the_inner_steps_are_radams():
    runs = [solve(square, [0, 0.5], ball(0, 1), maxiter=1, beta1=beta).x for beta in (0.9, 0.5)]
    assert np.abs(runs[0] - runs[1]).max() > 1e-6


@pytest.mark.parametrize(("low", "x0"), [(-np.inf, [3, -4]), (1, [0.3, -0.4])], ids=["≤", "="])
def test_an_infeasible_start_leads_to_the_minimum_and_its_multiplier(low, x0):
    result = solve(square, x0, ball(low, 1))
    assert result.success, result.message
    assert_close(result.x, [0.5**0.5] * 2, 1e-7)
    assert_close(result.v[0], [8**0.5 - 1], 1e-6)


@pytest.mark.parametrize("x0", [[0.1, 0], [1, 0]], ids=["inside", "on the limit"])
def test_f_is_called_only_where_a_kept_row_holds(x0):
    fun = Spy(square)
    result = solve(fun, x0, ball(-np.inf, 1, keep_feasible=True), tol=1e-6)
    assert result.success, result.message
    assert max(x @ x for x in fun.points) <= 1


@pytest.mark.parametrize("form", [np.array, csr_array])
def test_rows_with_bounds_and_a_fixed_variable(form):
    fun, row = Spy(square), LinearConstraint(form([[1.0, 1, 1]]), 1, 1)
    result = solve(fun, [0, 1, -1], row, [(0, 0.5), (None, None), (-1, -1)], 1e-4)
    assert result.success, result.message
    assert_close(result.x, [0.5, 1.5, -1], 1e-3)
    assert all(0 <= x[0] <= 0.5 and x[2] == -1 for x in fun.points)


def test_an_unbounded_problem_is_named():
    result = solve(lambda x: (x[1] - x[0], [-1, 1]), [1, 1], LinearConstraint([[0, 1]], 0, np.inf))
    assert result.verdict == "unbounded"


def test_with_no_limits_the_barrier_plays_no_part():
    runs = [
        minimize(bowl, START, method="radam", jac=bowl_gradient, options=options)
        for options in ({}, {"initial_barrier_parameter": 7})
    ]
    assert_same_run(*runs)
