"""The inexact power augmented Lagrangian method."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from kinks import rosen_suzuki_parts
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint
from scipy.sparse import csr_array
from support import Spy, assert_close, generators

from cqnam import minimize


def square(x):
    return (x - 2) @ (x - 2), 2 * (x - 2)


def solve(fun, x0, constraints=(), bounds=None, **options):
    arguments = {"bounds": bounds, "constraints": constraints, "options": options}
    return minimize(fun, x0, jac=True, method="ipalm", **arguments)


def first_iterates(nu, beta, high=0):
    """On f = 64x with 0 ≤ x ≤ high, where y starts at 0 and the multiplier is −64."""
    options = {"nu": nu, "initial_penalty": beta, "return_all": True}
    result = solve(
        lambda x: (64 * x[0], [64.0]), [1.0], LinearConstraint([[1]], 0, high), **options
    )
    assert result.success
    assert_close(result.v[0], [-64], 1e-8)
    return np.ravel(result.allvecs[1:])


@pytest.mark.parametrize("high", [0, np.inf])
@pytest.mark.parametrize("nu", [1, 0.8, 0.5])
def test_the_first_iterate_balances_the_power_of_its_violation(nu, high):
    """There β |x|^ν is f's slope, to the inner tolerance. A lower ν leaves less violation."""
    x = first_iterates(nu, 320, high)[0]
    assert x < 0
    assert 320 * abs(x) ** nu == pytest.approx(64, abs=1)


def test_the_dual_step_reaches_the_limit_with_a_finite_penalty():
    """A penalty alone would only divide the violation by its growth."""
    assert_close(first_iterates(1, 320)[:2], [-0.2, 0], 1e-3)


@pytest.mark.parametrize("options", [{}, {"nu": 0.7}, {"nu": 0.3}, {"inner": "l-bfgs-b"}], ids=str)
def test_rosen_and_suzukis_problem_with_its_multipliers(options):
    rows = NonlinearConstraint(
        lambda x: rosen_suzuki_parts(x)[0][1:], -np.inf, 0, lambda x: rosen_suzuki_parts(x)[1][1:]
    )
    result = solve(lambda x: [part[0] for part in rosen_suzuki_parts(x)], [0] * 4, rows, **options)
    assert result.success, result.message
    assert_close(result.x, [0, 1, 2, -1], 1e-7)
    assert_close(result.v[0], [1, 0, 2], 1e-6)


@pytest.mark.parametrize(
    ("inner", "form"), [("amgs", np.array), ("bfgs", csr_array), ("l-bfgs-b", csr_array)]
)
def test_each_inner_solver_stays_within_the_bounds(inner, form):
    fun, rows = Spy(square), LinearConstraint(form([[1.0, 1, 1], [2, 2, 2]]), [1, 2], [1, 2])
    result = solve(fun, [0, 1, -1], rows, Bounds(-1, [0.1, 1, 1]), inner=inner, gtol=1e-6)
    assert result.success, result.message
    assert_close(result.x, [0.1, 0.45, 0.45], 1e-5)
    assert (np.array(fun.points) >= -1).all()
    assert (np.array(fun.points) <= [0.1, 1, 1]).all()


@given(generators, st.floats(0.5, 1))
def test_it_projects_onto_a_subspace(rng, nu):
    a = rng.standard_normal((2, 5))
    result = solve(square, rng.standard_normal(5), LinearConstraint(a, 0, 0), nu=nu)
    assert result.success, result.message
    assert_close(result.x, 2 - np.linalg.pinv(a) @ a @ np.full(5, 2), 1e-7)


def test_a_penalty_too_weak_to_hold_f_is_raised():
    row = LinearConstraint([[1]], 1, 1)
    result = solve(lambda x: (-(x[0] ** 4), -4 * x**3), [1.5], row, initial_penalty=1e-3)
    assert result.success, result.message
    assert_close(result.x, [1], 1e-9)


def test_infeasible_and_unbounded_problems_are_named():
    empty = NonlinearConstraint(lambda x: x @ x, -np.inf, -1, lambda x: 2 * x[None])
    assert solve(square, [3, -4], empty).verdict == "infeasible"
    floor = LinearConstraint([[0, 1]], 0, np.inf)
    assert solve(lambda x: (x[1] - x[0], [-1, 1]), [1, 1], floor).verdict == "unbounded"


def test_it_refuses_to_keep_feasible():
    with pytest.raises(ValueError, match=r"keep_feasible.*'ipm'"):
        solve(square, [0.0], LinearConstraint([[1]], -1, 1, keep_feasible=True))


@pytest.mark.parametrize(
    ("name", "value"), [("nu", 0), ("nu", 1.5), ("inner", "newton"), ("initial_penalty", 0)]
)
def test_a_bad_option_is_named(name, value):
    with pytest.raises(ValueError, match=name):
        solve(square, [0.0], **{name: value})
