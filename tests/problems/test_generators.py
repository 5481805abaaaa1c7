"""The seeded generators of degenerate problems, of constraints and of feasible starts."""

import itertools
import pickle
from functools import partial

import numpy as np
import pytest
import scipy.optimize
from conditions import assert_constraint_derivatives, assert_derivatives
from hypothesis import given
from hypothesis import strategies as st
from support import assert_close

from cqnam import minimize
from cqnam.problems import (
    Problem,
    degenerate,
    feasible_starts,
    get,
    names,
    with_ellipsoids,
    with_polynomials,
    with_splines,
)

seeds = st.integers(0, 2**32 - 1)

GENERATORS = {
    "polynomial-equalities": with_polynomials,
    "polynomial-inequalities": partial(with_polynomials, m=4, kind="ineq"),
    "splines": with_splines,
    "above-splines": partial(with_splines, m=3, kind="ineq"),
    "closed-spline": partial(with_splines, closed=True),
    "within-splines": partial(with_splines, m=4, closed=True, kind="ineq", knots=8),
    "ellipsoids": partial(with_ellipsoids, m=4),
    "ellipsoids-in-a-domain": partial(with_ellipsoids, m=4, domain=[(-3, 4), (-2, 5)]),
}
each_generator = pytest.mark.parametrize("generate", GENERATORS.values(), ids=GENERATORS)


def corners(box):
    return np.array(list(itertools.product(*box)), dtype=float)


@given(st.integers(1, 9), st.integers(0, 8), st.sampled_from([4, 6, 8]), st.booleans(), seeds)
def test_a_degenerate_problem_has_its_rank_and_order(n, rank, order, curved, seed):
    rank, rng = rank % n, np.random.default_rng(seed)
    problem = degenerate(n, rank, order, condition=50, curved=curved, seed=seed)
    assert_derivatives(problem, problem.x0, rng)
    assert problem.fun(problem.minimiser) == problem.minimum == 0 < problem.fun(problem.x0)

    eigenvalues, vectors = np.linalg.eigh(problem.hess(problem.minimiser))
    assert_close(eigenvalues, [0] * (n - rank) + [*np.geomspace(1, 50, rank)])
    # The function is quadratic across the valley, so one Newton step reaches the floor.
    stiff = vectors[:, n - rank :]
    ahead = [problem.minimiser + t * vectors[:, 0] for t in (0.2, 0.4)]
    near, far = (x - stiff @ (problem.jac(x) @ stiff / eigenvalues[n - rank :]) for x in ahead)
    assert problem.fun(far) / problem.fun(near) == pytest.approx(2**order)
    bends = np.abs(far - ahead[1]).max() > 1e-12
    assert bends == (curved and rank > 0) == ("nonconvex" in problem.labels)


def test_a_large_degenerate_problem_mixes_its_variables():
    problem = degenerate(100_000, rank=1, seed=3)
    stiff = problem.jac(problem.minimiser + 1e-6)
    assert np.abs(stiff).max() < 0.01 * np.linalg.norm(stiff)


def test_the_default_method_finds_the_rank_and_the_minimiser():
    problem = degenerate(8, rank=5, seed=2)
    result = minimize(**problem.arguments())
    assert (result.verdict, result.rank) == ("degenerate-minimum", 5)
    assert_close(result.x, problem.minimiser, 1e-7)


@each_generator
@pytest.mark.parametrize("seed", range(2))
def test_generated_constraints_have_exact_derivatives_and_a_feasible_point(rng, generate, seed):
    problem = generate(get("himmelblau"), seed=seed)
    (constraint,) = problem.constraints
    for x in rng.uniform(-6, 6, (3, 2)):
        assert_constraint_derivatives(constraint, x, rng, analytic=False)
    (start,) = feasible_starts(problem, 1)
    assert problem.violation(start) <= 1e-9
    assert {"constrained", "smooth", "two-variable"} <= problem.labels
    assert not {"unconstrained", "multimodal"} & problem.labels


