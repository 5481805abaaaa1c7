"""What the constrained methods find, and what they say of it."""

import numpy as np
import pytest
from hypothesis import given
from scipy import optimize, sparse
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint, rosen, rosen_der
from support import Spy, assert_close, generators, positive_definite

from cqnam import diagnose, minimize

each_method = pytest.mark.parametrize("name", [None, "sqp", "ipm"])


def sphere(jac=lambda x: 2 * x, low=1):
    return NonlinearConstraint(lambda x: x @ x, low, 1, jac, lambda x, v: 2 * v[0] * np.eye(x.size))


@each_method
@given(rng=generators)
def test_a_problem_built_round_its_optimality_conditions(name, rng):
    """Convex, with rows of each kind active at x, so x and its multipliers are the only answer."""
    x, matrix, rows = rng.normal(size=6), positive_definite(rng, 6), rng.normal(size=(5, 6))
    v = rng.uniform(0.5, 2, 5) * [1, -1, -1, 0, 0]
    v_bounds = np.array([-1.0, 0, 0, 0, 0, 0])
    g, values = -v @ rows - v_bounds, rows @ x
    low, high = values - [np.inf, 0, 0, 1, 1], values + np.array([0, 2, 0, 1, np.inf])
    result = minimize(
        lambda z: (z - x) @ (g + matrix @ (z - x) / 2),
        3 * rng.normal(size=6),
        jac=lambda z: g + matrix @ (z - x),
        method=name,
        bounds=Bounds(x - [0, 1, 1, 1, 1, 1], np.inf),
        constraints=LinearConstraint(rows, low, high),
    )
    assert result.success, result.message
    assert_close(result.x, x, 1e-7)
    assert_close(np.r_[result.v[0], result.v_bounds], np.r_[v, v_bounds], 1e-6)


@each_method
@given(rng=generators)
def test_linear_programs_agree_with_scipys(name, rng):
    cost, rows, limits = rng.normal(size=4), rng.normal(size=(7, 4)), rng.uniform(0.1, 1, 7)
    result = minimize(
        lambda x: cost @ x,
        rng.normal(size=4),
        jac=lambda x: cost,
        method=name,
        bounds=Bounds(-3, 3),
        constraints=LinearConstraint(rows, ub=limits),
    )
    assert result.success, result.message
    assert_close(result.x, optimize.linprog(cost, rows, limits, bounds=(-3, 3)).x, 1e-7)


@each_method
@pytest.mark.parametrize("tol", [1e-3, 1e-9])
def test_tol_holds_in_the_users_units_at_x(name, tol):
    disc = NonlinearConstraint(lambda x: 1e3 * x @ x, 0, 1e3, lambda x: 2e3 * x)
    result = minimize(rosen, [3, -2], jac=rosen_der, method=name, constraints=disc, tol=tol)
    x, v = result.x, result.v[0][0]
    assert (result.reason, result.verdict) == ("converged", "stationary")
    assert result.maxcv == pytest.approx(max(disc.fun(x) - 1e3, 0), abs=1e-12)
    assert np.abs(rosen_der(x) + v * 2e3 * x).max() <= result.optimality + 1e-13
    assert max(result.optimality, result.maxcv, v * (1e3 - disc.fun(x))) <= tol


@each_method
@pytest.mark.parametrize(
    ("factor", "weight", "units"),
    [(1e-12, 1, 1), (1e12, 1, 1), (1, 1e-12, 1), (1, 1e12, 1), (1, 1, np.array([1e-4, 1e4]))],
)
def test_units_do_not_matter(name, factor, weight, units):
    disc = NonlinearConstraint(lambda x: weight * np.sum((x / units) ** 2), -np.inf, weight)
    start = units * np.array([3.0, 1.0])
    result = minimize(lambda x: factor * np.sum(x / units), start, method=name, constraints=disc)
    assert result.success, result.message
    assert_close(result.x / units, [-(0.5**0.5)] * 2, 1e-8)


