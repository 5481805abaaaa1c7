"""What the default method's steps must achieve, by themselves and with the user's Hessian."""

import numpy as np
import pytest
from scipy import optimize, sparse
from scipy.sparse.linalg import aslinearoperator
from support import assert_close

from cqnam import minimize

DESCENT = {"examine": False}


class Quadratic:
    """½ (x − c)ᵀA(x − c)."""

    def __init__(self, matrix, centre):
        self.matrix, self.centre = matrix, centre

    def both(self, x):
        g = self.matrix @ (x - self.centre)
        return g @ (x - self.centre) / 2, g

    def solve(self, **arguments):
        return minimize(self.both, np.zeros(self.centre.size), jac=True, **arguments)

    def hessian(self, form):
        return {
            "array": {"hess": lambda x: sparse.csr_array(self.matrix).toarray()},
            "sparse": {"hess": lambda x: sparse.csc_array(self.matrix)},
            "operator": {"hess": lambda x: aslinearoperator(self.matrix)},
            "products": {"hessp": lambda x, v: self.matrix @ v},
        }[form]


def rotated(rng, n, condition):
    turn = np.linalg.qr(rng.standard_normal((n, n)))[0]
    return Quadratic(turn * np.geomspace(1, condition, n) @ turn.T, rng.standard_normal(n))


def membrane(rng, n):
    matrix = sparse.diags_array([-1.0, 2, -1], offsets=[-1, 0, 1], shape=(n, n), format="csr")
    return Quadratic(matrix, np.sin(np.linspace(0, 9, n)) + 0.01 * rng.standard_normal(n))


def assert_stationary(problem, result, lower):
    g = problem.both(result.x)[1]
    assert (result.x >= lower).all()
    assert (
        np.abs(np.where(result.x > lower, g, g.clip(max=0))).max()
        < 1e-9 * abs(problem.matrix).max()
    )


@pytest.mark.parametrize("n", [10, 30, 100])
def test_a_quadratic_takes_about_as_many_calls_as_it_has_variables(rng, n):
    result = (problem := rotated(rng, n, 1e4)).solve(options=DESCENT)
    assert_close(result.x, problem.centre, 1e-4)
    assert result.nfev < 1.3 * n + 10


@pytest.mark.parametrize("bounds", [None, [(-0.5, None)]])
@pytest.mark.parametrize("n", [300, 1200])
def test_the_units_of_the_variables_cost_few_calls(rng, n, bounds):
    units, ring = np.geomspace(1, 1e3, n), sparse.eye_array(n, k=1) * 0.3
    matrix, centre = sparse.eye_array(n) + ring + ring.T, rng.standard_normal(n)
    scaled = Quadratic(sparse.csr_array(units[:, None] * matrix * units), centre / units)
    assert scaled.solve(bounds=bounds, tol=1e-6).nfev < 100  # conjugate gradients take thousands


@pytest.mark.parametrize("n", [17, 60, 399, 400])
def test_bounded_least_squares_agree_with_lawson_and_hanson(rng, n):
    design, data = rng.random((2 * n, n)), rng.standard_normal(2 * n) + 5
    problem = Quadratic(design.T @ design, np.linalg.lstsq(design, data)[0])
    assert_close(problem.solve(bounds=[(0, None)]).x, optimize.nnls(design, data)[0], 1e-8)


def test_identical_blocks_take_the_steps_of_one_even_with_no_gradient():
    def blocks(x):
        return np.sum((x[::2] - 10) ** 2 + (x[::2] * x[1::2] - 500) ** 2)

    few, many = (minimize(blocks, np.zeros(n), options=DESCENT) for n in (2, 200))
    assert many.fun < 1e-6
    assert many.nit < 1.5 * few.nit


def test_maxcor_is_the_number_of_pairs_of_a_large_problem(rng):
    assert len(membrane(rng, 1001).solve(options={"maxcor": 3, "maxiter": 9}).hess_inv.sk) == 3


