"""The collection of problems: every derivative, every minimum, every label and every size."""

import dataclasses
import pickle
import subprocess
import sys

import numpy as np
import pytest
import scipy.optimize
from conditions import Conditions, assert_derivatives, within_bounds
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint
from scipy.sparse import csr_array
from support import assert_close

from cqnam import minimize, problems
from cqnam.problems import Problem
from cqnam.problems._collection import FAMILIES

EPSILON = np.finfo(float).eps


@pytest.fixture(params=problems.names())
def name(request):
    return request.param


def sizes(name, *larger):
    """The problem at its usual size and, if it has others, at the least and at these."""
    yield problems.get(name)
    if name in problems.names("scalable"):
        yield problems.get(name, FAMILIES[name].least_size * FAMILIES[name].block)
        yield from (problems.get(name, n) for n in larger)


def scattered(problem, rng, k, spread):
    """Points round the line through the start and the minimiser. Each variable keeps its scale."""
    shares = rng.uniform(0, 1, (k, 1))
    centres = shares * problem.x0 + (1 - shares) * problem.minimiser
    scales = np.where(centres == 0, 1, np.abs(centres))
    return within_bounds(problem, centres + spread * scales * rng.standard_normal(centres.shape))


def test_the_derivatives_are_exact(rng, name):
    for problem in sizes(name, 8):
        for x in scattered(problem, rng, 2, 0.2):
            assert_derivatives(problem, x, rng)


def test_the_known_minimum_meets_the_conditions_of_optimality(rng, name):
    for problem in sizes(name, 40):
        x, kinked = problem.minimiser, "nonsmooth" in problem.labels
        assert problem.fun(x) == pytest.approx(problem.minimum, rel=1e-11, abs=1e-24)
        assert problem.violation(x) <= 1e-13 * max(np.abs(x).max(), 1)
        if kinked:
            moves = 1e-9 * rng.standard_normal((20, problem.n))
            conditions = Conditions(problem, x + np.vstack([moves, -moves]))
            assert np.abs(conditions.residual).max() < 1e-7
            continue
        conditions = Conditions(problem)
        rank = np.linalg.matrix_rank(conditions.normals) if len(conditions.normals) else 0
        assert ("irregular" in problem.labels) == (rank < len(conditions.normals))
        if "irregular" not in problem.labels:
            # What a rounding error in x, or in the gradient's own terms, can leave.
            hessian = conditions.lagrangian_hessian()
            floor = np.abs(hessian) @ np.abs(x) + np.abs(conditions.gradients).max() + 1
            assert (np.abs(conditions.residual) <= 100 * EPSILON * floor).all()
            assert conditions.curvatures(equilibrated=True).min(initial=0) > -1e-13


@pytest.mark.parametrize("name", problems.names("smooth"))
def test_the_labels_of_the_curvature_at_the_minimiser(name):
    problem = problems.get(name)
    conditions = Conditions(problem)
    singular = conditions.curvatures(equilibrated=True).min(initial=1) < 1e-13
    assert ("degenerate" in problem.labels) == singular
    curvatures = conditions.curvatures(equilibrated=False)
    spread = curvatures.max(initial=0) > 1e4 * curvatures.min(initial=np.inf)
    assert ("ill-conditioned" in problem.labels) == (spread and not singular)


def is_monotone(gradient, points):
    """Whether (g(x) − g(y))·(x − y) ≥ 0 for all pairs, as it is when g is a convex function's."""
    gradients = np.array([gradient(x) for x in points])
    terms = (gradients[:, None] - gradients) * (points[:, None] - points)
    return (terms.sum(axis=2) >= -1e-12 * np.abs(terms).sum(axis=2)).all()


def is_constant(function, points):
    return all(np.array_equal(function(x), function(points[0])) for x in points)


def is_semidefinite(matrix):
    return np.linalg.eigvalsh(matrix)[0] >= -1e-13 * np.abs(matrix).max()


