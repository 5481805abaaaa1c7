"""`trust-constr` keeps each step, with its two parts, within a region."""

import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.linalg import norm, pinv
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint
from support import Spy, assert_close, assert_same_run, generators, positive_definite, symmetric

from cqnam import minimize
from cqnam_core import bindings
from cqnam_core.steps import dogleg, steihaug

radii = st.sampled_from([0.01, 0.3, 1.0, 100.0])


def trust_constr(fun, x0, **arguments):
    return minimize(fun, x0, method="trust-constr", **arguments)


def circle(low=1, form=np.array, **more):
    return NonlinearConstraint(
        lambda x: x @ x, low, 1, lambda x: form([2 * x]), lambda x, v: 2 * v[0] * np.eye(2), **more
    )


@given(generators, st.sampled_from([(1, 1), (1, 4), (3, 6), (5, 3)]), radii)
def test_the_dogleg_on_its_plane_is_that_of_the_whole_matrix(rng, shape, radius):
    a, r = rng.standard_normal(shape), rng.standard_normal(shape[0])
    g, newton = r @ a, -pinv(a) @ r
    expected = bindings.dogleg_step(np.asfortranarray(a.T @ a), g, radius, newton)[0]
    assert_close(dogleg(a.dot, r, g, newton, radius), expected, 1e-7)


@given(generators, radii)
def test_steihaug_by_functions_is_steihaug_by_matrices(rng, radius):
    matrix, g = symmetric(rng, rng.uniform(-1, 9, 6)), rng.standard_normal(6)
    projection = symmetric(rng, [1, 1, 1, 1, 0, 0])
    expected = bindings.steihaug_step(matrix, g, radius, 1e-8, projection)[0]
    assert_close(steihaug(matrix.dot, projection.dot, g, radius, 1e-8, 30), expected, 1e-7)


@pytest.mark.parametrize("culprit", [0, 1])
def test_what_a_product_raises_comes_out(culprit):
    def interrupted(v):
        raise KeyboardInterrupt

    functions = [np.copy, np.copy]
    functions[culprit] = interrupted
    with pytest.raises(KeyboardInterrupt):
        steihaug(*functions, np.ones(3), 1, 0.1, 5)


@given(rng=generators)
@pytest.mark.parametrize("radius", [1e-3, 0.05])
def test_a_short_step_gives_four_fifths_to_the_constraints_and_the_rest_to_f(radius, rng):
    """The row is out of reach, so that the linearised constraint cannot be met."""
    row, slope, x0 = rng.uniform(1, 2, 4), rng.standard_normal(4), rng.choice([-1.0, 1.0], 4)
    options = {"initial_tr_radius": radius, "maxiter": 1, "return_all": True}
    result = trust_constr(
        lambda x: slope @ x,
        x0,
        jac=lambda x: slope,
        hess=lambda x: np.zeros((4, 4)),
        constraints=LinearConstraint(row, 20, 20),
        options=options,
    )
    step, across = result.allvecs[1] - x0, row / norm(row)
    along = across * (across @ slope) - slope
    assert_close(step, radius * (0.8 * across + 0.6 * along / norm(along)), 1e-7)


def test_negative_curvature_is_followed_to_the_edge_of_a_growing_region():
    result = trust_constr(
        lambda x: -(x[0] ** 2),
        [1.0, 1],
        jac=lambda x: [-2 * x[0], 0],
        hess=lambda x: np.diag([-2, 0]),
        constraints=LinearConstraint([0, 1], 1, 1),
        options={"initial_tr_radius": 0.5, "maxiter": 3, "return_all": True},
    )
    assert_close(np.diff(result.allvecs, axis=0), [[0.5, 0], [3.5, 0], [24.5, 0]], 1e-9)


def test_the_correction_saves_newtons_step_from_the_maratos_effect():
    """Powell's example, in which that step raises both f and the violation."""
    result = trust_constr(
        lambda x: 2 * (x @ x - 1) - x[0],
        [np.cos(0.1), np.sin(0.1)],
        jac=lambda x: 4 * x - [1, 0],
        hess=lambda x: 4 * np.eye(2),
        constraints=circle(),
        options={"return_all": True},
    )
    assert result.success, result.message
    assert norm(result.allvecs[1] - [1, 0]) < 1e-3
    assert norm(result.allvecs[2] - [1, 0]) < 1e-6


@pytest.mark.parametrize("form", [np.array, sparse.csr_array])
@pytest.mark.parametrize("exact", [False, True], ids=["bfgs", "hess"])
def test_bounds_and_inequalities_are_met_with_their_multipliers(exact, form):
    target = np.array([2.0, 2])
    fun = Spy(lambda x: (x - target) @ (x - target) / 2)
    result = trust_constr(
        fun,
        [-3.0, 9],
        jac=lambda x: x - target,
        hess=(lambda x: np.eye(2)) if exact else None,
        bounds=[(None, 0.6), (-5, 5)],
        constraints=[
            circle(-np.inf, form),
            LinearConstraint([[1, 1], [1, 0]], [-9, -np.inf], [9, np.inf]),
        ],
    )
    assert result.success, result.message
    assert_close(result.x, [0.6, 0.8], 1e-8)
    assert_close(np.r_[*result.v, result.v_bounds], [0.75, 0, 0, 0.5, 0], 1e-6)
    assert (np.array(fun.points) <= [0.6, 5]).all()


