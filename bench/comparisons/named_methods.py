"""Each method beside SciPy's of the same name, both run to the same tolerance."""

from functools import partial
from itertools import product
from typing import Any

import numpy as np
import scipy.optimize
from scipy.optimize import rosen, rosen_der, rosen_hess, rosen_hess_prod

import cqnam
from comparisons import dense_constraints
from comparisons.race import OURS, Array, Comparison, Outcome, Race
from cqnam import problems

NEWTON_GTOL, GTOL = 1e-8, 1e-5
SLACK = 1e3  # for SciPy's Newton methods, which may stop at the rounding of f
LEFT_OVER = 1e-4  # of the whole fall to the minimum, by a method that uses values alone
# The second derivatives that each method is given.
METHODS = {
    "bfgs": None,
    "l-bfgs-b": None,
    "cg": None,
    "newton-cg": "hessp",
    "dogleg": "hess",
    "trust-ncg": "hessp",
    "trust-exact": "hess",
}
scipy_minimize: Any = scipy.optimize.minimize


def logistic(n: int) -> dict[str, Any]:
    """A regularised logistic loss."""
    rows = np.random.default_rng(0).standard_normal((2 * n, n)) / np.sqrt(n) + 0.5 / n

    def weights(x: Array) -> Any:
        return 0.25 / np.cosh(rows @ x / 2) ** 2

    return {
        "fun": lambda x: np.logaddexp(0, rows @ x).sum() + 0.005 * (x - 1) @ (x - 1),
        "x0": np.ones(n),
        "jac": lambda x: (1 + np.tanh(rows @ x / 2)) / 2 @ rows + 0.01 * (x - 1),
        "hess": lambda x: rows.T * weights(x) @ rows + 0.01 * np.eye(n),
        "hessp": lambda x, v: weights(x) * (rows @ v) @ rows + 0.01 * v,
    }


def chain(n: int) -> dict[str, Any]:
    """Rosenbrock's chain, from where SciPy's dogleg meets no indefinite Hessian."""
    x0 = np.linspace(1.5, 2.5, n)
    return {"fun": rosen, "x0": x0, "jac": rosen_der, "hess": rosen_hess, "hessp": rosen_hess_prod}


def valley() -> dict[str, Any]:
    """Rosenbrock's function in plain floats, which costs so little that the method's time shows."""

    def fun(x: Array) -> Any:
        a, b = x.tolist()
        return (1 - a) ** 2 + 100 * (b - a * a) ** 2

    def jac(x: Array) -> Array:
        a, b = x.tolist()
        return np.array([2 * (a - 1) - 400 * a * (b - a * a), 200 * (b - a * a)])

    return {"fun": fun, "x0": np.array([-1.2, 1]), "jac": jac}


def scipy_newton_cg(problem: dict[str, Any]) -> Any:
    """It has no test of the gradient, so a callback ends it at the same accuracy."""
    last: list[Array] = []

    def jac(x: Array) -> Array:
        last[:] = [problem["jac"](x)]
        return last[0]

    def stop(x: Array) -> None:
        if np.linalg.norm(last[0]) <= NEWTON_GTOL:
            raise StopIteration

    return scipy_minimize(**problem | {"jac": jac, "callback": stop, "options": {"xtol": 1e-14}})


def free_race(method: str, name: str, whole: dict[str, Any]) -> Race:
    second = METHODS[method]
    problem = {key: whole[key] for key in ("fun", "x0", "jac", second) if key} | {"method": method}
    options = {"gtol": NEWTON_GTOL if second else GTOL}
    if method == "l-bfgs-b":
        problem["bounds"], options["ftol"] = [(-0.5, 3)] * len(whole["x0"]), 0
    runs = {
        OURS: partial(cqnam.minimize, **problem, options=options | ({"norm": 2} if second else {})),
        "SciPy": partial(scipy_minimize, **problem, options=options),
    }
    if method == "newton-cg":
        runs["SciPy"] = partial(scipy_newton_cg, problem)

    def judge(result: Any) -> Outcome:
        allowed = NEWTON_GTOL * (1 if isinstance(result, cqnam.Result) else SLACK)
        solved = np.linalg.norm(whole["jac"](result.x)) <= allowed if second else result.success
        return Outcome(bool(solved), int(result.nfev))

    return Race(f"`{method}`, {name}, n = {len(whole['x0'])}", runs, judge)


def race_by_values(method: str, name: str, whole: dict[str, Any]) -> Race:
    fun, x0 = whole["fun"], whole["x0"]
    arguments = {"fun": fun, "x0": x0, "method": method, "tol": 1e-4}
    runs = {
        OURS: partial(cqnam.minimize, **arguments),
        "SciPy": partial(scipy_minimize, **arguments),
    }

    def judge(result: Any) -> Outcome:
        least = scipy_minimize(fun, result.x, jac=whole["jac"], tol=NEWTON_GTOL).fun
        solved = result.success and result.fun - least <= LEFT_OVER * (fun(x0) - least)
        return Outcome(bool(solved), int(result.nfev))

    return Race(f"`{method}`, {name}, n = {len(x0)}", runs, judge)


def trust_constr_race(name: str, n: int | None = None) -> Race:
    problem = problems.get(name, n)
    arguments = problem.arguments(hessian=True) | {"method": "trust-constr", "tol": 1e-10}
    runs = {
        OURS: partial(cqnam.minimize, **arguments),
        "SciPy": partial(scipy_minimize, **arguments),
    }
    judge = partial(dense_constraints.judge, problem)
    return Race(f"`trust-constr`, {name}, n = {problem.n}", runs, judge)


def races(quick: bool) -> list[Race]:
    settings = product(METHODS, (logistic, chain), (10,) if quick else (10, 400))
    return [
        *(free_race(method, make.__name__, make(n)) for method, make, n in settings),
        free_race("cg", "valley", valley()),
        race_by_values("nelder-mead", "valley", valley()),
        race_by_values("powell", "valley", valley()),
        *(race_by_values("powell", make.__name__, make(10)) for make in (logistic, chain)),
        trust_constr_race("hs71"),
        trust_constr_race("rayleigh", 10 if quick else 100),
    ]


NAMED = Comparison(
    "Methods that SciPy has too",
    f"""Each method by name, on a logistic loss and on Rosenbrock's chain; `valley` is his function
    of two variables in plain floats. `bfgs`, `cg` and `l-bfgs-b`, which also gets bounds, run to a
    gradient of {GTOL:g}. `nelder-mead` and `powell` get SciPy's default tolerances, and must make
    all but {LEFT_OVER:g} of the fall to the minimum. The Newton methods get exact second
    derivatives and run to {NEWTON_GTOL:g}, which SciPy's may miss by a factor of {SLACK:,.0f}.
    `trust-constr` gets exact Hessians and `tol=1e-10`, and is judged as under
    [dense constraints](#dense-constraints), where `sqp` meets SLSQP.""",
    races,
)
