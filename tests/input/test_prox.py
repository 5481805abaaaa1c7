"""The proximal operators, and composite problems from end to end."""

from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import CENTRE, FORMS, START, Spy, assert_close, bowl, bowl_gradient, generators

from cqnam import minimize
from cqnam.prox import L1, Ball, Box, Simplex

TERMS = {
    "l1": L1(3),
    "weighted": L1([0, 1, 30]),
    "box": Box([0, -1, -np.inf], 0.75),
    "ball": Ball(0.5, [0, 1, 0]),
    "simplex": Simplex(2),
}
each_term = pytest.mark.parametrize("term", TERMS.values(), ids=TERMS)


def solve(term, fun=bowl, x0=START, jac=bowl_gradient, tol=None, **options):
    return minimize(fun, x0, method="amgs", jac=jac, tol=tol, options={"prox": term, **options})


@each_term
@given(generators, st.sampled_from([1e-3, 1, 1e3]), st.sampled_from([0.1, 3, 1e9]))
def test_prox_meets_the_subgradient_inequality(term, rng, step, size):
    x = size * rng.standard_normal(3)
    z = term.prox(x.copy(), step)
    assert np.isfinite(term.value(z))
    for point in 3 * rng.standard_normal((10, 3)):
        other = term.prox(point, 1e-3)
        gain = (x - z) @ (other - z) / step
        assert term.value(other) - term.value(z) >= gain - 1e-12 * max(size, 1) ** 2 / step


@each_term
@pytest.mark.parametrize(("fun", "jac"), FORMS.values(), ids=FORMS)
def test_the_result_is_that_of_the_composite_problem(term, fun, jac):
    spy = Spy(fun)
    result = solve(term, spy, jac=jac)
    assert result.success, result.message
    assert_close(term.prox(result.x - 0.1 * bowl_gradient(result.x), 0.1), result.x, 1e-6)
    assert result.fun == bowl(result.x) + term.value(result.x)
    assert result.optimality < 1e-5 < np.abs(bowl_gradient(result.x)).max()
    assert result.nfev == spy.calls


@given(generators)
def test_the_lasso_has_exact_zeros(rng):
    a, b = rng.standard_normal((30, 10)), rng.standard_normal(30)
    weight = 0.5 * np.abs(b @ a).max()
    result = solve(
        L1(weight), lambda x: np.sum((a @ x - b) ** 2) / 2, np.ones(10), lambda x: (a @ x - b) @ a
    )
    assert result.success, result.message
    g, free = (a @ result.x - b) @ a, result.x != 0
    assert_close(g[free], -weight * np.sign(result.x[free]), 1e-7)
    assert np.all(np.abs(g[~free]) <= weight)


@pytest.mark.parametrize("offset", [0, 1e-15])
def test_a_start_at_the_minimum_of_f_alone_does_not_meet_tol(offset):
    result = solve(L1(3), x0=CENTRE + offset, tol=1e-6)
    assert (result.reason, result.optimality <= 1e-6) == ("converged", True)
    assert_close(result.x, solve(L1(3)).x, 1e-6)


@pytest.mark.parametrize("tol", [None, 1e-3])
@pytest.mark.parametrize(
    ("term", "answer"),
    [(Simplex(), [0, 1, 0]), (Box(1000, 1001), [1000, 1001, 1000]), (L1(5), [0, 0, 0])],
)
def test_a_linear_function_ends_at_a_vertex(term, answer, tol):
    result = solve(term, lambda x: CENTRE @ x, np.full(3, 1000.5), lambda x: CENTRE, tol)
    assert result.success, result.message
    assert result.x.tolist() == answer


def test_a_term_of_ones_own_may_overwrite_its_argument():
    ridge = SimpleNamespace(
        value=lambda x: (x @ x, x.fill(np.nan))[0],
        prox=lambda x, step: np.divide(x, 1 + 2 * step, out=x),
    )
    assert_close(solve(ridge).x, minimize(lambda x: bowl(x) + x @ x, START).x, 1e-7)


def test_a_run_cut_short_returns_its_best_iterate():
    result = solve(L1(3), maxiter=9, history=True, restart=False)
    assert (result.success, result.fun) == (False, min(state.fun for state in result.history))


def test_a_wrong_gradient_is_noticed():
    assert solve(L1(0.1), jac=lambda x: bowl_gradient(x) + 1).reason == "bad-gradient"


@pytest.mark.parametrize("culprit", ["value", "prox"])
@pytest.mark.parametrize("calls", [0, 1, 2, 3, 10])
def test_an_exception_of_the_term_comes_out(culprit, calls):
    term, allowed = L1(3), iter(range(calls))
    methods = {"value": term.value, "prox": term.prox}
    methods[culprit] = lambda *args: (next(allowed), getattr(term, culprit)(*args))[1]
    with pytest.raises(StopIteration):
        solve(SimpleNamespace(**methods))


@pytest.mark.parametrize(
    ("make", "error", "message"),
    [
        (lambda: L1(-1), ValueError, "weight must not be negative"),
        (lambda: L1([1, 2]), ValueError, "weight of L1 must have 1 or 3 entries"),
        (lambda: Box(1, 0), ValueError, "between lower and upper"),
        (lambda: Box(np.nan, 0), ValueError, "between lower and upper"),
        (lambda: Box([0, 0]), ValueError, "bounds of Box must have 1 or 3 entries"),
        (lambda: Ball(0), ValueError, "radius"),
        (lambda: Simplex(-1), ValueError, "total"),
        (lambda: L1, TypeError, "value.x. and prox.x, step."),
        (lambda: abs, TypeError, "value.x. and prox.x, step."),
        (lambda: SimpleNamespace(value=np.sum, prox=lambda x, t: x[1:]), ValueError, "prox.prox"),
    ],
)
def test_bad_terms_are_refused(make, error, message):
    with pytest.raises(error, match=message):
        solve(make())
