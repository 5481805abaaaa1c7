"""Each method beside SciPy's of the same name, both run to the same gradient."""

import numpy as np
import pytest
import scipy.optimize
from scipy.optimize import rosen, rosen_der, rosen_hess, rosen_hess_prod

import cqnam

GTOL = 1e-8


def convex(n):
    """A regularised logistic loss."""
    rows = np.random.default_rng(0).standard_normal((2 * n, n)) / np.sqrt(n) + 0.5 / n

    def weights(x):
        return 0.25 / np.cosh(rows @ x / 2) ** 2

    return {
        "fun": lambda x: np.logaddexp(0, rows @ x).sum() + 0.005 * (x - 1) @ (x - 1),
        "x0": np.ones(n),
        "jac": lambda x: (1 + np.tanh(rows @ x / 2)) / 2 @ rows + 0.01 * (x - 1),
        "hess": lambda x: rows.T * weights(x) @ rows + 0.01 * np.eye(n),
        "hessp": lambda x, v: weights(x) * (rows @ v) @ rows + 0.01 * v,
    }


def valley(n):
    """Rosenbrock's chain, from where SciPy's dogleg meets no indefinite Hessian."""
    x0 = np.linspace(1.5, 2.5, n)
    return {"fun": rosen, "x0": x0, "jac": rosen_der, "hess": rosen_hess, "hessp": rosen_hess_prod}


def scipy_solve(method, problem):
    """Its Newton-CG has no test of the gradient, so a callback ends that at the same accuracy."""
    if method != "newton-cg":
        return scipy.optimize.minimize(**problem, method=method, options={"gtol": GTOL})
    last = []

    def jac(x):
        last[:] = [problem["jac"](x)]
        return last[0]

    def stop(x):
        if np.linalg.norm(last[0]) <= GTOL:
            raise StopIteration

    arguments = problem | {"jac": jac, "callback": stop, "options": {"xtol": 1e-14}}
    return scipy.optimize.minimize(**arguments, method=method)


def cqnam_solve(method, problem):
    return cqnam.minimize(**problem, method=method, options={"gtol": GTOL, "norm": 2})


@pytest.mark.parametrize("who", ["cqnam", "scipy"])
@pytest.mark.parametrize("n", [10, 400])
@pytest.mark.parametrize("make", [convex, valley])
@pytest.mark.parametrize("method", ["newton-cg", "dogleg", "trust-ncg", "trust-exact"])
def test_with_second_derivatives(benchmark, method, make, n, who):
    problem = make(n)
    del problem["hess" if method.endswith("cg") else "hessp"]
    result = benchmark(cqnam_solve if who == "cqnam" else scipy_solve, method, problem)
    gradient = float(np.linalg.norm(problem["jac"](result.x)))
    counts = {name: int(result[name]) for name in ("nfev", "njev", "nhev")}
    benchmark.extra_info.update(counts, gradient=gradient)
    assert gradient <= (GTOL if who == "cqnam" else 1e3 * GTOL)  # SciPy's may stop at f's rounding


@pytest.mark.parametrize("who", ["cqnam", "scipy"])
@pytest.mark.parametrize("n", [10, 400])
@pytest.mark.parametrize("make", [convex, valley])
@pytest.mark.parametrize("method", ["bfgs", "l-bfgs-b"])
def test_with_gradients(benchmark, method, make, n, who):
    problem = {name: make(n)[name] for name in ("fun", "x0", "jac")}
    options = {"gtol": 1e-5}
    if method == "l-bfgs-b":
        problem["bounds"], options["ftol"] = [(-0.5, 3)] * n, 0
    minimize = cqnam.minimize if who == "cqnam" else scipy.optimize.minimize
    result = benchmark(minimize, **problem, method=method, options=options)
    benchmark.extra_info.update(nfev=int(result.nfev), njev=int(result.njev))
    assert result.success
