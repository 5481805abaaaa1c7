"""Programs that were written for SciPy find what they expect once their import is changed."""

import pickle
import subprocess
import sys

import numpy as np
import pytest
from fits import T, Y, decay, decay_jacobian
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize, sparse
from scipy.optimize import LinearConstraint, NonlinearConstraint, rosen, rosen_der, rosen_hess
from scipy.sparse.linalg import LinearOperator
from support import CENTRE, START, Spy, assert_same_run, bowl, bowl_gradient, bowl_with_gradient

from cqnam import Result, as_scipy, curve_fit, least_squares, minimize

AIM = np.arange(1.0, 7)
# Equalities, lower limits and upper ones, alone and together, of which some are not reached.
MIXED = [
    NonlinearConstraint(lambda x: x[:3], [0, 5, -1], [0.5, 5, np.inf]),
    {"type": "ineq", "fun": lambda x: x[3] - 6},
    LinearConstraint(np.eye(6)[4:], [7, -1], [9, 1]),
    {"type": "eq", "fun": lambda x: x[2] - 1},
]
CONTRADICTORY = [LinearConstraint([1, 0, 0], 1, 2), LinearConstraint([1, 0, 0], 3, 4)]
BALL = NonlinearConstraint(lambda x: x @ x, 0, 1, jac=lambda x: 2 * x)
SECOND_ORDER = ("newton", "newton-cg", "dogleg", "trust-ncg", "trust-exact")


def distance(x):
    return (x - AIM[: x.size]) @ (x - AIM[: x.size])


def stop(x):
    raise StopIteration


def test_a_result_passes_for_scipys_and_stays_ours():
    states = []
    result = minimize(
        bowl, START, callback=lambda intermediate_result: states.append(intermediate_result)
    )
    for each in (result, states[0], least_squares(bowl_gradient, START)):
        assert isinstance(each, optimize.OptimizeResult)
        assert type(pickle.loads(pickle.dumps(each))) is type(each) is Result


def test_it_does_so_even_if_scipys_class_is_imported_after_the_solve():
    script = (
        "import sys, cqnam; result = cqnam.minimize(lambda x: x @ x, [1]);"
        "print(isinstance(result, list), 'scipy.optimize' in sys.modules);"
        "from scipy.optimize import OptimizeResult; print(isinstance(result, OptimizeResult))"
    )
    printed = subprocess.check_output([sys.executable, "-c", script], text=True)
    assert printed.split() == ["False", "False", "True"]


def test_scipys_grid_search_can_finish_with_ours():
    assert_allclose(optimize.brute(rosen, [(0, 2)] * 2, Ns=4, finish=minimize), 1, rtol=1e-8)


@pytest.mark.parametrize("name", SECOND_ORDER)
@pytest.mark.parametrize("limits", [{}, {"gtol": 1e-2}, {"maxiter": 2}, {"maxfev": 4}])
def test_hess_is_the_hessian_at_x_and_its_call_is_counted(name, limits):
    spy = Spy(rosen_hess)
    result = minimize(rosen, [-1.2, 1], method=name, jac=rosen_der, hess=spy, options=limits)
    assert_array_equal(result.hess, rosen_hess(result.x))
    assert result.nhev == spy.calls
    assert not np.array_equal(*spy.points[-2:])


def test_hess_keeps_the_form_in_which_it_was_given():
    def solve(**second):
        return minimize(rosen, [-1.2, 1], method="trust-ncg", jac=rosen_der, **second)

    exact = rosen_hess(np.ones(2))
    assert_allclose(solve(hess=lambda x: sparse.csr_array(rosen_hess(x))).hess.toarray(), exact)
    assert_allclose(solve(hess=optimize.SR1()).hess, exact, rtol=0.05)
    assert "hess" not in solve(hessp=optimize.rosen_hess_prod)


def test_hess_is_not_called_once_time_is_up():
    spy = Spy(rosen_hess)
    result = minimize(rosen, [0, 0], method="dogleg", hess=spy, options={"maxtime": 0})
    assert (result.hess, spy.calls) == (None, 0)


@pytest.mark.parametrize("side", [(-9, 9), (None, None)])
def test_with_bounds_the_inverse_hessian_is_an_operator(side):
    result = minimize(bowl, START, jac=bowl_gradient, bounds=[side] * 3)
    inverse, exact = result.hess_inv, np.diag([1 / 2, 1 / 4, 1 / 8])
    assert isinstance(inverse, LinearOperator)
    for matrix in (inverse.todense(), inverse * np.eye(3), inverse.T(np.eye(3)), np.array(inverse)):
        assert_allclose(matrix, exact, atol=1e-5)
    assert_same_run(
        minimize(bowl, result), minimize(bowl, Result(x=result.x, hess_inv=np.array(inverse)))
    )


