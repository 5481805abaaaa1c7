"""`reduced-sqp` takes the step of its paper, whose rate is superlinear over two steps only."""

import runpy
import tracemalloc

import numpy as np
import pytest
from folders import ROOT
from hypothesis import given
from numpy.linalg import norm, pinv, solve
from scipy.linalg import null_space
from scipy.optimize import LinearConstraint, NonlinearConstraint
from scipy.sparse import csr_array
from support import Spy, assert_close, generators, positive_definite

from cqnam import minimize

EXAMPLE = ROOT / "examples" / "reduced_hessian_tables.py"


def reduced(fun, x0, constraints, jac=None, hess=None, **options):
    return minimize(
        fun, x0, method="reduced-sqp", jac=jac, hess=hess, constraints=constraints, options=options
    )


def sphere(n):
    return NonlinearConstraint(
        lambda x: x @ x, 1, 1, lambda x: 2 * x, lambda x, v: 2 * v[0] * np.eye(n)
    )


@pytest.mark.parametrize("correction", [False, True])
def test_the_papers_tables_are_reproduced(correction):
    """To a unit in their second digit, while the distance is above rounding; not PR-SOC."""
    example = runpy.run_path(str(EXAMPLE))
    published = np.array(example["PUBLISHED"][correction])[:, :5]
    published = published[published[:, 2] > 1e-14]
    ours = example["table"](correction)[: len(published), :5]
    np.testing.assert_allclose(ours, published, rtol=0.07, atol=1e-12)


def test_the_example_prints_both_tables(capsys):
    runpy.run_path(str(EXAMPLE), run_name="__main__")
    rows = [line.split() for line in capsys.readouterr().out.splitlines() if line.startswith("2")]
    assert [row[5:7] for row in rows] == [["1.0e-04", "1.0e-04"], ["5.1e-02", "5.1e-02"]]


@given(rng=generators)
@pytest.mark.parametrize("correction", [False, True])
def test_full_steps_follow_the_formulas(correction, rng):
    """The start's entries are of one size, so that the variables are scaled alike."""
    n, m = 5, 2
    q, rows = positive_definite(rng, n), rng.standard_normal((m, n))
    bends = np.array([positive_definite(rng, n) for _ in range(m)]) / 1000
    x = x0 = rng.choice([-1.0, 1.0], n)

    def h(x):
        return rows @ (x - x0) + bends @ x @ x / 2

    def jacobian(x):
        return rows + bends @ x

    constraint = NonlinearConstraint(h, 0, 0, jacobian, lambda x, v: np.tensordot(v, bends, 1))
    options = {"correction": correction, "line_search": None, "maxiter": 2, "return_all": True}
    result = reduced(
        lambda x: x @ q @ x / 2, x0, constraint, lambda x: q @ x, lambda x: q, **options
    )
    v = -pinv(jacobian(x)).T @ q @ x
    for found in result.allvecs[1:]:
        z, inverse, g = null_space(jacobian(x)), pinv(jacobian(x)), q @ x
        x = x - inverse @ h(x) - z @ solve(z.T @ (q + np.tensordot(v, bends, 1)) @ z, z.T @ g)
        x, v = x - correction * inverse @ h(x), -inverse.T @ g
        assert_close(found, x, 1e-10)
    assert result.nit == 2


@pytest.mark.parametrize("correction", [False, True])
@pytest.mark.parametrize("exact", [False, True], ids=["bfgs", "hess"])
def test_the_search_finds_the_least_eigenvalue_from_afar(exact, correction, rng):
    q = positive_definite(rng, 6)
    hess = (lambda x: 2 * q) if exact else None
    x0 = 30 * rng.standard_normal(6)
    result = reduced(
        lambda x: x @ q @ x, x0, sphere(6), lambda x: 2 * q @ x, hess, correction=correction
    )
    assert result.success, result.message
    assert_close([result.fun, -result.v[0][0]], np.linalg.eigvalsh(q)[0], 1e-7)