AWKWARD = {
    "more-equalities": (np.sum, [0.5], NonlinearConstraint(lambda x: [x[0], x[0] ** 2], 1, 1), [1]),
    "constant": (rosen, [3, 1], NonlinearConstraint(lambda x: [0, 1], 0, [0, 2]), [1, 1]),
    "repeated": (np.sum, [3, 1], [sphere(), sphere()], [-(0.5**0.5)] * 2),
    "no-interior": (
        lambda x: x @ x,
        [3, 1],
        [LinearConstraint([1, 1], lb=2), LinearConstraint([1, 1], ub=2)],
        [1, 1],
    ),
    "undefined-beyond": (
        lambda x: x[0],
        [9.0],
        {"type": "ineq", "fun": lambda x: np.log(x[0]) + 3 if x[0] > 0 else np.nan},
        [np.exp(-3)],
    ),
    # Wächter and Biegler (2000): no method that keeps to the linearised rows can solve it.
    "jamming": (
        lambda x: x[0],
        [-2, 3, 1],
        NonlinearConstraint(
            lambda x: [x[0] ** 2 - x[1] - 1, x[0] - x[2] - 0.5, *x[1:]], 0, [0, 0, np.inf, np.inf]
        ),
        [1, 0, 0.5],
    ),
}


@each_method
@pytest.mark.parametrize(("fun", "x0", "rows", "answer"), AWKWARD.values(), ids=AWKWARD)
def test_awkward_constraints(name, fun, x0, rows, answer):
    result = minimize(fun, x0, method=name, constraints=rows)
    assert result.success, result.message
    assert_close(result.x, answer, 1e-7)


@each_method
def test_a_constant_objective_finds_a_feasible_point_from_where_no_row_has_a_gradient(name):
    result = minimize(lambda x: 1.0, [0, 0], method=name, constraints=sphere())
    assert result.success, result.message
    assert result.x @ result.x == pytest.approx(1, abs=1e-10)


@pytest.mark.parametrize("name", ["sqp", "ipm"])
@pytest.mark.parametrize("second", ["hess", "hessp"])
def test_full_steps_converge_quadratically_round_a_curved_constraint(name, second):
    """Powell's example of the Maratos effect, where each full step raises f and the violation."""
    path, given = [], {"hess": lambda x: 4 * np.eye(2), "hessp": lambda x, v: 4 * v}
    result = minimize(
        lambda x: 2 * (x @ x - 1) - x[0],
        [np.cos(0.3), np.sin(0.3)],
        jac=lambda x: 4 * x - [1, 0],
        method=name,
        constraints=sphere(),
        callback=path.append,
        **{second: given[second]},
    )
    assert result.nhev > 0
    assert abs(path[min(3, len(path) - 1)][1]) < 1e-10


@each_method
@pytest.mark.parametrize(
    ("rows", "least"),
    [
        ([LinearConstraint([1, 1], lb=2), LinearConstraint([1, 1], ub=1)], 0.5),
        ({"type": "eq", "fun": lambda x: x @ x + 1}, 1),
        ({"type": "ineq", "fun": lambda x: -2.0}, 2),
        (LinearConstraint([1, 0], lb=7), 2),
    ],
)
def test_infeasible_is_named_with_the_least_violation(name, rows, least):
    result = minimize(lambda x: x @ x, [3, 1], method=name, bounds=Bounds(-5, 5), constraints=rows)
    assert (result.success, result.verdict) == (False, "infeasible")
    assert result.maxcv == pytest.approx(least, rel=1e-6)
    assert "local" in result.message


@each_method
@pytest.mark.parametrize(
    "row", [LinearConstraint([1, -1], 0, 0), {"type": "ineq", "fun": lambda x: x[1] - x[0] ** 2}]
)
def test_unbounded_is_named(name, row):
    result = minimize(lambda x: -x[0], [0, 0], method=name, constraints=row)
    assert (result.success, result.verdict) == (False, "unbounded")
    assert np.isfinite(result.x).all()