@pytest.mark.parametrize("name", [None, "SLSQP"])
def test_multipliers_have_the_order_and_the_signs_of_slsqp(name):
    result = minimize(distance, np.zeros(6), method=name, constraints=MIXED)
    equalities, lone, linear, beside_an_equality = [6, -4], [4], [4, 0, 0, 10], [0, 0, 1]
    assert_allclose(result.multipliers, equalities + lone + linear + beside_an_equality, atol=1e-6)
    assert minimize(bowl, START, method="SLSQP").multipliers.shape == (0,)


@pytest.mark.parametrize(
    ("arguments", "slsqp", "trust_constr"),
    [
        ({}, 0, 1),
        ({"options": {"maxiter": 1}}, 9, 0),
        ({"callback": stop}, 99, 3),
        ({"constraints": CONTRADICTORY}, 4, 4),
        ({"jac": lambda x: -bowl_gradient(x)}, 8, -1),
    ],
)
def test_constrained_methods_number_their_endings_as_scipys_do(arguments, slsqp, trust_constr):
    arguments = {"jac": bowl_gradient, "constraints": BALL} | arguments
    names = (None, "SLSQP", "trust-constr")
    statuses = [minimize(bowl, START, method=name, **arguments).status for name in names]
    assert statuses == [slsqp, slsqp, trust_constr]


def assert_describes_x(state):
    x = state.x
    assert_array_equal(state.grad, bowl_gradient(x))
    assert_array_equal(state.constr, [[x @ x]])
    assert state.constr_violation == max(x @ x - 1, 0)
    assert_allclose(state.lagrangian_grad, state.grad + 2 * state.v[0] * x, atol=1e-12)
    assert state.niter == state.nit
    assert state.execution_time > 0


@pytest.mark.parametrize("options", [{}, {"maxiter": 2}, {"maxfev": 3}])
def test_trust_constr_describes_each_iterate_and_its_end(options):
    states = []
    result = minimize(
        bowl,
        START,
        method="trust-constr",
        jac=bowl_gradient,
        constraints=BALL,
        callback=lambda x, *more: states.extend(more),
        options=options,
    )
    assert len(states) == result.nit > 0
    for state in (*states, result):
        assert_describes_x(state)


@pytest.mark.parametrize("maxfev", range(1, 30, 2))
def test_trust_constr_knows_the_constraints_at_a_best_point_that_was_no_iterate(maxfev):
    options = {"maxfev": maxfev}
    result = minimize(bowl, START, method="trust-constr", constraints=BALL, options=options)
    assert result.constr[0] == result.x @ result.x


def test_trust_constr_claims_no_values_if_the_start_is_not_finite():
    result = minimize(lambda x: np.nan, START, method="trust-constr", constraints=BALL)
    assert np.isnan([*result.constr[0], result.constr_violation, *result.lagrangian_grad]).all()


def test_only_trust_constr_heeds_what_a_callback_of_the_result_returns():
    def enough(intermediate_result):
        return intermediate_result.nit == 2

    assert minimize(bowl, START, method="trust-constr", callback=enough).nit == 2
    assert minimize(bowl, START, method="SLSQP", callback=enough).success


def test_a_dict_may_return_its_constraints_as_a_matrix():
    table = {"type": "ineq", "fun": lambda x: [[9, 1], [2, 9]] - x.reshape(2, 2)}
    result = minimize(distance, np.zeros(4), constraints=table | {"jac": lambda x: -np.eye(4)})
    assert_allclose(result.x, [1, 1, 2, 4])
    assert_allclose(result.multipliers, [0, 2, 2, 0], atol=1e-6)


@pytest.mark.parametrize("name", [None, "L-BFGS-B", "SLSQP"])
def test_differences_claim_no_slope_for_a_fixed_variable(name):
    bounds = [(0, 0), (-9, 9), (-9, 9)]
    result = minimize(bowl, START, method=name, bounds=bounds)
    assert result.success
    assert_array_equal(np.isnan([result.jac, result.v_bounds]), [[True, False, False]] * 2)
    assert minimize(bowl, START, method=name, jac=bowl_gradient, bounds=bounds).jac[0] < 0