@each_generator
def test_the_seed_fixes_the_problem_and_its_name(generate):
    first, again, other = (generate(get("booth"), seed=seed) for seed in (1, 1, 2))
    again = pickle.loads(pickle.dumps(again))
    values = [p.constraints[0]["fun"]([0.3, 0.7]).tolist() for p in (first, again, other)]
    assert values[0] == values[1] != values[2]
    assert first.name == again.name != other.name


@given(st.integers(2, 6), st.integers(1, 5), st.integers(1, 5), seeds)
def test_polynomials_of_the_chosen_degree_meet_at_the_point(n, m, degree, seed):
    rng = np.random.default_rng(seed)
    point = rng.standard_normal(n)
    problem = with_polynomials(get("sphere", n), m, degree=degree, point=point, seed=seed)
    (constraint,) = problem.constraints
    np.testing.assert_array_equal(constraint["fun"](point), np.zeros(m))
    assert_constraint_derivatives(constraint, point, rng, analytic=True)
    line = np.linspace(-1, 1, degree + 2)[:, None] * rng.standard_normal(n)
    values = np.array([constraint["fun"](x) for x in line])
    assert np.abs(np.diff(values, degree + 1, axis=0)).max() < 1e-12 * np.abs(values).max()


def test_polynomials_may_have_every_monomial_once(rng):
    problem = with_polynomials(get("booth"), 12, degree=3, terms=9, point=[0, 0])
    values = [problem.constraints[0]["fun"](x) for x in rng.standard_normal((12, 2))]
    assert np.linalg.matrix_rank(values) == 9


@given(st.integers(1, 4), st.booleans(), st.integers(3, 12), seeds)
def test_splines_meet_at_the_point(m, closed, knots, seed):
    point = np.random.default_rng(seed).uniform(-12, 12, 2)  # also outside the window
    problem = with_splines(get("booth"), m, closed=closed, knots=knots, point=point, seed=seed)
    assert problem.constraint_values(point)[0].shape == (m,)
    assert problem.violation(point) < 1e-12


def test_a_closed_spline_bounds_its_region():
    problem = with_splines(get("booth"), kind="ineq", closed=True)
    (inside,) = feasible_starts(problem, 1)
    for angle in np.linspace(0, 2 * np.pi, 30):
        assert problem.violation(inside + 30 * np.array([np.cos(angle), np.sin(angle)])) > 0


@given(st.integers(1, 4), st.booleans(), seeds)
def test_ellipsoids_hold_the_box_and_cut_the_domain(n, confined, seed):
    """They are convex, so it is enough to try the corners."""
    box = np.sort(np.random.default_rng(seed).uniform(-3, 3, (n, 2)))
    domain = box + np.array([-0.1, 0.2]) if confined else None
    problem = with_ellipsoids(get("sphere", n), 10, box=box, domain=domain, seed=seed)
    inside = problem.constraints[0]["fun"]
    assert min(inside(x).min() for x in corners(box)) > 0
    assert "convex" in problem.labels
    if confined:
        np.testing.assert_array_equal(problem.bounds, domain)
        assert (np.min([inside(x) for x in corners(domain)], axis=0) < 0).all()


@pytest.mark.parametrize("base", ["hs15", "hs7", "hs4"])
def test_generators_keep_a_constrained_problem_feasible(base):
    problem = with_ellipsoids(get(base), 3, domain=[(-5, 5)], seed=1)
    problem = with_polynomials(problem, 2, kind="ineq", seed=1)
    assert len(problem.constraints) == len(get(base).constraints) + 2
    assert problem.violation(feasible_starts(problem, 1)[0]) <= 1e-9


def test_the_minimum_stays_known_only_while_it_is_feasible():
    wood = get("wood")
    kept = with_polynomials(wood, 2, point=wood.minimiser)
    assert kept.minimum == 0
    result = scipy.optimize.minimize(**kept.arguments() | {"x0": [1.1] * 4}, tol=1e-14)
    assert_close(result.x, kept.minimiser, 1e-6)
    lost = with_polynomials(wood, 2, point=[2, 2, 2, 2])
    assert (lost.minimiser, lost.minimum) == (None, None)