@pytest.mark.filterwarnings("ignore::RuntimeWarning")  # some of the points are far out
def test_the_labels_of_the_shape(rng, name):
    problem = problems.get(name)
    labels, smooth = problem.labels, "smooth" in problem.labels
    scales = np.vstack([np.full((4, problem.n), 0.05), 10 ** rng.uniform(-1, 3, (8, problem.n))])
    central = within_bounds(problem, scales * rng.standard_normal(scales.shape))
    points = np.vstack([scattered(problem, rng, 16, 0.5), central])
    points = points[[np.abs(problem.jac(x)).max() < 1e100 for x in points]]

    convex = is_monotone(problem.jac, points)
    convex = convex and (not smooth or all(is_semidefinite(problem.hess(x)) for x in points))
    linear = [is_constant(constraint["jac"], points) for constraint in problem.constraints]
    for constraint, straight in zip(problem.constraints, linear, strict=True):
        for i in range(len(constraint["fun"](problem.x0))):
            concave = is_monotone(lambda x, i=i, jac=constraint["jac"]: -jac(x)[i], points)
            convex &= straight or (constraint["type"] == "ineq" and concave)
    assert labels & {"convex", "nonconvex"} == {"convex" if convex else "nonconvex"}
    assert ("linear-constraints" in labels) == (bool(linear) and all(linear))
    assert ("quadratic" in labels) == (smooth and is_constant(problem.hess, points))
    assert "least-squares" not in labels or min(map(problem.fun, points)) >= 0
    assert not {"convex", "multimodal"} <= labels
    assert all(problem.fun(x) >= problem.minimum for x in points if not problem.violation(x))


def test_the_labels_of_the_structure(name):
    problem = problems.get(name)
    equalities, inequalities = problem.constraint_values(problem.x0)
    assert problem.labels <= problems.labels().keys()
    for label, holds in {
        "equality": equalities.size,
        "inequality": inequalities.size,
        "constrained": problem.constraints,
        "bounded": problem.bounds is not None,
        "unconstrained": problem.arguments().keys() == {"fun", "x0", "jac"},
        "two-variable": problem.window,
    }.items():
        assert (label in problem.labels) == bool(holds), label
    if problem.window:
        low, high = np.transpose(problem.window)
        assert all(((low < x) & (x <= high)).all() for x in (problem.x0, problem.minimiser))


@pytest.mark.parametrize("name", problems.names("constrained", "smooth"))
def test_slsqp_takes_the_arguments_and_finds_nothing_lower(rng, name):
    """It starts near the minimiser, since from the standard start it may find another."""
    problem = problems.get(name)
    start = problem.minimiser * rng.uniform(0.99, 1.01, problem.n) + 1e-3
    arguments = problem.arguments() | {"x0": within_bounds(problem, start)}
    result = scipy.optimize.minimize(**arguments, method="SLSQP", tol=1e-12)
    # At a cusp a violation of 1e-9 buys a fall of 1e-3.
    tolerance = 1e-2 if "irregular" in problem.labels else 1e-6
    assert result.fun == pytest.approx(problem.minimum, rel=tolerance, abs=1e-8)


def test_trust_constr_takes_the_second_derivatives():
    problem = problems.get("hs71")
    result = scipy.optimize.minimize(**problem.arguments(hessian=True), method="trust-constr")
    assert min(result.nhev, *result.constr_nhev[:2]) > 1
    assert_close(result.x, problem.minimiser, 1e-3)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        *{"jennrich-sampson": 124.362, "bard": 8.21487e-3, "gaussian": 1.12793e-8}.items(),
        *{"meyer": 87.9458, "kowalik-osborne": 3.07505e-4, "brown-dennis": 85822.2}.items(),
        *{"osborne-1": 5.46489e-5, "watson": 2.28767e-3, "penalty-1": 7.08765e-5}.items(),
        *{"chebyquad": 3.51687e-3, "six-hump-camel": -1.031628, "eggholder": -959.6407}.items(),
        *{"cb2": 1.9522245, "hs2": 0.0504261879, "hs61": -143.6461422, "hs71": 17.0140173}.items(),
        *{"hs78": -2.91970041, "hs100": 680.6300573, "hs106": 7049.248}.items(),
        *{"hs110": -45.77846971, "styblinski-tang": -78.33233}.items(),
    ],
)
def test_computed_minima_agree_with_the_published_ones(name, value):
    assert problems.get(name).minimum == pytest.approx(value, rel=3e-6)


def test_the_chained_function_is_scipys_rosenbrock(rng):
    problem, x = problems.get("chained-rosenbrock"), rng.standard_normal(10)
    assert_close(problem.fun(x), scipy.optimize.rosen(x))


def test_the_helical_valley_follows_its_angle_all_the_way_round():
    problem = problems.get("helical-valley")
    for turn in np.linspace(-0.249, 0.749, 24):
        x = [np.cos(2 * np.pi * turn), np.sin(2 * np.pi * turn), 10 * turn]
        assert problem.fun(x) == pytest.approx(100 * turn**2)