def test_a_start_with_no_normal_does_not_slow_the_rest_of_the_run():
    """Differences give the centre of the circle a tiny normal, which asks for a huge penalty."""
    result = trust_constr(
        lambda x: x[0], [0.0, 0], constraints={"type": "eq", "fun": lambda x: x @ x - 1}
    )
    assert result.success, result.message
    assert_close(result.x, [-1, 0], 1e-6)
    assert result.nit < 50


def test_a_kept_constraint_holds_at_every_call():
    fun = Spy(np.sum)
    result = trust_constr(
        fun, [0.1, 0.7], jac=np.ones_like, constraints=circle(-np.inf, keep_feasible=True)
    )
    assert_close(result.x, -np.sqrt([0.5, 0.5]), 1e-6)
    assert norm(fun.points, axis=1).max() <= 1


def test_more_limits_may_be_active_than_there_are_variables():
    """The least t with |xᵢ| ≤ t."""
    eye, ones = np.eye(5), np.ones((5, 1))
    rows = LinearConstraint(np.block([[eye, ones], [-eye, ones]]), 0)
    result = trust_constr(
        lambda x: x[5], np.arange(6.0)[::-1], jac=lambda x: np.eye(6)[5], constraints=rows
    )
    assert result.success, result.message
    assert np.abs(result.x).max() < 1e-8


@pytest.mark.parametrize("form", [np.array, sparse.csr_array])
def test_rows_may_be_repeated_or_constant_and_variables_fixed(form, rng):
    q = positive_definite(rng, 4)
    rows = LinearConstraint(form([[1.0, 1, 1, 0], [1e6, 1e6, 1e6, 0], [0] * 4]), *[[3, 3e6, 0]] * 2)
    bounds = [(None, None)] * 3 + [(2, 2)]
    result = trust_constr(
        lambda x: x @ q @ x, np.ones(4), jac=lambda x: 2 * q @ x, bounds=bounds, constraints=rows
    )
    a = np.array([[1, 1, 1, 0], [0, 0, 0, 1]])
    expected = np.linalg.solve(np.block([[q, a.T], [a, np.zeros((2, 2))]]), [0, 0, 0, 0, 3, 2])
    assert result.success, result.message
    assert_close(result.x, expected[:4], 1e-7)


def test_constraints_that_contradict_are_reported():
    result = trust_constr(
        np.sum, [2.0, 1], constraints=[circle(-np.inf), LinearConstraint([1, 0], 3)]
    )
    assert (result.success, result.verdict) == (False, "infeasible")


@pytest.mark.parametrize("exact", [False, True], ids=["l-bfgs", "hess"])
def test_a_sparse_problem_stays_sparse(exact):
    """Each pair of variables has the sum 1, and half of the pairs end at a bound."""
    n = 4000
    target, rows = (
        np.tile([0.4, 0.2, 3, 0], n // 4),
        sparse.kron(sparse.eye(n // 2), [[1, 1]], "csr"),
    )
    tracemalloc.start()
    try:
        result = trust_constr(
            lambda x: (x - target) @ (x - target) / 2,
            np.ones(n),
            jac=lambda x: x - target,
            hess=(lambda x: sparse.eye(n)) if exact else None,
            bounds=Bounds(0, np.inf),
            constraints=LinearConstraint(rows, 1, 1),
            tol=1e-7,
        )
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert result.success, result.message
    assert_close(result.x, np.tile([0.6, 0.4, 1, 0], n // 4), 1e-6)
    assert peak < 8 * n * (n // 2) / 4


def on_a_disc(**options):
    return trust_constr(
        np.sum, [0.3, 2], jac=np.ones_like, constraints=circle(-np.inf), options=options
    )


def test_scipys_options_are_taken(capsys):
    unused = {
        "barrier_tol": 1e-3,
        "sparse_jacobian": True,
        "factorization_method": "QRFactorization",
    }
    result = on_a_disc(gtol=1e-8, xtol=1e-12, verbose=1, **unused)
    assert capsys.readouterr().out == f"{result}\n"
    assert result.success
    assert_same_run(result, on_a_disc(gtol=1e-8, xtol=1e-12))


@pytest.mark.parametrize(
    "name", ["tr_radius", "constr_penalty", "barrier_parameter", "barrier_tolerance"]
)
def test_each_first_value_changes_the_path_and_not_its_end(name):
    usual, other = (on_a_disc(history=True, **more) for more in ({}, {f"initial_{name}": 1e-3}))
    assert [each.fun for each in other.history] != [each.fun for each in usual.history]
    assert other.success, other.message
    assert_close(other.x, -np.sqrt([0.5, 0.5]), 1e-6)
