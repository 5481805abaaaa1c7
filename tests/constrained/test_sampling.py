"""`gradient-sampling` and `sqp-gs`, on functions that are not smooth."""

from types import SimpleNamespace

import kinks
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import Bounds, NonlinearConstraint, nnls
from support import Spy, assert_close, assert_same_run, generators, positive_definite

from cqnam import minimize
from cqnam._constrained.sampling.hull import Hull
from cqnam._constrained.shared.scaled import Iterate

each_method = pytest.mark.parametrize("name", ["gradient-sampling", "sqp-gs"])


def row(joint, low, high):
    return NonlinearConstraint(lambda x: joint(x)[0], low, high, lambda x: joint(x)[1][None])


@given(generators, st.integers(1, 12))
def test_the_step_is_against_the_hulls_point_of_least_norm(rng, count):
    n, none = 4, np.empty(0)
    gradients, metric = rng.standard_normal((count, n)) + 0.5, positive_definite(rng, n)
    free = np.full(n, np.inf)
    problem = SimpleNamespace(m=0, sparse=False, low=none, high=none, lower=-free, upper=free)
    samples = [Iterate(np.zeros(n), 0.0, none, g, np.empty((0, n))) for g in gradients]
    step = Hull(problem, samples[0], samples).step(metric, 1.0)
    # Lawson and Hanson's least-distance problem has the same weights, up to a factor.
    images = np.linalg.solve(np.linalg.cholesky(metric), gradients.T)
    weights = nnls(np.vstack([images, np.ones(count)]), np.r_[np.zeros(n), 1])[0]
    nearest = weights @ gradients / weights.sum()
    np.testing.assert_allclose(step.residual, nearest, atol=1e-9)
    np.testing.assert_allclose(-metric @ step.d, nearest, rtol=0.11, atol=1e-9)


@each_method
@pytest.mark.parametrize("problem", kinks.PROBLEMS)
def test_standard_problems(name, problem):
    fun, x0, least = kinks.PROBLEMS[problem]
    result = minimize(fun, x0, jac=True, method=name)
    assert result.success, result.message
    assert result.fun == pytest.approx(least, abs=1e-6)


@each_method
def test_differences_will_do(name):
    result = minimize(lambda x: kinks.cb2(x)[0], [1, -0.1], method=name)
    assert result.success, result.message
    assert result.fun == pytest.approx(kinks.PROBLEMS["cb2"][2], abs=1e-6)


@each_method
def test_it_leaves_a_bend_of_the_valley_though_the_hull_holds_zero_there(name):
    result = minimize(
        kinks.nesterov, [0, -1], jac=True, method=name, options={"initial_radius": 1e-6}
    )
    assert result.success, result.message
    assert_close(result.x, [1, 1], 1e-6)


@each_method
@pytest.mark.parametrize("tol", [None, 1e-4])
def test_it_leaves_a_peak_where_the_given_gradient_is_zero(name, tol):
    result = minimize(
        lambda x: (x @ x - abs(x[0]), 2 * x - np.sign(x)), [0], jac=True, method=name, tol=tol
    )
    assert result.success, result.message
    assert_close(abs(result.x), [0.5], 1e-3)


@each_method
def test_a_steep_kink_does_not_hide_another_variables_slope(name):
    def fun(x):
        return 1e8 * abs(x[0]) + (x[1] - 1) ** 2, [1e8 * np.sign(x[0]), 2 * (x[1] - 1)]

    result = minimize(fun, [3, 3], jac=True, method=name)
    assert result.success, result.message
    assert result.x[1] == pytest.approx(1, abs=1e-3)


@each_method
def test_a_tolerance_is_met_at_a_kink_where_no_gradient_is_small(name):
    result = minimize(kinks.cb2, [1, -0.1], jac=True, method=name, tol=1e-4)
    assert result.reason == "converged"
    assert result.optimality <= 1e-4 < 1 < np.abs(result.jac).max()
    assert_close(result.x, [1.139038, 0.899560], 1e-3)


@each_method
def test_no_call_leaves_the_bounds(name):
    fun = Spy(kinks.rosenbrock)
    result = minimize(fun, [0, 0], jac=True, method=name, bounds=Bounds(0, 0.5))
    assert result.success, result.message
    assert_close(result.x, [0.5, 0.25], 1e-6)
    assert 0 <= np.min(fun.points) <= np.max(fun.points) <= 0.5


@each_method
def test_the_seed_fixes_the_sample_and_the_options_shape_it(name):
    def run(seed):
        fun, options = Spy(kinks.cb2), {"sample_size": 7, "initial_radius": 1e-3, "maxiter": 3}
        result = minimize(fun, [1, 1], jac=True, method=name, options=options | {"seed": seed})
        distances = np.abs(np.array(fun.points[1:9]) - 1).max(axis=1)
        assert distances[:7].max() <= 1e-3 < distances[7]
        return result

    assert_same_run(run(1), run(1))
    assert run(1).fun != run(2).fun


def test_a_sample_too_large_for_memory_is_refused():
    with pytest.raises(ValueError, match=r"GB.*sample_size"):
        minimize(kinks.cb2, [1, 1], jac=True, method="sqp-gs", options={"sample_size": 10**15})


def test_gradient_sampling_refuses_constraints_and_names_sqp_gs():
    with pytest.raises(ValueError, match="'sqp-gs'"):
        minimize(np.sum, [1], method="gradient-sampling", constraints={"type": "eq", "fun": sum})


def test_curtis_and_overtons_example_ends_on_the_kinks_of_both_functions():
    cap = kinks.greatest(lambda x: (x * [2**0.5, 2], np.diag([2**0.5, 2])))
    result = minimize(
        kinks.rosenbrock, [-1.2, 1], jac=True, method="sqp-gs", constraints=row(cap, -np.inf, 1)
    )
    assert result.success, result.message
    assert_close(result.x, [0.5**0.5, 0.5], 1e-7)


@pytest.mark.parametrize("low", [-np.inf, 2])
def test_the_projection_onto_a_ball_of_the_one_norm_is_a_soft_threshold(low):
    """The threshold is 1.5, and the multiplier 100 times that, which the penalty must grow past."""
    centre, ball = np.array([3, 2, -0.2]), row(lambda x: (np.abs(x).sum(), np.sign(x)), low, 2)
    result = minimize(
        lambda x: (50 * (x - centre) @ (x - centre), 100 * (x - centre)),
        [5, 5, 5],
        jac=True,
        method="sqp-gs",
        constraints=ball,
    )
    assert result.success, result.message
    assert_close(result.x, [1.5, 0.5, 0], 1e-6)
    assert_close(result.v[0], [150], 1e-5)


def test_an_infeasible_problem_is_named():
    empty = row(lambda x: (x @ x, 2 * x), -np.inf, -1)
    result = minimize(kinks.rosenbrock, [-1.2, 1], jac=True, method="sqp-gs", constraints=empty)
    assert result.verdict == "infeasible"