@pytest.mark.parametrize("name", [*names("constrained"), *names("bounded", "scalable"), "wood"])
def test_starts_are_feasible_and_distinct(name):
    problem = get(name)
    starts = feasible_starts(problem, 3, seed=5)
    assert starts.shape == (3, problem.n)
    assert max(map(problem.violation, starts)) <= 1e-9
    assert len(np.unique(starts, axis=0)) == 3


def test_starts_are_seeded_and_mostly_off_the_boundary():
    problem = get("hs10")
    starts = feasible_starts(problem, 8)
    assert np.median([problem.constraint_values(x)[1] for x in starts]) > 0.05
    np.testing.assert_array_equal(starts, feasible_starts(problem, 8))
    assert not np.isin(starts, feasible_starts(problem, 8, seed=1)).any()


def test_starts_never_call_a_constraint_outside_the_bounds():
    def root(x):
        assert ((x >= [0, 0, 2]) & (x <= [1, 1, 2])).all()
        return np.sqrt(x).sum() - 1.5

    bounds = [(0, 1), (0, 1), (2, 2)]
    constraint = scipy.optimize.NonlinearConstraint(root, 0, 0)
    problem = Problem(name="roots", fun=sum, x0=[1, 1, 2], bounds=bounds, constraints=constraint)
    assert max(map(problem.violation, feasible_starts(problem, 5))) <= 1e-9


@pytest.mark.parametrize("value", [-1, np.nan])
def test_an_empty_feasible_set_is_reported(value):
    constraint = {"type": "ineq", "fun": lambda x: value}
    with pytest.raises(ValueError, match="no feasible point of empty in 100 attempts"):
        feasible_starts(Problem(name="empty", fun=sum, x0=[0], constraints=constraint), 1)


BOOTH = get("booth")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (partial(degenerate, 3, 3), "rank must be less than n"),
        (partial(degenerate, 3, -1), "rank must be at least 0"),
        (partial(degenerate, 3, 1, 5), "order must be even"),
        (partial(degenerate, 3, 1, 2), "order must be at least 4"),
        (partial(degenerate, 10**12, 1), "memory"),
        (partial(degenerate, 3, 1, condition=np.inf), "condition must be between"),
        (partial(degenerate, 3, 1, seed=-1), "seed must be at least 0"),
        (partial(with_polynomials, BOOTH, 0), "m must be at least 1"),
        (partial(with_polynomials, BOOTH, 10**15), "polynomials of 5 terms need"),
        (partial(with_polynomials, BOOTH, kind=">"), "kind must be one of"),
        (partial(with_polynomials, BOOTH, degree=99), "degree must be at most 20"),
        (partial(with_polynomials, BOOTH, degree=2, terms=6), "terms must be at most 5"),
        (partial(with_polynomials, BOOTH, point=[1]), "point must have 2 entries"),
        (partial(with_polynomials, get("hs6"), point=[0, 1]), "point must be feasible for hs6"),
        (partial(with_splines, get("wood")), "must have 2 variables, but wood has 4"),
        (partial(with_splines, BOOTH, knots=2), "knots must be at least 3"),
        (partial(with_ellipsoids, BOOTH, powers=(1, 2)), "powers must be"),
        (partial(with_ellipsoids, BOOTH, box=[(0, None)]), "box must have finite sides"),
        (partial(with_ellipsoids, BOOTH, domain=[(0, 1)] * 3), "domain is given as bounds are"),
        (partial(with_ellipsoids, BOOTH, box=[(0, 2)], domain=[(0, 3)]), "strictly within"),
        (partial(with_ellipsoids, get("hs4"), domain=[(-2, -1)]), "domain must overlap"),
        (partial(feasible_starts, BOOTH, np.inf), "starts need"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize(
    "generate", [with_polynomials, with_splines, with_ellipsoids, feasible_starts]
)
def test_a_name_is_not_a_problem(generate):
    with pytest.raises(TypeError, match="problem must be a Problem, such as `get` returns"):
        generate("booth", 1)
