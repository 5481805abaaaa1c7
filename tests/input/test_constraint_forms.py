"""Every form of constraint means the same thing, and a bad one gets an error that names it."""

import itertools
import tracemalloc

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import BFGS, Bounds, LinearConstraint, NonlinearConstraint, rosen
from support import Spy, assert_close, assert_same_run

from cqnam import minimize

each_method = pytest.mark.parametrize("name", [None, "sqp", "ipm"])
ROW = np.array([[1.0, 2.0, 2.0]])


def square(x):
    return x @ x


def plane(x):
    return ROW @ x


# Each says x[0] + 2 x[1] + 2 x[2] ≥ 9, or the same with equality.
FORMS = {
    "dict": {"type": "ineq", "fun": lambda x: (ROW @ x)[0] - 9},
    "dict-eq": {"type": "EQ", "fun": lambda x: [*(ROW @ x - 9)], "jac": lambda x: [1, 2, 2]},
    "args": {
        "type": "ineq",
        "fun": lambda x, b: ROW @ x - b,
        "jac": lambda x, b: ROW,
        "args": (9,),
    },
    "linear": LinearConstraint([1, 2, 2], 9),
    "linear-sparse": LinearConstraint(sparse.csr_matrix(ROW), 9, 9),
    "range": NonlinearConstraint(plane, 9, 20, hess=BFGS()),
    "3-point": NonlinearConstraint(plane, [9], [np.inf], jac="3-point", finite_diff_rel_step=1e-5),
    "cs": NonlinearConstraint(plane, 9, 9, jac="cs"),
    "sparse": NonlinearConstraint(plane, 9, np.inf, jac=lambda x: sparse.coo_array(ROW)),
    "pattern": NonlinearConstraint(plane, 9, np.inf, finite_diff_jac_sparsity=ROW),
}


@each_method
@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_every_form_gives_the_point_and_its_multiplier(name, form):
    result = minimize(square, [5, 0, -1], jac=lambda x: 2 * x, method=name, constraints=form)
    assert result.success, result.message
    assert_close(result.x, [1, 2, 2], 1e-8)
    assert [v.shape for v in result.v] == [(1,)]
    assert result.v[0][0] == pytest.approx(-2, rel=1e-7)


@each_method
def test_all_forms_at_once_share_the_multiplier(name):
    empty = NonlinearConstraint(lambda x: [], 0, 0)
    free = NonlinearConstraint(lambda x: x, -np.inf, np.inf)
    result = minimize(square, [5, 0, -1], method=name, constraints=(*FORMS.values(), empty, free))
    assert result.success, result.message
    assert_close(result.x, [1, 2, 2], 1e-6)  # the differences' errors make the rows disagree
    assert [v.size for v in result.v] == [1] * len(FORMS) + [0, 3]
    assert np.concatenate(result.v).sum() == pytest.approx(-2, rel=1e-5)


def test_the_default_chooses_by_the_problem():
    def chosen(form, **more):
        return minimize(square, [5.0, 5, 5], constraints=form, tol=1e-6, **more).method

    assert chosen(FORMS["linear"]) == chosen(FORMS["linear"], method="SLSQP") == "sqp"
    assert chosen(FORMS["sparse"]) == "ipm"
    assert chosen(FORMS["linear"], hess=lambda x: 2 * sparse.eye_array(3)) == "ipm"
    assert chosen(LinearConstraint(ROW, 9, keep_feasible=True)) == "ipm"


def nonlinear(fun=plane, low=0, high=1, **more):
    return NonlinearConstraint(fun, low, high, **more)


@pytest.mark.parametrize(
    ("bad", "error", "message"),
    [
        (square, TypeError, "must be a dict"),
        ({"fun": square}, ValueError, "the key 'type'"),
        ({"type": "eq", "func": square}, ValueError, "the key 'fun'. It has 'func'"),
        ({"type": ">=", "fun": square}, ValueError, "'eq' or 'ineq'"),
        ({"type": "eq", "fun": 1}, TypeError, "callable"),
        ({"type": "eq", "fun": lambda x: None}, TypeError, "must return"),
        (nonlinear(lambda x: np.eye(2)), ValueError, r"shape \(2, 2\)"),
        ({"type": "eq", "fun": lambda x: x[x > 0.9]}, ValueError, r"shape \(3,\)"),
        (nonlinear(jac=lambda x: np.ones(2)), ValueError, r"shape \(1, 3\)"),
        (nonlinear(jac=lambda x: sparse.eye_array(3)), ValueError, r"shape \(1, 3\)"),
        (nonlinear(jac=lambda x: None), TypeError, "None"),
        (nonlinear(jac="4-point"), ValueError, "4-point"),
        (nonlinear(hess=lambda x, v: np.eye(2)), ValueError, r"shape \(3, 3\)"),
        (nonlinear(finite_diff_jac_sparsity=np.eye(3)), ValueError, r"shape \(1, 3\)"),
        (nonlinear(low=2), ValueError, "lower bound 2 and the upper bound 1"),
        (nonlinear(low=np.nan), ValueError, "lower bound nan"),
        (nonlinear(lambda x: x, [0, 3, 0]), ValueError, "row 1"),
        (nonlinear(low=[0, 0]), ValueError, r"1 rows"),
        (nonlinear(keep_feasible=True), ValueError, "keep_feasible"),
        (LinearConstraint([1, 2], 0, 1), ValueError, "each of 3 variables"),
        (LinearConstraint([1, 2, np.nan], 0, 1), ValueError, "finite"),
    ],
)
def test_a_bad_constraint_is_named(bad, error, message):
    with pytest.raises(error, match=message) as caught:
        minimize(
            square, [1, 1, 1], hess=lambda x: 2 * np.eye(3), constraints=[FORMS["linear"], bad]
        )
    assert "constraints[1]" in str(caught.value)