@pytest.mark.parametrize("name", sorted({*problems.names("scalable")} - {"polynomial-fit"}))
def test_a_large_problem_needs_no_matrix(name):
    """A matrix of this order would take 80 GB."""
    problem = problems.get(name, 100_000)
    assert problem.fun(problem.minimiser) == pytest.approx(problem.minimum, rel=1e-9, abs=1e-20)
    assert np.isfinite(problem.jac(problem.minimiser)).all()


def test_a_hessian_that_cannot_fit_is_refused():
    problem = problems.get("sphere", 10**6)
    with pytest.raises(ValueError, match=r"dense Hessian needs .* GB, since n is 1000000"):
        problem.hess(problem.x0)


@pytest.mark.parametrize(
    ("name", "n", "value"),
    [
        ("extended-white-holst", 4, 2 * (100 * 2.728**2 + 2.2**2)),
        ("extended-tridiagonal-1", 4, 2 * (1 + 1)),
        ("extended-powell", 8, 2 * (49 + 5 + 1 + 160)),
        ("extended-hiebert", 2, 100 + 500**2),
        ("almost-perturbed-quartic", 3, 0.01 + 6 / 16),
        ("genrosnb", 3, 2.2**2 + 100 * (0.44**2 + 2.2**2)),
        ("polynomial-fit", 1, 101),
        ("polynomial-fit", 2, 101 + 2 * 50.5 + 33.835),
        ("zadachyn-1", 2, 1000 * 900**2 + 1e5),
        ("zadachyn-1", 4, 1000 * 900**2 + 1e5 + 97**2 + 96**2),
        ("zadachyn-2", 3, 100 + 10 * 14**2 + 14**4 + 100),
        ("rosenbrock", 2, 24.2),
        ("freudenstein-roth", 2, 400.5),
        ("beale", 2, 14.203125),
        ("helical-valley", 3, 2500),
        ("wood", 4, 19192),
        ("watson", 6, 30),
        ("broyden-tridiagonal", 10, 21),
        ("variably-dimensioned", 10, 3.85 + 38.5**2 + 38.5**4),
        ("hs26", 3, 21.16),
        ("hs100", 7, 714),
    ],
)
def test_values_at_the_start_in_closed_form(name, n, value):
    problem = problems.get(name, n)
    assert problem.n == n
    assert_close(problem.fun(problem.x0), value)


def test_a_problem_is_frozen_credited_and_pickles(name):
    problem = problems.get(name.upper())
    assert problem.name == name
    assert problem.source
    with pytest.raises(dataclasses.FrozenInstanceError):
        problem.n = 3
    assert not problem.x0.flags.writeable
    assert not problem.minimiser.flags.writeable
    assert pickle.loads(pickle.dumps(problem)).fun(problem.x0) == problem.fun(problem.x0)


def test_functions_take_lists_of_integers_of_the_right_length(name):
    problem = problems.get(name)
    constraints = [constraint["fun"] for constraint in problem.constraints]
    for function in (problem.fun, problem.jac, *constraints):
        np.testing.assert_array_equal(function([3] * problem.n), function(np.full(problem.n, 3.0)))
        with pytest.raises(ValueError, match="x must have shape"):
            function(np.ones(2 * problem.n))


@pytest.mark.parametrize(
    ("n", "error", "message"),
    [
        (6, ValueError, "a multiple of 4, such as 4 or 8, but it is 6"),
        (0, ValueError, "at least 4, but it is 0"),
        (-4, ValueError, "at least 4, but it is -4"),
        (4.5, ValueError, "a whole number"),
        (10**12, ValueError, "at most .* memory"),
        (10**400, ValueError, "at most .* memory"),
        (np.inf, ValueError, "at most .* memory"),
        ("4", TypeError, "a number"),
        (True, TypeError, "a number"),
    ],
    ids=lambda value: str(value)[:16],
)
def test_bad_sizes(n, error, message):
    with pytest.raises(error, match=f"n for extended-powell must be {message}"):
        problems.get("extended-powell", n)


@pytest.mark.parametrize("word", ["extended_powel", "powell", "Extended Powell"])
def test_an_unknown_name_suggests_the_nearest(word):
    with pytest.raises(ValueError, match="Did you mean 'extended-powell'"):
        problems.get(word)


def test_a_name_like_no_other_points_to_the_list():
    with pytest.raises(ValueError, match="cqnam list"):
        problems.get("")
    with pytest.raises(TypeError, match="name must be a string"):
        problems.get(21)