@each_method
def test_a_minimum_far_from_the_start_is_not_called_unbounded(name):
    row = LinearConstraint([1, -1], 0, 0)
    result = minimize(
        lambda x: x[0] * (x[1] - 2e11),
        [0, 0],
        jac=lambda x: [x[1] - 2e11, x[0]],
        method=name,
        constraints=row,
    )
    assert result.success, result.message
    assert_close(result.x, [1e11, 1e11], 1e-8)


@each_method
@pytest.mark.parametrize(
    ("jac", "row"),
    [
        (lambda x: [2, 1], sphere()),
        (None, sphere(lambda x: 2 * x[::-1])),
        (None, sphere(lambda x: -x)),
    ],
)
def test_wrong_derivatives_are_named(name, jac, row):
    result = minimize(lambda x: x[0] + 2 * x[1], [3, 1], jac=jac, method=name, constraints=row)
    assert (result.success, result.reason) == (False, "bad-gradient")


@pytest.mark.parametrize("name", [None, "sqp"])
@pytest.mark.parametrize(
    ("jac", "rows"),
    [
        (None, [sphere(lambda x: 2 * x + [0, 0.5])]),
        (None, [sphere(lambda x: [2, 3] * x)]),
        (None, [sphere(lambda x: 2 * x[::-1])]),
        (None, [sphere(lambda x: [2, 3] * x), {"type": "ineq", "fun": lambda x: 9 - x[0] ** 2}]),
        (lambda x: [1, 2.5], [sphere("2-point")]),
    ],
)
def test_a_wrong_derivative_is_named_though_the_others_are_by_differences(name, jac, rows, rng):
    for x0 in 3 * rng.normal(size=(12, 2)):
        result = minimize(lambda x: x[0] + 2 * x[1], x0, jac=jac, method=name, constraints=rows)
        assert (result.success, result.reason) == (False, "bad-gradient")


@pytest.mark.parametrize("level_edge", [False, True])
def test_a_linear_program_whose_terms_cancel_to_zero(level_edge, rng):
    """Its least value is 0, at the origin or along a ray, so only rounding is left of all else."""
    for n in rng.integers(2, 5, 60):
        rows, weights = rng.normal(size=(n, n)), rng.uniform(0.5, 3, n)
        cost = weights[level_edge:] @ rows[level_edge:]
        cone = LinearConstraint(rows, 0)
        result = minimize(cost.dot, rng.normal(size=n), jac=lambda _, c=cost: c, constraints=cone)
        assert result.success, result.message
        assert abs(result.fun) < 1e-9


@each_method
def test_heavy_multipliers_beside_a_cusp_are_no_success(name):
    """Hock and Schittkowski's problem 13, whose minimiser (1, 0) has no multipliers."""
    result = minimize(
        lambda x: (x[0] - 2) ** 2 + x[1] ** 2,
        [0, 0],
        method=name,
        bounds=Bounds(0, np.inf),
        constraints={"type": "ineq", "fun": lambda x: (1 - x[0]) ** 3 - x[1]},
        options={"maxiter": 150},
    )
    assert abs(result.x[0] - 1) < (1e-6 if result.success else 0.1)


@each_method
def test_a_limit_returns_the_best_point_and_feasible_ones_first(name):
    for maxfev in (1, 2, 3, 5, 8):
        fun = Spy(lambda x: x.sum())
        result = minimize(
            fun,
            [0.5, 0],
            jac=np.ones_like,
            method=name,
            constraints=sphere(low=0),
            options={"maxfev": maxfev},
        )
        if result.reason == "maxfev":
            assert result.fun == min(x.sum() for x in fun.points if x @ x <= 1 + 1e-9)
            assert (result.fun, result.nfev) == (result.x.sum(), maxfev)
            assert result.maxcv <= 1e-9