def test_a_method_that_cannot_honour_them_names_those_that_can():
    with pytest.raises(ValueError, match=r"cannot honour constraints.*'sqp'"):
        minimize(square, [1, 1, 1], method="bfgs", constraints=FORMS["linear"])


@each_method
@pytest.mark.parametrize("exact", [True, False], ids=["jac", "differences"])
def test_constraints_get_the_promises_that_the_objective_gets(name, exact):
    def solve(wrap):
        disc = NonlinearConstraint(wrap(square), 0, 1, wrap(lambda x: 2 * x) if exact else None)
        return minimize(wrap(rosen), [2, 2], method=name, bounds=Bounds(0, 0.7), constraints=disc)

    def spoiling(function):
        spies.append(Spy(lambda x: (function(x), x.fill(np.nan))[0]))
        return spies[-1]

    spies = []
    result = solve(spoiling)
    assert_same_run(result, solve(lambda function: function))
    assert result.nfev == spies[-1].calls
    for spy in spies:
        assert 0 <= np.min(spy.points) <= np.max(spy.points) <= 0.7
        assert not any(np.array_equal(*pair) for pair in itertools.pairwise(spy.points))


@each_method
def test_a_constraints_exception_comes_out_at_any_call(name):
    def solve(last):
        calls = itertools.count(1)
        circle = {"type": "eq", "fun": lambda x: x @ x - 1 if next(calls) != last else 1 / 0}
        minimize(lambda x: x[0], [0.0, 0.0], method=name, constraints=circle)
        return next(calls) - 1

    for last in np.unique(np.linspace(1, solve(0), 12, dtype=int)):
        with pytest.raises(ZeroDivisionError):
            solve(last)


@each_method
@pytest.mark.parametrize("linear", [True, False])
def test_keep_feasible_guards_the_objective(name, linear):
    target = np.array([2.0, 1.0])
    if linear:
        row, edge = LinearConstraint(target / 3, ub=5**0.5 / 3, keep_feasible=True), 5**0.5 / 3
    else:
        row, edge = NonlinearConstraint(square, -np.inf, 1, keep_feasible=True), 1
    fun, jac = Spy(lambda x: square(x - target)), Spy(lambda x: 2 * (x - target))
    result = minimize(fun, [0, -0.5], jac=jac, method=name, constraints=row)
    assert result.success, result.message
    assert_close(result.x, target / 5**0.5, 1e-8)
    assert max((row.A @ x)[0] if linear else square(x) for x in fun.points + jac.points) <= edge


@pytest.mark.parametrize("exact", [True, False], ids=["hess", "bfgs"])
def test_sparse_input_needs_memory_in_proportion(exact):
    """Unit vectors nearest to given points: a dense Jacobian alone would take 256 MB."""
    k = 4000
    points = np.random.default_rng(0).uniform(1, 2, 2 * k)
    circles = NonlinearConstraint(
        lambda x: x[:k] ** 2 + x[k:] ** 2,
        1,
        1,
        lambda x: sparse.hstack([sparse.diags_array(2 * x[:k]), sparse.diags_array(2 * x[k:])]),
        lambda x, v: sparse.diags_array(2 * np.tile(v, 2)),
    )
    tracemalloc.start()
    try:
        result = minimize(
            lambda x: (square(x - points), 2 * (x - points)),
            np.ones(2 * k),
            jac=True,
            hess=(lambda x: 2 * sparse.eye_array(2 * k)) if exact else None,
            constraints=circles,
        )
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert (result.method, result.verdict, result.rank) == ("ipm", "minimum", k)
    assert_close(result.x, points / np.tile(np.hypot(points[:k], points[k:]), 2), 1e-9)
    assert peak < 100e6