@pytest.mark.parametrize("lower", [-np.inf, -0.5])
@pytest.mark.parametrize(
    ("form", "n"), [("array", 600), ("sparse", 600), ("sparse", 3000), ("products", 2000)]
)
def test_a_hessian_shortens_a_slow_run(rng, form, n, lower):
    problem, bounds = membrane(rng, n), [(lower, None)]
    result = problem.solve(bounds=bounds, tol=1e-10, **problem.hessian(form))
    assert result.success
    assert_stationary(problem, result, lower)
    if not (form == "products" and np.isfinite(lower)):  # which wait for the bounds to settle
        assert result.nfev < problem.solve(bounds=bounds, tol=1e-10).nfev / 3


@pytest.mark.parametrize("lower", [-np.inf, -0.5])
@pytest.mark.parametrize("form", ["array", "sparse", "operator", "products"])
def test_each_form_solves_an_ill_conditioned_problem(rng, form, lower):
    problem = rotated(rng, 60, 1e7)
    result = problem.solve(bounds=[(lower, None)], **problem.hessian(form))
    assert result.verdict == "minimum"
    assert_stationary(problem, result, lower)


@pytest.mark.parametrize("form", ["array", "sparse", "operator", "products"])
def test_an_easy_run_is_the_same_with_a_hessian(rng, form):
    problem = rotated(rng, 100, 4)
    plain, given = (problem.solve(tol=1e-8, **more) for more in ({}, problem.hessian(form)))
    assert (given.nfev, given.nhev) == (plain.nfev, 1)  # one call checks the function


@pytest.mark.parametrize("make", [np.array, sparse.csr_array])
@pytest.mark.parametrize("bounds", [None, [(-2, 2)]])
def test_an_indefinite_hessian_leads_downhill(make, bounds):
    values = []
    result = minimize(
        optimize.rosen,
        np.tile([-1.2, 1], 15),
        jac=optimize.rosen_der,
        hess=lambda x: make(optimize.rosen_hess(x)),
        bounds=bounds,
        callback=lambda x: values.append(optimize.rosen(x)),
    )
    assert result.verdict == "minimum"
    assert result.nhev > 5
    assert (np.diff(values) < 1e-12).all()


WRONG = {
    "too large": lambda a: 1e8 * a,
    "too small": lambda a: 1e-8 * a,
    "negated": lambda a: -a,
    "hollow": lambda a: a - (1 - 1e-6) * np.diag(a.diagonal()),
    "zero": lambda a: 0 * a,
    "not finite": lambda a: np.nan * a,
    "diagonal": lambda a: np.diag(a.diagonal()),
    "shifted": lambda a: a + 1e3 * np.eye(len(a)),
    "permuted": lambda a: a[::-1, ::-1],
    "wildly scaled": lambda a: np.diag(np.geomspace(1e-12, 1e12, len(a))),
}


@pytest.mark.parametrize("bounds", [None, [(-0.5, None)]])
@pytest.mark.parametrize("make", [np.array, sparse.csr_array])
@pytest.mark.parametrize("fault", WRONG)
def test_a_wrong_hessian_costs_steps_but_not_the_minimum(rng, fault, make, bounds):
    problem = rotated(rng, 40, 1e5)
    wrong = make(WRONG[fault](problem.matrix))
    plain = problem.solve(bounds=bounds, options=DESCENT)
    result = problem.solve(bounds=bounds, hess=lambda x: wrong, options=DESCENT)
    assert_close(result.x, plain.x, 1e-4)
    assert result.nfev < 4 * plain.nfev
    examined = problem.solve(bounds=bounds, hess=lambda x: wrong)
    assert not examined.success or np.abs(examined.x - plain.x).max() < 1e-4


@pytest.mark.parametrize("form", ["array", "sparse"])
def test_an_exception_from_a_later_hessian_reaches_the_caller(rng, form):
    problem, calls = rotated(rng, 60, 1e7), iter(range(1))

    def hess(x):
        if next(calls, None) is None:
            raise KeyError
        return problem.hessian(form)["hess"](x)

    with pytest.raises(KeyError):
        problem.solve(hess=hess)