@pytest.mark.parametrize("jac", [None, np.ones_like])
def test_slsqp_claims_none_either_if_a_constraint_is_differenced(jac):
    floor = {"type": "ineq", "fun": lambda x: x.sum() + 9, "jac": jac}
    given = {"jac": bowl_gradient, "bounds": [(0, 0), (-9, 9), (-9, 9)], "constraints": floor}
    ours, theirs = (
        each(bowl, START, method="SLSQP", **given) for each in (minimize, optimize.minimize)
    )
    assert_array_equal(np.isnan(ours.jac), np.isnan(theirs.jac))
    assert np.isfinite(minimize(bowl, START, **given).jac).all()


@pytest.mark.parametrize(
    "arguments",
    [{"x0": "abc"}, {"bounds": [(0, 1, 2)] * 3}, {"hess": 3, "method": "trust-ncg"}],
)
def test_input_of_the_wrong_kind_raises_scipys_class_too(arguments):
    for each in (optimize.minimize, minimize):
        with pytest.raises(ValueError) as caught:  # noqa: PT011
            each(bowl, **{"x0": START, "jac": bowl_gradient} | arguments)
    assert isinstance(caught.value, TypeError)


def test_the_limited_inverse_hessian_describes_its_pairs_as_scipys_does():
    ours = minimize(bowl, START, method="L-BFGS-B", tol=1e-6).hess_inv
    theirs = optimize.LbfgsInvHessProduct(ours.sk, ours.yk)
    assert ours.n_corrs == theirs.n_corrs
    assert_allclose(ours.rho, theirs.rho)


def test_a_limit_may_have_a_fraction():
    assert minimize(rosen, START, options={"maxiter": 7 / 2}).nit == 3
    assert minimize(rosen, START, options={"maxfev": 7 / 2}).nfev == 3
    assert least_squares(lambda x: x**3, 1, lambda x: 3 * x**2, max_nfev=7 / 2).nfev == 3


def test_a_custom_method_gets_the_arguments_as_they_were_given():
    def own(fun, x0, **keywords):
        return keywords

    box = [(0, None)] * 3
    got = minimize(bowl, START, 5, own, "3-point", bounds=box, tol=0.1, options={"stride": 2})
    assert got.pop("bounds") is box
    unused = dict.fromkeys(("jac", "hess", "hessp", "callback"))
    assert got == {"args": (5,), "constraints": (), "tol": 0.1, "stride": 2} | unused


def test_a_custom_method_gets_a_joint_function_as_two_at_no_further_cost():
    spy = Spy(bowl_with_gradient)
    result = minimize(spy, START, method=as_scipy("bfgs"), jac=True, tol=1e-8)
    assert_allclose(result.x, CENTRE)
    assert spy.calls == result.nfev


@pytest.mark.parametrize("shape", [(1, 3), (3, 1)])
def test_p0_may_be_a_row_or_a_column(shape):
    assert_array_equal(curve_fit(decay, T, Y, np.ones(shape))[0], curve_fit(decay, T, Y)[0])


def test_the_full_output_holds_the_jacobians_pivoted_factor():
    popt, _, info, _, _ = curve_fit(decay, T, Y, full_output=True)
    triangle, columns = np.triu(info["fjac"].T[:3]), decay_jacobian(T, *popt)[:, info["ipvt"]]
    assert info["fjac"].shape == (3, T.size)
    assert_allclose(triangle.T @ triangle, columns.T @ columns, rtol=1e-6)
    assert_allclose(info["qtf"], np.zeros(3), atol=1e-7)


def test_a_fit_gives_the_multipliers_of_its_bounds():
    result = least_squares(lambda x: x - [1, 3, 7], [3, 4, 3], bounds=(2, 5))
    assert_allclose(result.v_bounds, [-1, 0, 2])


@pytest.mark.parametrize("scale", [1, 10])
def test_large_residuals_are_fitted_within_scipys_default_limit(scale):
    """Brown and Dennis's problem, whose curvature is mostly what Gauss and Newton leave out."""
    t = np.arange(1, 21) / 5

    def residuals(x):
        return (x[0] + t * x[1] - np.exp(t)) ** 2 + (x[2] + x[3] * np.sin(t) - np.cos(t)) ** 2

    result = least_squares(residuals, scale * np.array([25, 5, -5, -1]), max_nfev=400)
    assert result.verdict == "minimum"
    assert_allclose(2 * result.cost, 85822.2016, rtol=1e-8)


@pytest.mark.parametrize("start", [0.7, 2.3, -6])
def test_a_residual_that_cannot_vanish_needs_few_calls_and_no_far_probes(start):
    spy = Spy(lambda x: 3 + np.cosh(x))
    result = least_squares(spy, start, np.sinh, max_nfev=100)
    assert (result.verdict, abs(result.x[0]) < 1e-12) == ("minimum", True)
    assert np.abs(spy.points).max() < 100