def test_bfgs_has_only_the_null_space_to_learn(rng):
    """It has 3 dimensions of 40. Steepest descent would take hundreds of steps."""
    basis = np.linalg.qr(rng.standard_normal((40, 40)))[0]
    q = basis * np.r_[1, 10, 100, np.geomspace(1, 1e3, 37)] @ basis.T
    rows, x0 = LinearConstraint(basis[:, 3:].T, 0, 0), rng.choice([-1.0, 1.0], 40)
    result = reduced(lambda x: x @ q @ x / 2, x0, rows, lambda x: q @ x, gtol=1e-8)
    assert result.success, result.message
    assert result.nit < 30


@pytest.mark.parametrize(("search", "end"), [("armijo", -1), (None, 1)])
def test_only_full_steps_are_drawn_to_a_maximum(search, end):
    jac, hess = lambda x: np.array([1.0, 0]), lambda x: np.zeros((2, 2))
    result = reduced(lambda x: x[0], [0.95, 0.2], sphere(2), jac, hess, line_search=search)
    assert_close(result.x, [end, 0], 1e-7)


@pytest.mark.parametrize("form", [np.array, csr_array])
def test_rows_may_be_repeated_constant_or_badly_scaled(form):
    rows = form([[1.0, 1, 1], [1e9, 1e9, 1e9], [0, 0, 0], [1e-9, -1e-9, 0]])
    limits = [3, 3e9, 0, 2e-9]
    result = reduced(lambda x: x @ x, [5.0, -7, 2], LinearConstraint(rows, limits, limits))
    assert result.success, result.message
    assert_close(result.x, [2, 0, 1], 1e-6)


def test_the_constraints_may_leave_no_freedom():
    result = reduced(lambda x: x[0], [2.0, 1], [sphere(2), LinearConstraint([1, -1], 0, 0)])
    assert result.success, result.message
    assert_close(result.x, np.sqrt([0.5, 0.5]), 1e-9)


def test_constraints_that_contradict_are_reported():
    result = reduced(lambda x: x[1], [2.0, 1], [sphere(2), LinearConstraint([1, 0], 3, 3)])
    assert (result.success, result.verdict) == (False, "infeasible")


def test_an_inequality_is_refused_by_name_before_any_step():
    fun = Spy(norm)
    with pytest.raises(ValueError, match=r"only equalities, but constraints\[1\].*'sqp'"):
        reduced(fun, [2.0, 1], [sphere(2), LinearConstraint(np.eye(2), 0, [0, 1])], lambda x: x)
    assert fun.calls <= 1


def test_bounds_are_refused():
    with pytest.raises(ValueError, match="'reduced-sqp' cannot honour bounds"):
        minimize(norm, [2.0, 1], method="reduced-sqp", bounds=[(0, 3)] * 2, constraints=sphere(2))


def test_too_many_variables_are_refused_before_any_call():
    fun, row = Spy(norm), Spy(norm)
    with pytest.raises(ValueError, match=r"'reduced-sqp' needs .* GB.*'ipm'"):
        reduced(fun, np.ones(10**6), {"type": "eq", "fun": row})
    assert fun.calls == row.calls == 0


def test_too_many_rows_are_refused_before_any_step(monkeypatch):
    monkeypatch.setattr("cqnam._constrained.shared.problem.physical_memory", lambda: 10**5)
    fun, rows = Spy(norm), LinearConstraint(np.ones((1000, 2)), 1, 1)
    with pytest.raises(ValueError, match=r"'reduced-sqp' needs .* GB.*1000 rows.*'ipm'"):
        reduced(fun, [2.0, 1], rows, lambda x: x)
    assert fun.calls <= 1


def test_many_repeated_rows_need_no_square_matrix():
    m = 2000
    rows = LinearConstraint(np.ones((m, 2)), 1, 1)
    reduced(lambda x: x @ x, [2.0, 1], sphere(2))  # so that the imports are not measured
    tracemalloc.start()
    result = reduced(lambda x: x @ x, [2.0, 1], rows, lambda x: 2 * x)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert_close(result.x, [0.5, 0.5], 1e-9)
    assert peak < 8 * m * m / 10