def test_a_problem_of_one_size_refuses_another():
    with pytest.raises(ValueError, match="n for wood must be 4, its only size, but it is 6"):
        problems.get("wood", 6)


def test_labels_select_the_problems_that_have_them_all():
    assert len(problems.names()) > 70
    assert len(problems.names("constrained")) >= 15
    assert len(problems.names("cqnam-paper")) == 9
    assert problems.names("Degenerate", "constrained") == ["hs26", "hs46", "hs49"]
    assert problems.names("convex", "nonconvex") == []
    assert all(problems.names(label) for label in problems.labels())


def test_an_unknown_label_suggests_the_nearest():
    with pytest.raises(ValueError, match=r"no label 'degenrate'\. Did you mean 'degenerate'"):
        problems.names("degenrate")
    with pytest.raises(ValueError, match="The labels are unconstrained, bounded"):
        problems.names("?")
    with pytest.raises(TypeError, match="a label must be a string"):
        problems.names(["convex"])


def test_no_problem_imports_scipys_optimisers():
    code = (
        "import sys; from cqnam import problems\n"
        "for name in problems.names(): problems.get(name).arguments()\n"
        "sys.exit('scipy.optimize' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


def mine(**fields):
    return Problem(**{"name": "mine", "fun": lambda x: x @ x, "x0": [3, 4]} | fields)


def test_a_users_problem_needs_only_a_name_a_function_and_a_start():
    assert mine().arguments(hessian=True).keys() == {"fun", "x0"}
    assert mine().violation([1, 2]) == 0
    boxed = mine(bounds=Bounds([1, -np.inf], 9), labels="own")
    assert boxed.labels == {"own"}
    assert boxed.violation([0.25, 9.5]) == 0.75
    assert_close(minimize(**boxed.arguments()).x, [1, 0], 1e-6)
    np.testing.assert_array_equal(dataclasses.replace(boxed, x0=[2, 2]).bounds, boxed.bounds)


@pytest.mark.parametrize(
    ("constraints", "equalities", "inequalities"),
    [
        ({"type": "EQ", "fun": lambda x, a: x[0] - a, "args": (5,)}, [-4], []),
        ([{"type": "ineq", "fun": lambda x: -x}], [], [-1, -2]),
        (LinearConstraint([[1, 1], [1, -1]], [4, -2], [4, 1]), [-1], [1, 2]),
        (LinearConstraint(csr_array([[1, 1]]), ub=2), [], [-1]),
        ((NonlinearConstraint(np.square, 0, 3),), [], [1, 4, 2, -1]),
    ],
)
def test_a_users_constraints_may_have_any_form(constraints, equalities, inequalities):
    problem = mine(constraints=constraints)
    assert [values.tolist() for values in problem.constraint_values([1, 2])] == [
        equalities,
        inequalities,
    ]
    assert problem.violation([1, 2]) == max([*np.abs(equalities), *np.negative(inequalities)])


def test_a_violation_that_cannot_be_measured_is_not_zero():
    assert np.isnan(mine(constraints={"type": "ineq", "fun": lambda x: np.nan}).violation([1, 2]))


@pytest.mark.parametrize(
    ("fields", "error", "message"),
    [
        ({"name": 3}, TypeError, "name must be a string"),
        ({"fun": None}, TypeError, "fun must be callable"),
        ({"hess": 1}, TypeError, "hess must be callable"),
        ({"minimiser": [0]}, ValueError, "minimiser must have the shape of x0"),
        ({"minimum": "0"}, TypeError, "minimum must be a number"),
        ({"bounds": [(0, 1)] * 3}, ValueError, "a pair for each of 2 variables"),
        ({"labels": [1]}, TypeError, "labels must be a collection of strings"),
        ({"window": [(0, 1), (1, 1)]}, ValueError, "window must be two finite"),
        ({"window": [(0, 1), (0, 1)], "x0": [1]}, ValueError, "window is for problems of two"),
        ({"constraints": [sum]}, TypeError, r"constraints\[0\] must be a dict"),
        ({"constraints": {"type": "<", "fun": sum}}, ValueError, "'type'.* must be one of"),
        ({"constraints": {"type": "eq"}}, TypeError, "'fun'.* must be callable"),
    ],
)
def test_a_users_mistake_is_named(fields, error, message):
    with pytest.raises(error, match=message):
        mine(**fields)