# On the unit sphere, a quartic valley through POLE along FLAT, where the constraint pushes.
POLE, FLAT = np.array([0.6, 0, 0.8]), np.array([0.8, 0, -0.6])


def valley(x):
    return (FLAT @ x) ** 4 + x[1] ** 2 + x @ x - (x @ POLE - 1) ** 3


def valley_gradient(x):
    return 4 * (FLAT @ x) ** 3 * FLAT + [2, 4, 2] * x - 3 * (x @ POLE - 1) ** 2 * POLE


def valley_hessian(x):
    along, across = np.outer(FLAT, FLAT), np.outer(POLE, POLE)
    return 12 * (FLAT @ x) ** 2 * along + np.diag([2, 4, 2]) - 6 * (x @ POLE - 1) * across


DERIVATIVES = {
    "first": {"jac": valley_gradient, "constraints": sphere()},
    "second": {"jac": valley_gradient, "hess": valley_hessian, "constraints": sphere()},
    "none": {"constraints": sphere("2-point")},
    "sparse": {"jac": valley_gradient, "constraints": sphere(lambda x: sparse.csr_array([2 * x]))},
}


@pytest.mark.parametrize("derivatives", DERIVATIVES.values(), ids=DERIVATIVES)
def test_nine_digits_and_the_flat_direction_on_a_curved_constraint(derivatives):
    result = minimize(valley, [1, 0.3, 0.4], **derivatives)
    assert (result.verdict, result.rank) == ("degenerate-minimum", 1)
    assert_close(result.x, POLE, 1e-9)
    assert abs(FLAT @ result.kernel[:, 0]) == pytest.approx(1)
    assert "x[0] - 0.75 x[2] is not determined" in result.message


@pytest.mark.parametrize(("low", "high", "flat"), [(6, 6, 2), (6, np.inf, 2), (1, np.inf, 3)])
def test_nine_digits_whether_the_constraint_holds_firmly_loosely_or_not(low, high, flat):
    centre = np.array([1.0, 2, 3])
    result = minimize(
        lambda x: np.sum((x - centre) ** 4),
        [0, 0, 0],
        jac=lambda x: 4 * (x - centre) ** 3,
        constraints=LinearConstraint([1, 1, 1], low, high),
    )
    assert result.verdict == "degenerate-minimum"
    assert result.kernel.shape[1] >= flat
    assert_close(result.x, centre, 1e-9)


@pytest.mark.parametrize("row", [sphere(), sphere("2-point"), DERIVATIVES["sparse"]["constraints"]])
def test_the_default_leaves_a_saddle_that_it_starts_on(row):
    result = minimize(lambda x: x[0] ** 2 - x[1] ** 2 + 2 * x[2] ** 2, [1, 0, 0], constraints=row)
    assert (result.verdict, result.rank) == ("minimum", 2)
    assert result.fun == pytest.approx(-1, abs=1e-12)


def test_the_default_leaves_a_limit_that_does_not_push():
    row = LinearConstraint([1, 0], 0, 1)
    result = minimize(lambda x: x[1] ** 2 - x[0] ** 2, [0, 0], constraints=row)
    assert result.verdict == "minimum"
    assert_close(result.x, [1, 0], 1e-9)


@pytest.mark.parametrize(
    ("x", "verdict"),
    [
        ([-1, 1e-7], "minimum"),
        ([-1, 1e-17], "minimum"),
        ([1, 0], "saddle"),
        ([1, 1e-12], "saddle"),
        ([0.6, 0.8], "unfinished"),
        ([-2, 0], "infeasible"),
    ],
)
def test_diagnose_takes_constraints(x, verdict):
    diagnosis = diagnose(lambda x: x[0], x, constraints=sphere())
    assert diagnosis.verdict == verdict
    assert (diagnosis.fun, diagnosis.maxcv) == pytest.approx((x[0], abs(np.dot(x, x) - 1)))
